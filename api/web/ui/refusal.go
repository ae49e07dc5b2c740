package ui

import (
	"regexp"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
)

// ErrNotFound is for a row that a page looks up itself.
var ErrNotFound = fault.New(fault.NotFound, "%s", Key("This record does not exist, or no longer."))

// A refusalFormat is a line of texts/refusals.txt with verbs, and what matches the messages made from it.
type refusalFormat struct {
	english string
	pattern *regexp.Regexp
}

var refusalFormats = func() (formats []refusalFormat) {
	for line := range strings.Lines(string(concatenate(textFiles, "texts/refusals.txt"))) {
		if english, _, _ := strings.Cut(line, " | "); strings.Contains(english, "%s") && !strings.HasPrefix(english, "#") {
			formats = append(formats, refusalFormat{english, regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(english), "%s", "(.+?)") + "$")})
		}
	}
	return formats
}()

// Explain returns what to say about an error.
func (c *Context) Explain(err error) string { return c.Reason(fault.From(err).Message) }

// Reason translates the message of a refusal, if texts has it or the format that it was made from.
func (c *Context) Reason(message string) string {
	if Translated(message) {
		return c.translate(message)
	}
	for _, format := range refusalFormats {
		if match := format.pattern.FindStringSubmatch(message); match != nil {
			args := make([]any, len(match)-1)
			for i := range args {
				args[i] = match[i+1]
			}
			return c.T(format.english, args...)
		}
	}
	return message
}

// reasonAt is Reason at a field, whose label replaces the name that the API has for it.
func (c *Context) reasonAt(message, name, label string) string {
	if rule, named := strings.CutPrefix(message, name+" "); named && !Translated(message) {
		message = label + " " + rule
	}
	return c.Reason(message)
}
