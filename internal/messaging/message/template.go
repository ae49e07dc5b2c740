package message

import (
	"regexp"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Template is what a kind of message says, in each language.
type Template struct {
	Class Class `json:"class" enum:"security,transactional,marketing,internal"`
	// Topic, if there is one, lets customers turn the message off.
	Topic customer.Topic `json:"topic"`
	// ReachesErased lets the message reach a customer who is being erased.
	ReachesErased bool `json:"-" gorm:"-"`
	// builtIn marks one of Kith's own templates, also where an organisation has reworded it.
	builtIn  bool
	Wording  map[text.Language]Wording `json:"wording" gorm:"serializer:json"`
	WhatsApp *Approved                 `json:"whatsapp,omitempty" gorm:"column:whatsapp;serializer:json"`
}

// Wording is a template in one language. The subject is also the title of a push.
type Wording struct {
	Subject string `json:"subject,omitempty"`
	Text    string `json:"text"`
}

// Approved names a template that WhatsApp has approved, and gives its parameters in order.
type Approved struct {
	Name       string   `json:"name"`
	Parameters []string `json:"parameters,omitempty" doc:"Each is text with placeholders"`
}

// Placeholders with a meaning of their own.
const (
	codeName        = "code"
	linkName        = "link"
	unsubscribeName = "unsubscribe"
)

var placeholder = regexp.MustCompile(`\{[a-z_]+\}`)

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
	for _, found := range placeholder.FindAllString(strings.Join(patterns, " "), -1) {
		names = append(names, strings.Trim(found, "{}"))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Rendered is a template filled in for one recipient.
type Rendered struct {
	Wording
	Language text.Language `json:"language"`
	Approved *Approved     `json:"whatsapp,omitempty"`
}

// render takes the wanted language, or else the organisation's, or else the first that the template has.
func (t Template) render(channel Channel, wanted text.Language, o *org.Organisation, values Values) (r Rendered) {
	for _, language := range append([]text.Language{wanted, o.Language}, text.Languages...) {
		r.Language, r.Wording = language, t.Wording[language]
		if r.Text != "" {
			break
		}
	}
	if t.builtIn {
		values = values.writtenOut(i18n.Locale{Language: r.Language, Region: o.Region})
	}
	if values[unsubscribeName] != "" && !strings.Contains(r.Text, "{"+unsubscribeName+"}") {
		label := i18n.Messages.Text(r.Language, "unsubscribe")
		r.Text = strings.TrimSpace(r.Text) + "\n\n" + label + " {" + unsubscribeName + "}"
	}
	r.Subject, r.Text = oneLine(values.fill(r.Subject)), values.fill(strings.TrimSpace(r.Text))
	if channel == SMS || channel == WhatsApp {
		r.Subject = ""
	} else if r.Subject == "" {
		r.Subject = values["org"]
	}
	if channel == WhatsApp && t.WhatsApp != nil {
		r.Approved = &Approved{Name: t.WhatsApp.Name}
		for _, parameter := range t.WhatsApp.Parameters {
			r.Approved.Parameters = append(r.Approved.Parameters, oneLine(values.fill(parameter)))
		}
	}
	return r
}

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }
