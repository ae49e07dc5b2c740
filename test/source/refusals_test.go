package source_test

import (
	"go/ast"
	"go/token"
	"go/types"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/i18n"
)

// literal returns the value of a string, or of a sum of strings, and nothing for any other expression.
func literal(expression ast.Expr) string {
	switch e := expression.(type) {
	case *ast.BasicLit:
		value, _ := strconv.Unquote(e.Value)
		return value
	case *ast.BinaryExpr:
		if left, right := literal(e.X), literal(e.Y); left != "" && right != "" {
			return left + right
		}
	}
	return ""
}

// refusalIn returns the catalogue's key for the refusal that a node makes, if it makes one.
func refusalIn(node ast.Node) string {
	if pair, isPair := node.(*ast.KeyValueExpr); isPair && types.ExprString(pair.Key) == "Message" {
		return literal(pair.Value)
	}
	call, isCall := node.(*ast.CallExpr)
	if !isCall {
		return ""
	}
	var format, field string
	switch types.ExprString(call.Fun) {
	case "fault.New", "say", "r.warn": // the last two write an import's remarks
		format = literal(call.Args[1])
	case "fault.Field":
		format = literal(call.Args[1])
		field = strings.ReplaceAll(strings.TrimLeft(literal(call.Args[0]), "?/"), "/", ".")
	case "refuse":
		format = literal(call.Args[0])
	case "f.refuse": // a custom field puts its label first
		format = "%s " + literal(call.Args[0])
	}
	key, _ := i18n.RefusalKey(format, field)
	return key
}

// A refusal is either in the catalogue, or listed as one that only programs can meet. Pages have one text for all that
// say that something was not found.
func TestEveryRefusalThatAPageCanMeetIsTranslated(t *testing.T) {
	const list = "testdata/api_refusals.txt"
	content, err := os.ReadFile(list)
	require.NoError(t, err)
	forPrograms, used := strings.Split(strings.TrimSpace(string(content)), "\n"), map[string]bool{}
	eachNode(t, append([]string{"internal"}, pages...), func(node ast.Node, place token.Position) {
		key := refusalIn(node)
		used[key] = true
		generic := key == "" || key == "%s" || strings.HasSuffix(key, " not found")
		if !generic && !i18n.Refusals.Has(key) && !slices.Contains(forPrograms, key) {
			t.Errorf("%s: add to [refusals], or to %s if no page can meet it: %s", place, list, key)
		}
	})
	for _, key := range forPrograms {
		assert.True(t, used[key], "%s lists a refusal that no longer exists: %s", list, key)
	}
	assert.Greater(t, len(used), 400)
}
