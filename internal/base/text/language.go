package text

import (
	"strings"

	"golang.org/x/text/language"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Language is one of the languages that messages and pages come in.
type Language string

// English is the default language.
const English Language = "en"

// Languages lists them all.
var Languages = []Language{English, "de", "fr", "it", "id", "ms"}

// ParseLanguage accepts a language code, with or without a region such as in de-CH.
func ParseLanguage(code string) (Language, error) {
	base, _, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(code)), "_", "-"), "-")
	return OneOf("language", Languages...)(Language(base))
}

// ParseLocale returns a language tag such as de-DE in its usual spelling. It need not be of one of
// the Languages. The empty string stays empty.
func ParseLocale(input string) (string, error) {
	const longest = 35
	input = strings.TrimSpace(input)
	if input == "" {
		return "", nil
	}
	tag, err := language.Raw.Parse(input)
	if err != nil || len(input) > longest {
		return "", fault.Field("locale", "locale must be a language tag such as de or de-DE")
	}
	return tag.String(), nil
}
