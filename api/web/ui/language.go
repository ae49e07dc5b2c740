package ui

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/kith-crm/kith/internal/base/i18n"
)

// Key marks an English text that is translated later, so that the test of translations finds it.
func Key(english string) string { return english }

// T translates a text, and fills its verbs with args.
func (c *Context) T(english string, args ...any) string {
	return i18n.Pages.Text(c.Language, english, args...)
}

// Translated reports whether the catalogue has an English text.
func Translated(english string) bool { return i18n.Pages.Has(english) }

// Word translates a stored value of any string type: past_due is looked up as "Past due".
func (c *Context) Word(value any) string { return c.T(Phrase(fmt.Sprint(value))) }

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
