// Package text checks what people type.
package text

import (
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // zones must not depend on the host
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Line returns a parser for one trimmed line of at most limit characters.
func Line(field string, limit int) func(string) (string, error) {
	return func(value string) (string, error) { return clean(field, value, limit, "") }
}

// RequiredLine is Line for a value that may not be empty.
func RequiredLine(field string, limit int) func(string) (string, error) {
	return func(value string) (string, error) {
		line, err := clean(field, value, limit, "")
		if err != nil {
			return "", err
		}
		if line == "" {
			return "", fault.Field(field, "%s must not be empty", field)
		}
		return line, nil
	}
}

// Block is Line for text that may have line breaks and tabs.
func Block(field string, limit int) func(string) (string, error) {
	return func(value string) (string, error) { return clean(field, value, limit, "\r\n\t") }
}

func clean(field, value string, limit int, allowed string) (string, error) {
	if !utf8.ValidString(value) {
		return "", fault.Field(field, "%s is not valid UTF-8", field)
	}
	value = norm.NFC.String(strings.TrimSpace(value))
	if utf8.RuneCountInString(value) > limit {
		return "", fault.Field(field, "%s must be at most %d characters", field, limit)
	}
	forbidden := func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune(allowed, r) }
	if strings.ContainsFunc(value, forbidden) {
		return "", fault.Field(field, "%s must not contain control characters", field)
	}
	if strings.TrimFunc(value, invisible) == "" {
		return "", nil
	}
	return value, nil
}

// invisible covers spaces, zero-width and direction marks, and fillers.
func invisible(r rune) bool {
	return unicode.In(r, unicode.White_Space, unicode.Cf, unicode.Other_Default_Ignorable_Code_Point)
}

// OneOf returns a parser that accepts only the given values. An empty one among them is not listed in the error.
func OneOf[T ~string](field string, allowed ...T) func(T) (T, error) {
	return func(value T) (T, error) {
		if slices.Contains(allowed, value) {
			return value, nil
		}
		var names []string
		for _, name := range allowed {
			if name != "" {
				names = append(names, string(name))
			}
		}
		return "", fault.Field(field, "%s must be one of: %s", field, strings.Join(names, ", "))
	}
}

// Timezone accepts an IANA zone name.
func Timezone(name string) (string, error) {
	if _, err := time.LoadLocation(name); err != nil || name == "" || name == "Local" {
		return "", fault.Field("timezone", "timezone must be an IANA name such as Europe/Zurich")
	}
	return name, nil
}

// OrNil returns nil for the empty string, which is how responses write a missing value.
func OrNil[T ~string](value T) *string {
	if value == "" {
		return nil
	}
	return new(string(value))
}
