package message

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	maxSubject    = 200
	maxText       = 20_000
	maxParameters = 20
)

var errNoTemplate = fault.Field("template", "template must be the name of a built-in template or of one of your own")

// OwnTemplate is an organisation's template. Under the name of a built-in one it rewords that, in the
// languages that it has.
type OwnTemplate struct {
	ID   uuid.UUID `json:"-"`
	Name string    `json:"name"`
	Template
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (OwnTemplate) TableName() string { return "message_templates" }

var ownTemplates = audit.Rows[OwnTemplate]{
	Entity: "message_template", Typed: true,
	Missing: fault.New(fault.NotFound, "Template not found"),
	IDs:     func(t *OwnTemplate) (uuid.UUID, uuid.UUID) { return t.ID, uuid.Nil },
	Refusals: postgres.Refusals{
		"message_templates_name": fault.New(fault.Conflict, "There is already a template with this name").On("name"),
	},
}

// TemplateChanges is a partial update. The name cannot change, since messages and automations use it.
type TemplateChanges struct {
	Name     patch.Field[string]             `json:"name,omitempty" doc:"That of a built-in template rewords it"`
	Class    patch.Field[Class]              `json:"class,omitempty" doc:"marketing, the default, or transactional"`
	Topic    patch.Field[customer.Topic]     `json:"topic,omitempty"`
	Wording  patch.Field[map[string]Wording] `json:"wording,omitempty" doc:"By language. Those left out stay; an empty text removes one"`
	WhatsApp patch.Field[*Approved]          `json:"whatsapp,omitempty"`
}

var templateName = regexp.MustCompile(`^[a-z][a-z0-9_]{0,99}$`)

// CreateTemplate adds an organisation's template.
func CreateTemplate(tx *postgres.Tx, changes TemplateChanges) (*OwnTemplate, error) {
	t := &OwnTemplate{ID: postgres.NewID(), Name: changes.Name.Value, Template: Template{Class: Marketing}}
	if !templateName.MatchString(t.Name) {
		return nil, fault.Field("name",
			"name must be up to 100 lower-case letters, digits and underscores, such as spring_offer")
	}
	if err := changes.apply(t); err != nil {
		return nil, err
	}
	return t, ownTemplates.Create(tx, t)
}

// UpdateTemplate changes an organisation's template, also for the messages that still wait.
func UpdateTemplate(tx *postgres.Tx, id uuid.UUID, changes TemplateChanges) (*OwnTemplate, error) {
	return ownTemplates.Modify(tx, id, "updated", changes.apply)
}

// DeleteTemplate removes an organisation's template. A built-in one that it reworded applies again.
// Any other cannot be removed while something is going to send it.
func DeleteTemplate(tx *postgres.Tx, id uuid.UUID) error {
	t, err := ownTemplates.Lock(tx, id)
	if err != nil {
		return err
	}
	if _, rewords := builtIn[t.Name]; !rewords {
		if err := tx.AsSystem(func() error { return checkUnused(tx, t.Name) }); err != nil {
			return err
		}
	}
	return ownTemplates.Delete(tx, id)
}

func checkUnused(tx *postgres.Tx, name string) error {
	users, err := postgres.Values[string](tx.Raw(`
		SELECT name FROM campaigns WHERE status = 'scheduled' AND message ->> 'template' = ?
		UNION ALL
		SELECT name FROM automations
		WHERE EXISTS (SELECT FROM jsonb_array_elements(definition -> 'steps') s WHERE s #>> '{message,template}' = ?)
		ORDER BY 1 LIMIT 5`, name, name))
	if err != nil {
		return fmt.Errorf("look for users of the template: %w", err)
	}
	if len(users) > 0 {
		return fault.New(fault.Conflict, "This is still used by: %s", strings.Join(users, ", "))
	}
	waiting, err := postgres.Value[bool](tx.Raw(`
		SELECT EXISTS (SELECT FROM messages WHERE status = 'queued' AND template = ?)
			OR EXISTS (SELECT FROM bulk_actions WHERE status IN ('pending', 'running') AND message ->> 'template' = ?)`,
		name, name))
	if err != nil {
		return fmt.Errorf("look for waiting messages: %w", err)
	}
	if waiting {
		return fault.New(fault.Conflict, "Messages with this template are still waiting to be sent")
	}
	return nil
}

func (ch TemplateChanges) apply(t *OwnTemplate) error {
	if ch.Name.Set && ch.Name.Value != t.Name {
		return fault.Field("name", "name cannot be changed")
	}
	err := fault.First(
		patch.Parse(ch.Wording, &t.Wording, t.reworded),
		patch.Parse(ch.WhatsApp, &t.WhatsApp, parseApproved),
	)
	if err != nil {
		return err
	}
	if len(t.Wording) == 0 {
		return fault.Field("wording", "wording needs a text in at least one language")
	}
	original, rewords := builtIn[t.Name]
	if !rewords {
		return fault.First(patch.Parse(ch.Class, &t.Class, parseClass), patch.Parse(ch.Topic, &t.Topic, parseTopic))
	}
	t.Class, t.Topic = original.Class, original.Topic
	return fault.First(
		patch.Parse(ch.Class, &t.Class, text.OneOf("class", original.Class)),
		t.fits(original),
	)
}

var (
	parseClass = text.OneOf("class", Marketing, Transactional)
	parseTopic = text.OneOf("topic", append([]customer.Topic{""}, customer.Topics...)...)
)

func (t Template) reworded(changes map[string]Wording) (map[text.Language]Wording, error) {
	wording := map[text.Language]Wording{}
	maps.Copy(wording, t.Wording)
	for code, w := range changes {
		language, err := text.ParseLanguage(code)
		if err != nil {
			return nil, fault.Field("wording", "wording: %s", fault.From(err).Message)
		}
		parsed, err := w.parse()
		if err != nil {
			return nil, fault.Field("wording", "wording: %s", fault.From(err).Message)
		}
		if parsed.Text == "" {
			delete(wording, language)
		} else {
			wording[language] = parsed
		}
	}
	return wording, nil
}

func (w Wording) parse() (Wording, error) {
	subject, err := text.Line("subject", maxSubject)(w.Subject)
	if err != nil {
		return Wording{}, err
	}
	body, err := text.Block("text", maxText)(w.Text)
	if err != nil {
		return Wording{}, err
	}
	format, err := text.OneOf("format", "", Plain, Markdown)(w.Format)
	if err != nil {
		return Wording{}, err
	}
	parsed := Wording{Subject: subject, Text: body, Format: format}
	if address, found := parsed.document().BadAddress(); found {
		return Wording{}, fault.Field("text",
			"The address (%s) cannot work in a message. Write it in full, beginning with https://", address)
	}
	return parsed, nil
}

func parseApproved(a *Approved) (*Approved, error) {
	if a == nil {
		return nil, nil //nolint:nilnil // null removes the approved template
	}
	tooLong := len(a.Parameters) > maxParameters || len(strings.Join(a.Parameters, "")) > maxText
	if !templateName.MatchString(a.Name) || tooLong {
		return nil, fault.Field("whatsapp",
			"whatsapp needs the name of an approved template, and at most %d parameters", maxParameters)
	}
	malformed := func(code string) bool { return !languageCode.MatchString(code) }
	if len(a.Languages) > maxParameters || slices.ContainsFunc(a.Languages, malformed) {
		return nil, fault.Field("languages", "languages must be at most %d codes such as de or en_US", maxParameters)
	}
	return a, nil
}

var languageCode = regexp.MustCompile(`^[a-z]{2,3}(_[A-Z]{2})?$`)

// fits checks that a rewording still does the original's job.
func (t Template) fits(original Template) error {
	offered := original.Placeholders()
	if err := t.usesOnly(append(offered, "name", "org")); err != nil {
		return err
	}
	for language, w := range t.Wording {
		body := w.document().Skeleton() // which shows where each link leads
		for _, name := range []string{codeName, linkName} {
			mark := "{" + name + "}"
			if slices.Contains(offered, name) && !strings.Contains(body, mark) {
				return fault.Field("wording", "wording: the text in %s must contain %s", language, mark)
			}
			// As part of a web address, a secret would reach whoever runs that site.
			for word := range strings.FieldsSeq(w.Subject + " " + body) {
				if strings.Contains(word, mark) && strings.Trim(word, `.,:;!()"*`) != mark {
					return fault.Field("wording", "wording: %s must be a word of its own", mark)
				}
			}
		}
	}
	return nil
}

func (t Template) usesOnly(offered []string) error {
	slices.Sort(offered)
	for _, name := range t.Placeholders() {
		if !slices.Contains(offered, name) {
			names := strings.Join(slices.Compact(offered), ", ")
			return fault.New(fault.Invalid, "There is no value for {%s}; there are: %s", name, names)
		}
	}
	return nil
}

type templateKey string

// FindTemplate returns the template that a name means in the transaction's organisation.
func FindTemplate(tx *postgres.Tx, name string) (Template, error) {
	return postgres.Memo(tx, templateKey(name), func() (Template, error) {
		t, isBuiltIn := builtIn[name]
		own, err := postgres.One[OwnTemplate](tx.Where("name = ?", name), errNoTemplate)
		switch {
		case isBuiltIn && errors.Is(err, errNoTemplate):
			return t, nil
		case err != nil:
			return t, err
		}
		return own.inEffect(), nil
	})
}

// inEffect returns the template, with the built-in wording in the languages that a rewording leaves out.
func (t *OwnTemplate) inEffect() Template {
	original, rewords := builtIn[t.Name]
	if !rewords {
		return t.Template
	}
	original.Wording, original.WhatsApp = maps.Clone(original.Wording), t.WhatsApp
	maps.Copy(original.Wording, t.Wording)
	return original
}
