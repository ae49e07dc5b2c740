package contact

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/net/idna"
)

// Spellings returns the ways to write an address. An email address whose domain has letters beyond ASCII has two: first
// with those letters, and then as mail servers write it, with xn--.
func Spellings(address string) []string {
	plain := !strings.Contains(address, "xn--") && !strings.ContainsFunc(address, func(r rune) bool { return r > '~' })
	at := strings.LastIndex(address, "@")
	if plain || at < 0 {
		return []string{address}
	}
	ascii, err := idna.Lookup.ToASCII(address[at+1:])
	if err != nil {
		return []string{address}
	}
	letters, err := idna.Lookup.ToUnicode(ascii)
	if err != nil {
		return []string{address}
	}
	return slices.Compact([]string{address[:at+1] + letters, address[:at+1] + ascii})
}

// Canonical returns the one spelling by which an address is compared.
func Canonical(address string) string { return Spellings(address)[0] }

// ForServers returns the spelling that every mail server takes.
func ForServers(address string) string {
	spellings := Spellings(address)
	return spellings[len(spellings)-1]
}

// WithoutDirectionMarks removes the invisible marks that come along when text is copied from a phone or a chat.
func WithoutDirectionMarks(text string) string {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII && unicode.Is(unicode.Bidi_Control, r) {
			return -1
		}
		return r
	}, text)
}
