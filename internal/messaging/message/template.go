package message

import (
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/markup"
	"github.com/kith-crm/kith/internal/people/customer"
)

// Template is what a kind of message says, in each language.
type Template struct {
	Class Class `json:"class" enum:"security,transactional,marketing,internal"`
	// Topic, if there is one, lets customers turn the message off.
	Topic customer.Topic `json:"topic"`
	// ReachesErased lets the message reach a customer who is being erased.
	ReachesErased bool                      `json:"-" gorm:"-"`
	Wording       map[text.Language]Wording `json:"wording" gorm:"serializer:json"`
	WhatsApp      *Approved                 `json:"whatsapp,omitempty" gorm:"column:whatsapp;serializer:json"`

	// builtIn is the name of one of Kith's own templates, also where an organisation has reworded it.
	builtIn string
	// button names the label of its {link} in the catalogue.
	button string
}

// Format says how a text is to be read.
type Format string

// The formats. A text that names none is plain.
const (
	Plain    Format = "plain"
	Markdown Format = "markdown"
)

// Wording is a template in one language. The subject is also the title of a push.
type Wording struct {
	Subject string `json:"subject,omitempty"`
	Text    string `json:"text"`
	Format  Format `json:"format,omitempty" doc:"plain, the default, or markdown"`
}

// InMarkdown returns a wording in Markdown that says the same.
func (w Wording) InMarkdown() Wording {
	if w.Format != Markdown {
		w.Text, w.Format = markup.FromPlain(w.Text), Markdown
	}
	return w
}

func (w Wording) document() *markup.Document { return markup.Parse(w.Text, w.Format == Markdown) }

// Approved names a template that WhatsApp has approved, and gives its parameters in order.
type Approved struct {
	Name       string   `json:"name"`
	Parameters []string `json:"parameters,omitempty" doc:"Each is text with placeholders"`
	Languages  []string `json:"languages,omitempty" doc:"The codes under which it is approved, such as en_US. Without any, the wording's language is asked for"`
}

// languageFor returns the code for the first of some languages that the template is approved in, or else its first
// code. It returns none if the template lists none.
func (a Approved) languageFor(wishes ...text.Language) []string {
	for _, wish := range wishes {
		for _, code := range a.Languages {
			if language, _, _ := strings.Cut(code, "_"); language == string(wish) {
				return []string{code}
			}
		}
	}
	return a.Languages[:min(len(a.Languages), 1)]
}

// Placeholders with a meaning of their own.
const (
	codeName        = "code"
	linkName        = "link"
	receiptName     = "receipt"
	unsubscribeName = "unsubscribe"
)

// Placeholders lists the names that the template uses, sorted.
func (t Template) Placeholders() []string {
	var patterns []string
	for _, w := range t.Wording {
		patterns = append(patterns, w.Subject, w.Text)
	}
	if t.WhatsApp != nil {
		patterns = append(patterns, t.WhatsApp.Parameters...)
	}
	names := []string{}
	for _, found := range markup.Placeholder.FindAllString(strings.Join(patterns, " "), -1) {
		names = append(names, strings.Trim(found, "{}"))
	}
	slices.Sort(names)
	return slices.Compact(names)
}
