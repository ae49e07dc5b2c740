package api_test

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// Each testdata/openapi-*.json.gz is the /openapi.json of one release. None is ever replaced.
func TestTheDocumentKeepsAllThatEachReleasePublished(t *testing.T) {
	var current map[string]any
	require.NoError(t, json.Unmarshal([]byte(kithtest.NewOrg(t).Get("/openapi.json").Is(200).Body), &current))
	paths, err := filepath.Glob(filepath.Join("testdata", "openapi-*.json.gz"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		released := readDocument(t, path)
		delete(released, "servers") // the installation's address
		assert.Empty(t, breakingChanges("", released, current), path)
	}
}

func readDocument(t *testing.T, path string) map[string]any {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	content, err := gzip.NewReader(file)
	require.NoError(t, err)
	var document map[string]any
	require.NoError(t, json.NewDecoder(content).Decode(&document))
	return document
}

// breakingChanges lists the places where something is gone or changed. Additions and new wording are allowed.
func breakingChanges(place string, released, current any) []string {
	var changes []string
	switch released := released.(type) {
	case map[string]any:
		current, _ := current.(map[string]any)
		if current == nil {
			return []string{place + " is gone"}
		}
		for _, key := range slices.Sorted(maps.Keys(released)) {
			// A property that is called description is an object, so it is still compared.
			if _, isText := released[key].(string); isText && (key == "description" || key == "summary") {
				continue
			}
			changes = append(changes, breakingChanges(place+"/"+key, released[key], current[key])...)
		}
	case []any:
		current, _ := current.([]any)
		for i, item := range released {
			keeps := func(candidate any) bool { return len(breakingChanges("", item, candidate)) == 0 }
			if !slices.ContainsFunc(current, keeps) {
				changes = append(changes, fmt.Sprintf("%s/%d is gone or changed", place, i))
			}
		}
	default:
		if released != current {
			changes = append(changes, fmt.Sprintf("%s was %v, and is %v", place, released, current))
		}
	}
	return changes
}

func TestBreakingChanges(t *testing.T) {
	for _, c := range []struct{ released, current, want string }{
		{released: `{"a": 1}`, current: `{"a": 1, "b": 2}`},
		{released: `{"enum": ["a", null]}`, current: `{"enum": ["b", null, "a"]}`},
		{released: `{"description": "Old"}`, current: `{"description": "New"}`},
		{released: `{"description": {"type": "string"}}`, current: `{}`, want: "[/description is gone]"},
		{released: `{"type": "string"}`, current: `{"type": ["string"]}`, want: "[/type was string, and is [string]]"},
		{released: `[{"name": "o"}]`, current: `[{"name": "org"}]`, want: "[/0 is gone or changed]"},
	} {
		var released, current any
		require.NoError(t, json.Unmarshal([]byte(c.released), &released))
		require.NoError(t, json.Unmarshal([]byte(c.current), &current))
		changes := breakingChanges("", released, current)
		if c.want == "" {
			assert.Empty(t, changes, c.released)
		} else {
			assert.Equal(t, c.want, fmt.Sprint(changes))
		}
	}
}
