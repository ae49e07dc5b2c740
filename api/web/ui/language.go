package ui

import (
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/text"
)

//go:embed texts/*.txt
var textFiles embed.FS

// texts holds each English text's line, in the order of text.Languages.
var texts = func() map[string][]string {
	loaded := map[string][]string{}
	for line := range strings.Lines(string(concatenate(textFiles, "texts/*.txt"))) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			translations := strings.Split(line, " | ")
			loaded[translations[0]] = translations
		}
	}
	return loaded
}()

func concatenate(files embed.FS, pattern string) (all []byte) {
	names, _ := fs.Glob(files, pattern)
	for _, name := range names {
		content, _ := files.ReadFile(name)
		all = append(append(all, content...), '\n')
	}
	return all
}

// Key marks an English text that is translated later, so that the test of translations finds it.
func Key(english string) string { return english }

// T translates a text, and fills its verbs with args.
func (c *Context) T(english string, args ...any) string {
	translated := c.translate(english)
	if len(args) == 0 {
		return translated
	}
	return fmt.Sprintf(translated, args...)
}

func (c *Context) translate(english string) string {
	if i := slices.Index(text.Languages, c.Language); i >= 0 && i < len(texts[english]) {
		return texts[english][i]
	}
	return english
}

// Translated reports whether an English text has a line in texts.
func Translated(english string) bool { return texts[english] != nil }

// Word translates a stored value of any string type: past_due is looked up as "Past due".
func (c *Context) Word(value any) string { return c.translate(Phrase(fmt.Sprint(value))) }

// Speaker puts stored values into the reader's language. A Context is one.
type Speaker interface{ Word(value any) string }

// Phrase returns the English text for a name or a stored value: First name for first_name.
func Phrase(name string) string {
	if name = strings.NewReplacer("_", " ", ".", " ").Replace(name); name == "" {
		return ""
	}
	return cmp.Or(spellings[name], strings.ToUpper(name[:1])+name[1:])
}

var spellings = map[string]string{"sms": "SMS", "whatsapp": "WhatsApp", "api key": "API key", "vat": "VAT", "external id": "External ID"}

// LanguageOptions lists the languages under their own names.
func LanguageOptions() []Option {
	return []Option{
		{Value: "en", Label: "English"}, {Value: "de", Label: "Deutsch"}, {Value: "fr", Label: "Français"},
		{Value: "it", Label: "Italiano"}, {Value: "id", Label: "Bahasa Indonesia"}, {Value: "ms", Label: "Bahasa Melayu"},
	}
}
