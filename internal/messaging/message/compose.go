package message

import (
	"cmp"
	"maps"
	"regexp"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	maxValues      = 50
	maxValueLength = 2000
)

// Composition is something to say to customers: a template by name, or else a subject and a text.
// A bulk action, a campaign or an automation stores it, under a datamap.Typed.
type Composition struct {
	Channel  Channel `json:"channel" enum:"email,sms,whatsapp,push"`
	Template string  `json:"template,omitempty" doc:"The name of a built-in template or of one of your own"`
	Subject  string  `json:"subject,omitempty"`
	Text     string  `json:"text,omitempty" doc:"In place of a template. {name}, {last_name}, {full_name}, {org} and the values are filled in"`
	Format   Format  `json:"format,omitempty" doc:"Of the text: plain, the default, or markdown"`
	Class    Class   `json:"class,omitempty" doc:"marketing or transactional. By default a text is marketing, and so is any template that goes to many"`
	Values   Values  `json:"values,omitempty" doc:"Further placeholders"`
}

// Wording returns what the composition says in place of a template.
func (c Composition) Wording() Wording {
	return Wording{Subject: c.Subject, Text: c.Text, Format: c.Format}
}

// Outline is what stays readable where a composition is stored sealed: queries look for the users of a template.
func (c Composition) Outline() map[string]string { return map[string]string{"template": c.Template} }

// Blank returns the composition without all that someone has typed.
func (c Composition) Blank() Composition {
	return Composition{Channel: c.Channel, Template: c.Template, Class: c.Class}
}

var valueName = regexp.MustCompile(`^[a-z_]{1,50}$`)

// ToMany returns the composition as it goes to many people. That is marketing whatever its template says, unless
// someone has declared it to be a transactional notice.
func (c Composition) ToMany() Composition {
	c.Class = cmp.Or(c.Class, Marketing)
	return c
}

// resolve returns the composition as a template.
func (c Composition) resolve(tx *postgres.Tx) (Template, error) {
	if _, err := text.OneOf("channel", Channels...)(c.Channel); err != nil {
		return Template{}, err
	}
	for name, value := range c.Values {
		validName := valueName.MatchString(name) && name != unsubscribeName
		if !validName || len(c.Values) > maxValues || len(value) > maxValueLength {
			return Template{}, fault.Field("values",
				"values may hold %d texts of up to %d bytes, named in lower-case letters and underscores",
				maxValues, maxValueLength)
		}
	}
	if c.Template != "" {
		if c.Subject != "" || c.Text != "" {
			return Template{}, fault.Field("template", "Give either a template, or a subject and a text")
		}
		t, err := FindTemplate(tx, c.Template)
		if c.Class == Marketing && t.Class == Transactional {
			t.Class = Marketing
		}
		return t, err
	}
	wording, err := c.Wording().parse()
	if err != nil {
		return Template{}, err
	}
	class, err := parseClass(cmp.Or(c.Class, Marketing))
	if err != nil {
		return Template{}, err
	}
	if wording.Text == "" {
		return Template{}, fault.Field("text", "Give either a template, or a subject and a text")
	}
	return wording.asTemplate(class), nil
}

// sendable is resolve for a composition that is about to reach customers.
func (c Composition) sendable(tx *postgres.Tx) (Template, error) {
	t, err := c.resolve(tx)
	if err != nil {
		return t, err
	}
	if t.Class != Marketing && t.Class != Transactional {
		return t, fault.Field("template", "Only Kith itself sends the template %s", c.Template)
	}
	offered := append(slices.Collect(maps.Keys(c.Values.with(namesOf(new(customer.Customer))))), "org")
	if t.Class == Marketing {
		offered = append(offered, unsubscribeName)
	}
	return t, t.usesOnly(offered)
}

// Check refuses a composition that Send would refuse for every customer.
func (c Composition) Check(tx *postgres.Tx) error {
	_, err := c.sendable(tx)
	return err
}

// Send queues a composition for one customer, with a workflow of its own. The gate finds the address
// when the message leaves, and drops it with its reason if there is none, or no consent.
func Send(tx *postgres.Tx, to *customer.Customer, c Composition) (uuid.UUID, error) {
	messages, err := c.stage(tx, nil, []customer.Customer{*to})
	if err != nil {
		return uuid.Nil, err
	}
	id := messages[0].ID
	return id, Workflow.Start(tx, id, to.ID, outbox.RefTo(tx, id))
}

func (c Composition) stage(tx *postgres.Tx, batchID *uuid.UUID, to []customer.Customer) ([]*Message, error) {
	t, err := c.sendable(tx)
	if err != nil || len(to) == 0 {
		return nil, err
	}
	messages := make([]*Message, len(to))
	for i := range to {
		content := Content{
			To:            c.Channel.addressOf(&to[i]),
			FollowsRecord: true,
			Language:      to[i].Language,
			Values:        namesOf(&to[i]).with(c.Values),
		}
		if c.Template == "" {
			content.Wording = new(t.Wording[text.English])
		}
		m := newMessage(tx, to[i].ID, c.Channel, c.Template, t)
		if batchID != nil {
			m.BatchID = batchID
			m.ExpiresAt = tx.Now.Add(batchLifetime)
		}
		messages[i] = m
		if err := m.seal(tx, content, nil); err != nil {
			return nil, err
		}
	}
	for chunk := range slices.Chunk(messages, 500) {
		if err := tx.Create(chunk).Error; err != nil {
			return nil, err
		}
	}
	return messages, nil
}

func (w Wording) asTemplate(class Class) Template {
	t := Template{Class: class, Wording: map[text.Language]Wording{}}
	for _, language := range text.Languages {
		t.Wording[language] = w
	}
	return t
}

// template returns what a message says: its own wording, or else the template that it names.
func (c Content) template(tx *postgres.Tx, name string, class Class) (Template, error) {
	if c.Wording == nil {
		return FindTemplate(tx, name)
	}
	t := c.Wording.asTemplate(class)
	t.WhatsApp = c.Approved
	return t, nil
}

func (c Channel) addressOf(person *customer.Customer) string {
	switch c {
	case Email:
		return person.Email
	case Push:
		return ""
	}
	return person.Phone
}
