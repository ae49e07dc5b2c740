// Package source_test reads the product's source, for the rules of docs/architecture.md that no linter knows.
package source_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// eachNode visits the syntax of every written Go file below some folders of the checkout, without the tests.
func eachNode(t *testing.T, folders []string, visit func(node ast.Node, place token.Position)) {
	t.Helper()
	files, read := token.NewFileSet(), 0
	for _, folder := range folders {
		require.NoError(t, filepath.WalkDir("../../"+folder, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(files, path, nil, parser.ParseComments|parser.SkipObjectResolution)
			if err != nil || ast.IsGenerated(file) {
				return err
			}
			read++
			for node := range ast.Preorder(file) {
				visit(node, files.Position(node.Pos()))
			}
			return nil
		}))
	}
	require.NotZero(t, read)
}

var product = []string{"activities", "api", "cmd", "deploy", "internal", "worker", "workflows"}

// inputOutput matches an argument that works on a transaction or a context, or that is the error of an earlier step.
var inputOutput = regexp.MustCompile(`\b(tx|ctx)\b[^.]|\btx\.[A-Z]\w*\(|^err$`)

// Go evaluates every argument of fault.First, so a step would still run after the one before it has failed.
func TestFirstIsForValidationOnly(t *testing.T) {
	eachNode(t, product, func(node ast.Node, place token.Position) {
		call, isCall := node.(*ast.CallExpr)
		if !isCall || types.ExprString(call.Fun) != "fault.First" {
			return
		}
		for _, argument := range call.Args {
			if inputOutput.MatchString(types.ExprString(argument)) {
				t.Errorf("%s: check each step's error on the next line, in place of fault.First", place)
				return
			}
		}
	})
}

var errIsNil = regexp.MustCompile(`[eE]rr == nil`)

func TestLoopsReturnAtTheirFirstError(t *testing.T) {
	eachNode(t, product, func(node ast.Node, place token.Position) {
		loop, isLoop := node.(*ast.ForStmt)
		if isLoop && loop.Cond != nil && errIsNil.MatchString(types.ExprString(loop.Cond)) {
			t.Errorf("%s: return the error inside the loop, in place of testing it in the condition", place)
		}
	})
}
