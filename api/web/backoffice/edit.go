package backoffice

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

func serveEditing(s *ui.Site) {
	s.Form("/customers/new", actor.Desk, newCustomerPage, ui.InTx(addCustomer))
	s.Form("/customers/:id/edit", actor.Desk, editPage, tab{s, ""}.run(func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		changes, err := changesOf(c, tx)
		if err != nil {
			return err
		}
		changes.Language.Set = changes.Language.Set && changes.Language.Value != string(who.Language) // or the locale's region would go
		if changes.Kind.Value == customer.Regular && who.Kind != customer.Regular {
			changes.Kind.Set = false
			return ui.ErrorOf(customer.Convert(tx, who.ID, changes))
		}
		return ui.ErrorOf(customer.Update(tx, who.ID, changes))
	}))
}

func recordForm(c *ui.Context, tx *postgres.Tx, who person) (ui.Form, error) {
	form := ui.Form{Submit: c.T("Save"), Fields: []ui.Field{
		{Name: "first_name", Label: c.T("First name"), Value: who.FirstName, Focus: c.Refusal == nil},
		{Name: "last_name", Label: c.T("Last name"), Value: who.LastName},
		{Name: "email", Label: c.T("Email"), Kind: ui.Email, Value: who.Email},
		{Name: "phone", Label: c.T("Phone"), Kind: ui.Phone, Value: who.Phone},
		{Name: "date_of_birth", Label: c.T("Date of birth"), Kind: ui.Date, Value: string(who.BirthDate)},
		{Name: "gender", Label: c.T("Gender"), Options: ui.Optional("", ui.Words(c, customer.Genders...)), Value: who.Gender},
		{Name: "language", Label: c.T("Language"), Options: ui.LanguageOptions(), Value: string(who.Language)},
		{Name: "kind", Label: c.T("Kind"), Options: ui.Words(c, customer.Regular, customer.Dependent, customer.Guest), Value: string(who.Kind)},
		{Name: "street", Label: c.T("Street"), Value: who.Street},
		{Name: "postal_code", Label: c.T("Postal code"), Value: who.PostalCode},
		{Name: "city", Label: c.T("City"), Value: who.City},
		{Name: "country", Label: c.T("Country"), Value: who.Country, Placeholder: c.Org.Region},
		{Name: "company", Label: c.T("Company"), Value: who.Company},
		{Name: "landline", Label: c.T("Landline"), Kind: ui.Phone, Value: who.Landline},
		{Name: "external_id", Label: c.T("External ID"), Value: who.ExternalID},
		{Name: "tags", Label: c.T("Tags"), Hint: c.T("Separate several with commas."), Value: strings.Join(who.Tags, ", ")},
	}}
	fields, fieldsErr := customfield.Current(tx)
	for i := range fields {
		form.Fields = append(form.Fields, customInput(&fields[i], who.CustomValues[fields[i].ID]))
	}
	outlets, err := ui.OptionsIn(tx.Table("outlets"))
	assigned := ui.Field{Name: "outlet_ids", Label: c.T("Outlets"), Kind: ui.Checkboxes, Options: outlets, Omit: len(outlets) < 2 || len(c.Actor.OutletIDs) > 0}
	for _, id := range who.OutletIDs {
		assigned.Values = append(assigned.Values, id.String())
	}
	form.Fields = append(form.Fields, assigned)
	for i := range form.Fields {
		form.Fields[i].Half = form.Fields[i].Kind != ui.Lines
	}
	return form, fault.First(fieldsErr, err)
}

var inputKinds = map[customfield.Type]ui.Kind{
	customfield.Textarea: ui.Lines, customfield.Date: ui.Date, customfield.Checkbox: ui.Checkbox,
	customfield.Select: ui.Select, customfield.Multiselect: ui.Checkboxes,
}

func customInput(f *customfield.Field, stored json.RawMessage) ui.Field {
	input := ui.Field{Name: f.ID.String(), Label: f.Label, Kind: inputKinds[f.Type], Value: string(stored), Omit: f.Type.Uploaded()}
	// A text or a list is decoded; a number or a truth value stands as it is written.
	_, _ = json.Unmarshal(stored, &input.Value), json.Unmarshal(stored, &input.Values)
	if f.Type == customfield.Select {
		input.Options = []ui.Option{{}}
	}
	for _, option := range f.Options {
		input.Options = append(input.Options, ui.Option{Value: option.Key, Label: option.Label})
	}
	return input
}

