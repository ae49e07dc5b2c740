package message

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
)

// personalNames are the placeholders for what a customer is called. Any of them may be empty.
var personalNames = []string{"name", "first_name", "last_name", "full_name"}

func namesOf(c *customer.Customer) Values {
	return Values{"name": c.FirstName, "first_name": c.FirstName, "last_name": c.LastName, "full_name": c.FullName()}
}

// withoutMissingNames takes the names that have no value out of a wording, and closes the gaps.
func (v Values) withoutMissingNames(wording string) string {
	for _, name := range personalNames {
		if v[name] != "" {
			continue
		}
		for {
			before, after, found := strings.Cut(wording, "{"+name+"}")
			if !found {
				break
			}
			wording = closeGap(before, after)
		}
	}
	return wording
}

// closeGap joins what stood before and after a name.
func closeGap(before, after string) string {
	for before != "" && after != "" && before[len(before)-1] == after[0] && (after[0] == '*' || after[0] == '_') {
		before, after = before[:len(before)-1], after[1:] // it was emphasised
	}
	start := strings.LastIndexByte(before, '\n') + 1
	line, rest := strings.TrimRight(before[start:], " ,"), strings.TrimLeft(after, " ")
	lineEnds := rest == "" || rest[0] == '\n'
	switch {
	case strings.Trim(line, "#*_>- ") == "": // "{name}, we miss you"
		return before + capitalised(strings.TrimLeft(after, " ,:!"))
	case !strings.HasSuffix(before, " "): // it is part of a word or of an address
		return before + after
	case strings.ContainsAny(line[len(line)-1:], ".!?") && strings.HasPrefix(rest, ","): // "Good news! {name}, we"
		return before + capitalised(strings.TrimLeft(after, " ,"))
	case lineEnds || strings.ContainsAny(rest[:1], ",.:;!?*_"): // "Hello {name},"
		return before[:start] + bareGreeting(line) + after
	}
	return strings.TrimRight(before, " ") + after
}

func capitalised(s string) string {
	first, size := utf8.DecodeRuneInString(s)
	if size == 0 {
		return s
	}
	return string(unicode.ToUpper(first)) + s[size:]
}

// bareGreeting replaces a greeting that cannot stand without a name, such as Dear.
func bareGreeting(line string) string {
	greeting := strings.TrimLeft(line, "#*_ ")
	for _, language := range text.Languages {
		if slices.Contains(strings.Fields(i18n.Messages.Text(language, "greeting.named")), greeting) {
			return strings.TrimSuffix(line, greeting) + i18n.Messages.Text(language, "greeting.bare")
		}
	}
	return line
}
