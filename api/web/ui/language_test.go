package ui

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/text"
)

func TestEveryTextHasAllLanguages(t *testing.T) {
	verb := regexp.MustCompile(`%(?:\[\d\])?([a-z])`)
	verbs := func(text string) (found []string) {
		for _, match := range verb.FindAllStringSubmatch(text, -1) {
			found = append(found, match[1])
		}
		return slices.Sorted(slices.Values(found))
	}
	for english, translations := range texts {
		assert.Len(t, translations, len(text.Languages), english)
		for _, translation := range translations {
			assert.NotEmpty(t, strings.TrimSpace(translation), english)
			assert.Equal(t, verbs(english), verbs(translation), english)
		}
	}
}

func TestEveryTextInUseIsTranslated(t *testing.T) {
	use, pages, uses := regexp.MustCompile(`(?:\.T[( ]|\bKey\()("(?:[^"\\]|\\.)*")`), os.DirFS(".."), 0
	require.NoError(t, fs.WalkDir(pages, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || path == "ui/doc.go" {
			return err
		}
		source, err := fs.ReadFile(pages, path)
		for _, match := range use.FindAllStringSubmatch(string(source), -1) {
			uses++
			if english, _ := strconv.Unquote(match[1]); texts[english] == nil {
				t.Errorf("%s: no line in ui/texts for: %s", path, english)
			}
		}
		return err
	}))
	assert.NotZero(t, uses)
}
