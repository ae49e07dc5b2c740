package message

import (
	"cmp"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/markup"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// The box that a logo fits at the head of a mail, in pixels.
const logoWidth, logoHeight = 220, 64

// Rendered is a template filled in for one recipient.
type Rendered struct {
	Wording
	HTML     string        `json:"html,omitempty" doc:"Of an email"`
	Language text.Language `json:"language"`
	Approved *Approved     `json:"whatsapp,omitempty"`
}

// A renderer fills a template in for one recipient.
type renderer struct {
	Template
	org     *org.Organisation
	baseURL string
	channel Channel
	// wanted is the reader's language.
	wanted text.Language
	// dependent is the name of whom the message is for, if it goes to their guardian.
	dependent string
	// sample lets links that have no value lead to the portal.
	sample bool
	// unlinked is for a provider that would send a secret link through its tracking.
	unlinked bool
}

// language is the wanted one, or else the organisation's, or else the first that the template has.
func (r renderer) language() text.Language {
	for _, language := range append([]text.Language{r.wanted, r.org.Language}, text.Languages...) {
		if r.Wording[language].Text != "" {
			return language
		}
	}
	return r.wanted
}

func (r renderer) phrase(key string) string { return i18n.Messages.Text(r.language(), key) }

func (r renderer) preface() string {
	if r.dependent == "" || strings.Contains(r.Wording[r.language()].Text, "{attendee}") { // it says so itself
		return ""
	}
	return Values{"name": r.dependent}.fill(r.phrase("for_dependent"))
}

// render returns the message, with its HTML if it is an email.
func (r renderer) render(values Values) (Rendered, error) {
	body, filling := r.prepare(values)
	said, ownLink := r.inWords(body, filling)
	if r.channel != Email {
		return said, nil
	}
	layout := markup.Layout{
		Language: said.Language, Subject: said.Subject, Sender: r.org.Name, Palette: r.org.Colour.Palette(),
		Preface: r.preface(), Contact: contactOf(r.org), Unlinked: r.unlinked,
	}
	if logo := r.org.Logo; logo != nil {
		layout.Logo, layout.LogoHeight = r.baseURL+logo.Path, logo.HeightWithin(logoWidth, logoHeight)
	}
	if !ownLink {
		layout.Unsubscribe = filling.Links[unsubscribeName]
		layout.UnsubscribeLabel = strings.TrimRight(r.phrase("unsubscribe"), " :")
	}
	var err error
	said.HTML, err = body.HTML(filling, layout)
	return said, err
}

// text returns the subject and the text alone.
func (r renderer) text(values Values) Wording {
	said, _ := r.inWords(r.prepare(values))
	return said.Wording
}

func contactOf(o *org.Organisation) string {
	parts := []string{o.Name, o.Support.Email, o.Support.Phone}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}

// withoutNote closes the gap where a message has nothing to add.
var withoutNote = strings.NewReplacer("\n\n{note}\n", "\n", " {note}\n", "\n")

func (r renderer) prepare(values Values) (*markup.Document, markup.Filling) {
	language := r.language()
	if r.builtIn != "" {
		values = values.writtenOut(i18n.Locale{Language: language, Region: r.org.Region}, r.channel)
	}
	f := markup.Filling{
		Values: values, Code: codeName,
		Figures: []string{"amount", "before", "number"},
		BaseURL: r.baseURL, Links: map[string]string{}, Buttons: map[string]string{},
	}
	for name, value := range values {
		switch {
		case !r.mayLink(name):
			continue
		case isWebAddress(value):
			f.Links[name] = value
		case r.sample && isLinkName(name):
			f.Links[name] = r.baseURL + "/portal?o=" + r.org.ID.String()
		default:
			continue
		}
		f.Buttons[name] = r.buttonFor(name)
	}
	w := r.Wording[language]
	if r.builtIn != "" && values["note"] == "" {
		w.Text = withoutNote.Replace(w.Text)
	}
	return markup.Parse(values.withoutMissingNames(w.Text), w.Format == Markdown), f
}

// inWords returns the message as text, and whether its wording places the unsubscribe link itself.
func (r renderer) inWords(body *markup.Document, f markup.Filling) (said Rendered, ownLink bool) {
	values := Values(f.Values)
	said.Language = r.language()
	subject := cmp.Or(oneLine(values.fill(values.withoutMissingNames(r.Wording[said.Language].Subject))), r.org.Name)
	said.Text = cmp.Or(body.Text(f), subject) // no provider takes an empty text, which a lone picture would leave
	if preface := r.preface(); preface != "" {
		said.Text = preface + "\n" + said.Text
	}
	link := values[unsubscribeName]
	if ownLink = strings.Contains(said.Text, link); !ownLink {
		said.Text += "\n\n" + r.phrase("unsubscribe") + " " + link
	}
	if r.channel == Email || r.channel == Push {
		said.Subject = subject
	}
	if r.channel == WhatsApp && r.WhatsApp != nil {
		said.Approved = &Approved{Name: r.WhatsApp.Name, Languages: r.WhatsApp.languageFor(r.wanted, r.org.Language)}
		for _, parameter := range r.WhatsApp.Parameters {
			said.Approved.Parameters = append(said.Approved.Parameters, oneLine(values.fill(parameter)))
		}
	}
	return said, ownLink
}

func isLinkName(name string) bool {
	return name == linkName || name == receiptName || name == unsubscribeName || strings.HasSuffix(name, "_link")
}

// mayLink reports whether a placeholder's value comes from Kith or from staff. What customers type is never a link.
func (r renderer) mayLink(name string) bool {
	if r.builtIn == "" {
		return !slices.Contains(personalNames, name)
	}
	return isLinkName(name) || r.builtIn == "staff_alert" && name == "customer"
}

func isWebAddress(value string) bool {
	hasScheme := strings.HasPrefix(value, "https://") || strings.HasPrefix(value, "http://")
	return hasScheme && !strings.ContainsAny(value, " \t\n")
}

// buttonFor returns the label that a link has as a button, or "" if it shows its address.
func (r renderer) buttonFor(name string) string {
	switch {
	case name == receiptName:
		return r.phrase("button.erasure_receipt")
	case name == "review_link":
		return r.phrase("button.review_link")
	case r.builtIn == "" || name == unsubscribeName:
		return ""
	}
	return r.phrase("button." + cmp.Or(r.button, "open"))
}

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }
