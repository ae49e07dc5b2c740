package message

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Sample asks how a composition would read.
type Sample struct {
	Composition
	Language   string     `json:"language,omitempty" doc:"The customer's by default, or else the organisation's"`
	CustomerID *uuid.UUID `json:"customer_id,omitempty" doc:"Whose name to fill in; an invented one by default"`
}

// Preview renders a sample. A placeholder that has no value shows its name in brackets.
func (g *Gate) Preview(tx *postgres.Tx, s Sample) (Rendered, error) {
	t, err := s.resolve(tx)
	if err != nil {
		return Rendered{}, err
	}
	return g.preview(tx, t, s)
}

// PreviewTemplate renders a template that is being written, as an email in a language. It refuses what CreateTemplate
// would refuse in the wording.
func (g *Gate) PreviewTemplate(tx *postgres.Tx, changes TemplateChanges, language string) (Rendered, error) {
	own := &OwnTemplate{Name: changes.Name.Value, Template: Template{Class: Marketing}}
	if err := changes.apply(own); err != nil {
		return Rendered{}, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return Rendered{}, err
	}
	s := Sample{Composition: Composition{Channel: Email}, Language: language}
	if _, rewords := builtIn[own.Name]; rewords {
		s.Values = Values{
			"date": string(o.Day(tx.Now)), "time": tx.Now.In(o.Zone()).Truncate(time.Hour).Format(time.RFC3339),
			"amount": money.Format(12000, o.Currency),
		}
	}
	return g.preview(tx, own.inEffect(), s)
}

func (g *Gate) preview(tx *postgres.Tx, t Template, s Sample) (Rendered, error) {
	o, err := org.Current(tx)
	if err != nil {
		return Rendered{}, err
	}
	content, err := s.content(tx, t)
	if err != nil {
		return Rendered{}, err
	}
	r := renderer{Template: t, org: o, baseURL: g.BaseURL, channel: s.Channel, wanted: content.Language, sample: true}
	return r.render(content.Values.with(Values{"org": o.Name}))
}

// content returns the sample's language, and a value for each of a template's placeholders.
func (s Sample) content(tx *postgres.Tx, t Template) (Content, error) {
	o, err := org.Current(tx)
	if err != nil {
		return Content{}, err
	}
	reader := &customer.Customer{FirstName: "Alex", LastName: "Example", Language: o.Language}
	if s.CustomerID != nil {
		reader, err = customer.Get(tx, *s.CustomerID)
		if err != nil {
			return Content{}, err
		}
	}
	language, err := text.ParseLanguage(cmp.Or(s.Language, string(reader.Language)))
	if err != nil {
		return Content{}, err
	}
	values := Values{}
	for _, name := range t.Placeholders() {
		values[name] = "[" + name + "]"
	}
	if t.Class == Marketing && s.Channel != Push {
		values[unsubscribeName] = "[" + unsubscribeName + "]"
	}
	return Content{Language: language, Values: values.with(namesOf(reader)).with(s.Values)}, nil
}

// Trial is a sample to send.
type Trial struct {
	Sample
	To string `json:"to,omitempty" doc:"An email address or a phone number. A push goes to the devices of customer_id instead"`
}

// markAsTrial tells the reader that a message is a test.
func (w *Wording) markAsTrial() {
	if w.Subject != "" {
		w.Subject = "[Test] " + w.Subject
	} else {
		w.Text = "[Test] " + w.Text
	}
}

// SendTrial sends a preview, marked as a test, through the provider that the real message would take.
func SendTrial(tx *postgres.Tx, trial Trial) (uuid.UUID, error) {
	t, err := trial.resolve(tx)
	if err != nil {
		return uuid.Nil, err
	}
	content, err := trial.content(tx, t)
	if err != nil {
		return uuid.Nil, err
	}
	content.Trial = true
	if trial.Template == "" {
		content.Wording = new(t.Wording[text.English])
	}
	m := newMessage(tx, uuid.Nil, trial.Channel, trial.Template, Template{Class: Internal})
	m.ExpiresAt = tx.Now.Add(10 * time.Minute)
	if trial.Channel == Push {
		if trial.CustomerID == nil {
			return uuid.Nil, fault.Field("customer_id", "customer_id is required for a push")
		}
		m.CustomerID, m.Class = trial.CustomerID, Transactional
	} else {
		content.To, err = trial.address(tx)
		if err != nil {
			return uuid.Nil, err
		}
	}
	customerID := postgres.IDOf(m.CustomerID)
	if err := m.seal(tx, content, nil); err != nil {
		return uuid.Nil, err
	}
	if err := tx.Create(m).Error; err != nil {
		return uuid.Nil, fmt.Errorf("store the message: %w", err)
	}
	tested := audit.Change{Entity: "message", Verb: "tested", ID: m.ID, CustomerID: customerID}
	if err := audit.Record(tx, tested); err != nil {
		return uuid.Nil, err
	}
	return m.ID, Workflow.Start(tx, m.ID, customerID, outbox.RefTo(tx, m.ID))
}

func (t Trial) address(tx *postgres.Tx) (string, error) {
	o, err := org.Current(tx)
	if err != nil {
		return "", err
	}
	medium := contact.Phone
	if t.Channel == Email {
		medium = contact.Email
	}
	address, err := contact.Parse(medium, t.To, o.Region)
	if err != nil {
		return "", fault.Field("to", "to: %s", fault.From(err).Message)
	}
	return address.Value, nil
}
