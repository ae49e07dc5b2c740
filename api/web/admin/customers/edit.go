package customers

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

func registerEditing(site *ui.Site) {
	site.Action(
		ui.Screen{Path: "/customers/new", Title: "New customer", Back: listURL, Roles: actor.Desk, Show: askNew},
		tab{site: site}.screen("/edit", actor.Desk, askEdit),
	)
}

func recordFields(c *ui.Context, tx *postgres.Tx, who *customer.Customer) ([]form.Field, error) {
	kinds := ui.Words(c, customer.Regular, customer.Dependent, customer.Guest)
	fields := []form.Field{
		form.Of(form.Text, "first_name").With(who.FirstName).Focused(),
		form.Of(form.Text, "last_name").With(who.LastName),
		loginHint(form.Of(form.Email, "email").With(who.Email), who),
		loginHint(form.Of(form.Phone, "phone").With(who.Phone), who),
		form.Of(form.Date, "date_of_birth").With(string(who.BirthDate)),
		form.Of(form.Select, "gender", ui.Optional("", ui.Words(c, customer.Genders...))...).With(who.Gender),
		form.Of(form.Select, "language", ui.LanguageOptions()...).With(string(who.Language)),
		form.Of(form.Select, "kind", kinds...).With(string(who.Kind)),
		form.Of(form.Text, "street").With(who.Street),
		form.Of(form.Text, "postal_code").With(who.PostalCode),
		form.Of(form.Text, "city").With(who.City),
		form.Of(form.Text, "country").With(who.Country).Suggests(c.Org.Region),
		form.Of(form.Text, "company").With(who.Company),
		form.Of(form.Phone, "landline").With(who.Landline),
		form.Of(form.Text, "external_id").With(who.ExternalID),
		form.Of(form.Words, "tags").Hinted("Separate several with commas.").With(strings.Join(who.Tags, ", ")),
	}
	custom, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	for i := range custom {
		fields = append(fields, customField(&custom[i], who.CustomValues[custom[i].ID]))
	}
	outlets, err := ui.OptionsOf(tx, catalog.OutletList)
	if err != nil {
		return nil, err
	}
	assigned := form.Of(form.Checks, "outlet_ids", outlets...).As("Outlets").With()
	for _, id := range who.OutletIDs {
		assigned.Values = append(assigned.Values, id.String())
	}
	fields = append(fields, assigned.OnlyIf(len(outlets) > 1 && len(c.Actor.OutletIDs) == 0))
	for i := range fields {
		fields[i].Half = fields[i].Kind != form.Area
	}
	return fields, nil
}

var customKinds = map[customfield.Type]form.Kind{
	customfield.Textarea: form.Area, customfield.Date: form.Date, customfield.Checkbox: form.Check,
	customfield.Select: form.Select, customfield.Multiselect: form.Checks,
}

// customField returns the input for a custom field, which is named by its ID.
func customField(f *customfield.Field, stored json.RawMessage) form.Field {
	field := form.Of(cmp.Or(customKinds[f.Type], form.Text), f.ID.String()).Captioned(f.Label).With()
	for _, value := range gjson.ParseBytes(stored).Array() {
		field.Values = append(field.Values, value.String())
	}
	if f.Type == customfield.Select {
		field.Options = []ui.Option{{}}
	}
	for _, option := range f.Options {
		field.Options = append(field.Options, ui.Option{Value: option.Key, Label: option.Label})
	}
	return field.OnlyIf(!f.Type.Uploaded())
}

// recordInput is what recordFields send, by name.
type recordInput map[string]json.RawMessage

func given[T any](in recordInput, name string) (field patch.Field[T]) {
	if raw, sent := in[name]; sent {
		_ = field.UnmarshalJSON(raw) // the field's kind has decided the type
	}
	return field
}

func (in recordInput) changes() customer.Changes {
	text := func(name string) patch.Field[string] { return given[string](in, name) }
	custom := customfield.Edit{Given: map[string]json.RawMessage{}}
	for name, value := range in {
		if uuid.Validate(name) == nil {
			custom.Given[name] = value
		}
	}
	return customer.Changes{
		Kind: given[customer.Kind](in, "kind"), FirstName: text("first_name"), LastName: text("last_name"),
		Email: text("email"), Phone: text("phone"), BirthDate: text("date_of_birth"), Gender: text("gender"),
		Language: text("language"), Street: text("street"), PostalCode: text("postal_code"), City: text("city"),
		Country: text("country"), Company: text("company"), Landline: text("landline"), ExternalID: text("external_id"),
		Tags: given[[]string](in, "tags"), OutletIDs: given[[]string](in, "outlet_ids"),
		Custom: ui.When(len(custom.Given) > 0, patch.To(custom)),
	}
}

// holder returns who has the address for which the form was refused, if the actor may see them.
func holder(c *ui.Context, tx *postgres.Tx) *customer.Customer {
	for _, medium := range []contact.Medium{contact.Email, contact.Phone} {
		if c.Refusal == nil || !errors.Is(c.Refusal, medium.InUse()) {
			continue
		}
		address, _ := contact.Parse(medium, c.Form.Get(string(medium)), c.Org.Region) // it has passed once
		if found, err := customer.ByAddress(tx, address); err == nil {
			return found
		}
	}
	return nil
}

func takenNotice(c *ui.Context, by *customer.Customer, more ...ui.Action) ui.Block {
	return ui.Notice{
		Tone: ui.Warn, Text: c.T("%s already has this email address or phone number.", by.DisplayName()),
		Actions: append([]ui.Action{{Label: c.T("Open their record"), URL: URL(by.ID)}}, more...),
	}
}

func askEdit(c *ui.Context, tx *postgres.Tx, who *customer.Customer) ([]ui.Block, error) {
	c.Page.Title, c.Page.Subtitle = who.DisplayName(), ""
	fields, err := recordFields(c, tx, who)
	if err != nil {
		return nil, err
	}
	var notice ui.Block
	if other := holder(c, tx); other != nil {
		mergeThem := ui.Action{Label: c.T("Merge"), URL: mergeURL(who.ID, other.ID)}
		notice = takenNotice(c, other, mergeThem.If(c.Is(actor.Managers)))
	}
	update := func(tx *postgres.Tx, in recordInput) error {
		changes := in.changes()
		if changes.Language.Value == string(who.Language) { // setting it again would drop the locale's region
			changes.Language.Set = false
		}
		if changes.Kind.Value == customer.Regular && who.Kind != customer.Regular {
			changes.Kind.Set = false
			return ui.ErrorOf(customer.Convert(tx, who.ID, changes))
		}
		return ui.ErrorOf(customer.Update(tx, who.ID, changes))
	}
	return ui.Ask(&ui.Form{Fields: fields, Edits: true, Do: ui.Patch(update)}, notice), nil
}