func changesOf(c *ui.Context, tx *postgres.Tx) (customer.Changes, error) {
	text := func(name string) patch.Field[string] { return ui.When(c.Form.Has(name), patch.To(c.Text(name))) }
	list := func(name string) patch.Field[[]string] { return ui.When(c.Form.Has(name), patch.To(c.List(name))) }
	fields, err := customfield.Current(tx)
	custom := customfield.Edit{Given: map[string]json.RawMessage{}}
	for _, f := range fields {
		if name := f.ID.String(); c.Form.Has(name) && f.Type == customfield.Multiselect {
			custom.Given[name], _ = json.Marshal(slices.DeleteFunc(slices.Clone(c.Values(name)), func(key string) bool { return key == "" }))
		} else if c.Form.Has(name) {
			custom.Given[name], _ = json.Marshal(c.Text(name))
		}
	}
	return customer.Changes{
		Kind: ui.When(c.Form.Has("kind"), patch.To(customer.Kind(c.Text("kind")))), FirstName: text("first_name"), LastName: text("last_name"),
		Email: text("email"), Phone: text("phone"), BirthDate: text("date_of_birth"), Gender: text("gender"), Language: text("language"),
		Street: text("street"), PostalCode: text("postal_code"), City: text("city"), Country: text("country"), Company: text("company"),
		Landline: text("landline"), ExternalID: text("external_id"), Tags: list("tags"), OutletIDs: list("outlet_ids"), Custom: patch.To(custom),
	}, err
}

// holder returns who has the address for which the form was refused, if the actor may see them.
func holder(c *ui.Context, tx *postgres.Tx) person {
	for _, medium := range []contact.Medium{contact.Email, contact.Phone} {
		if c.Refusal != nil && errors.Is(c.Refusal, medium.InUse()) {
			address, _ := contact.Parse(medium, c.Text(string(medium)), c.Org.Region) // it has passed once
			if found, err := customer.ByAddress(tx, address); err == nil {
				return found
			}
		}
	}
	return nil
}

func takenNotice(c *ui.Context, by person, more ...ui.Action) ui.Block {
	return ui.Notice{Tone: ui.Warn, Text: c.T("%s already has this email address or phone number.", nameOf(by)),
		Actions: append([]ui.Action{{Label: c.T("Open their record"), URL: customerURL(by.ID)}}, more...)}
}

func newCustomerPage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	blank := &customer.Customer{Language: c.Org.Language, Kind: cmp.Or(ui.When(c.Query("guardian") != "", customer.Dependent), customer.Regular)}
	fields, fieldsErr := customfield.Current(tx)
	blank.CustomValues = fields.WithDefaults(nil)
	form, err := recordForm(c, tx, blank)
	form.Fields = append(form.Fields, ui.Field{Name: "invite", Kind: ui.Checkbox, Label: c.T("Invite to the portal")})
	var notice ui.Block
	if existing := holder(c, tx); existing != nil {
		notice = takenNotice(c, existing)
		form.Fields = slices.Insert(form.Fields, 0, ui.Field{Name: "merge_into", Kind: ui.Radios, Label: c.T("Is it the same person?"), Options: []ui.Option{
			{Value: existing.ID.String(), Label: c.T("Yes: merge these details into their record")}, {Label: c.T("No: I will correct the details")},
		}})
	}
	return ui.FormPage(c.T("New customer"), "/admin/customers", form, notice), fault.First(fieldsErr, err)
}

func addCustomer(c *ui.Context, tx *postgres.Tx) error {
	id, err := c.Once(tx, func() (uuid.UUID, error) {
		changes, err := changesOf(c, tx)
		if err != nil {
			return uuid.Nil, err
		}
		var who person
		if existing := c.UUID("merge_into"); existing != uuid.Nil {
			who, err = merge.Absorb(tx, existing, changes)
		} else {
			guardian, _ := uuid.Parse(c.Query("guardian"))
			who, err = customer.Enter(tx, changes, ui.When(guardian != uuid.Nil, []uuid.UUID{guardian}))
		}
		if err != nil {
			return uuid.Nil, err
		}
		if c.Bool("invite") {
			_, err = c.App.Login.Invite(tx, who.ID)
		}
		return who.ID, err
	})
	return c.Done(err, customerURL(id), c.T("Saved."))
}

func editPage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	who, err := customer.Get(tx, c.ID("id"))
	if err != nil {
		return nil, err
	}
	form, err := recordForm(c, tx, who)
	var notice ui.Block
	if other := holder(c, tx); other != nil {
		notice = takenNotice(c, other, ui.Action{Label: c.T("Merge"), URL: mergeURL(who.ID, other.ID), Hidden: !c.Is(actor.Managers)})
	}
	return ui.FormPage(nameOf(who), customerURL(who.ID), form, notice), err
}
