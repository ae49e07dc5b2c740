package source_test

import (
	"go/ast"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/i18n"
)

var pages = []string{"api/web", "api/links"}

var query = regexp.MustCompile(
	`^(tx\.(DB|Where|Raw|Exec|Table|Model|Select|Order|Locked|AsSystem)|postgres\.(All|One|Values?|Count|Ordered))$|` +
		`\.Where$`)

func TestPagesHoldNoQueries(t *testing.T) {
	eachNode(t, pages, func(node ast.Node, place token.Position) {
		if name, isName := node.(*ast.SelectorExpr); isName && query.MatchString(types.ExprString(name)) {
			t.Errorf("%s: declare a postgres.List or a function in internal, in place of %s", place, name.Sel.Name)
		}
	})
}

// The functions whose first argument is an English text, and the fields that hold one.
var (
	takeEnglish = []string{"T", "Key", "As", "Hinted", "Asking", "Button"}
	holdEnglish = []string{"Submit", "Confirm", "Done", "Title", "New", "Empty", "Hint", "Columns", "Group"}
)

// englishIn returns the texts that a node gives to the toolkit to translate.
func englishIn(node ast.Node) []ast.Expr {
	switch n := node.(type) {
	case *ast.CallExpr:
		name := types.ExprString(n.Fun)
		if len(n.Args) > 0 && slices.Contains(takeEnglish, name[strings.LastIndex(name, ".")+1:]) {
			return n.Args[:1]
		}
	case *ast.KeyValueExpr:
		if !slices.Contains(holdEnglish, types.ExprString(n.Key)) {
			return nil
		}
		if list, isList := n.Value.(*ast.CompositeLit); isList {
			return list.Elts
		}
		return []ast.Expr{n.Value}
	}
	return nil
}

func TestEveryTextInUseIsTranslated(t *testing.T) {
	uses := 0
	check := func(quoted, place string) {
		english, _ := strconv.Unquote(quoted)
		english = strings.TrimPrefix(english, ">")
		uses++
		assert.True(t, english == "" || i18n.Pages.Has(english), "%s: the catalogue lacks %q", place, english)
	}
	eachNode(t, append([]string{"internal/app/processing"}, pages...), func(node ast.Node, place token.Position) {
		for _, expression := range englishIn(node) {
			if literal, isLiteral := expression.(*ast.BasicLit); isLiteral {
				check(literal.Value, place.String())
			}
		}
	})
	templates, err := filepath.Glob("../../api/web/ui/*.html")
	require.NoError(t, err)
	for _, path := range templates {
		source, err := os.ReadFile(path)
		require.NoError(t, err)
		for _, match := range regexp.MustCompile(`\.T ("[^"]*")`).FindAllStringSubmatch(string(source), -1) {
			check(match[1], path)
		}
	}
	assert.Greater(t, uses, 500)
}
