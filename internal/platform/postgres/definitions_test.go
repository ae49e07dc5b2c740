package postgres

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDefinitionsFollowWhatTheyUse(t *testing.T) {
	for name, c := range map[string]struct {
		a, b string
		want []string
	}{
		"independent":     {a: "SELECT 1", want: []string{"a", "b"}},
		"a call":          {a: "RETURN coalesce(b(1))", want: []string{"b", "a"}},
		"a view":          {a: "SELECT x FROM b", want: []string{"b", "a"}},
		"a join":          {a: "SELECT x FROM t\nJOIN public.b USING (x)", want: []string{"b", "a"}},
		"a list":          {a: "SELECT x, y FROM t, b", want: []string{"b", "a"}},
		"a column's name": {a: "SELECT count(*) AS b FROM t", want: []string{"a", "b"}},
		"a comment":       {a: "-- unlike b()\nSELECT 1", want: []string{"a", "b"}},
		"a circle":        {a: "RETURN b()", b: "RETURN a()", want: []string{"b", "a"}},
	} {
		var names []string
		for _, d := range inDependencyOrder([]definition{{"a", c.a}, {"b", c.b}}) {
			names = append(names, d.name)
		}
		assert.Equal(t, c.want, names, name)
	}
}

func TestEachDefinitionCreatesTheObjectThatItIsNamedAfter(t *testing.T) {
	definitions, err := readDefinitions()
	require.NoError(t, err)
	require.NotEmpty(t, definitions)
	for _, d := range definitions {
		assert.Regexp(t, `(?m)^CREATE (OR REPLACE (FUNCTION|PROCEDURE|VIEW)|MATERIALIZED VIEW) `+d.name+`\b`, d.sql)
	}
}
