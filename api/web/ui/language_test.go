package ui

import (
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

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
			if english, _ := strconv.Unquote(match[1]); !Translated(english) {
				t.Errorf("%s: the catalogue lacks: %s", path, english)
			}
		}
		return err
	}))
	assert.NotZero(t, uses)
}
