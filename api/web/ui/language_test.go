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

	"github.com/kith-crm/kith/internal/base/text"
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

func TestNoTextHasTwoLines(t *testing.T) {
	seen := map[string]bool{}
	for line := range strings.Lines(string(concatenate(textFiles, "texts/*.txt"))) {
		if english, _, found := strings.Cut(line, " | "); found {
			assert.False(t, seen[english], english)
			seen[english] = true
		}
	}
}

func TestARefusalIsTranslatedByItsFormat(t *testing.T) {
	c := &Context{Language: "de"}
	assert.Equal(t, "Diese Lektion ist ausgebucht", c.Reason("This class is full"))
	assert.Equal(t, "Yoga 100% ist ab 16 Jahren", c.Reason("Yoga 100% is for ages 16 and up"))
	assert.Equal(t, "Passwort muss 8 bis 72 Zeichen lang sein", c.reasonAt("password must be 8 to 72 characters long", "password", "Passwort"))
	assert.Equal(t, "A rare refusal", c.Reason("A rare refusal"))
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
