package text

import "strings"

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
