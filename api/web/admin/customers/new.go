package customers

import (
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

func askNew(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	custom, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	blank := &customer.Customer{
		Language:     c.Org.Language,
		Kind:         customer.Regular,
		CustomValues: custom.WithDefaults(nil),
	}
	var guardians []uuid.UUID
	if id, err := uuid.Parse(c.Query("guardian")); err == nil {
		guardian, err := customer.Get(tx, id)
		if err != nil {
			return nil, err
		}
		c.Page.Title, c.Page.Subtitle, c.Page.Back = c.T("New dependent"), guardian.DisplayName(), URL(id)
		blank.Kind, guardians = customer.Dependent, []uuid.UUID{id}
	}
	fields, err := recordFields(c, tx, blank)
	if err != nil {
		return nil, err
	}
	notice, samePerson, err := askSamePerson(c, tx, custom, guardians != nil)
	if err != nil {
		return nil, err
	}
	invite := form.Of(form.Check, "invite").As("Invite to the portal")
	return ui.Ask(&ui.Form{
		Fields: slices.Concat(samePerson, fields, []form.Field{invite}), Done: "Added.",
		Do: ui.Create(func(tx *postgres.Tx, in recordInput) (uuid.UUID, error) {
			return addCustomer(c, tx, in, guardians)
		}, URL),
	}, notice), nil
}

// askSamePerson returns what to say and to ask if the form was refused for an address that someone else has.
func askSamePerson(
	c *ui.Context, tx *postgres.Tx, custom customfield.Set, hasGuardian bool,
) (ui.Block, []form.Field, error) {
	replace := form.Of(form.Check, "replace").As("Replace what differs with the new details")
	existing := holder(c, tx)
	switch {
	case hasGuardian || c.Form.Get("kind") == string(customer.Dependent):
		// A child who is entered with a parent's address is not that parent.
		hint := ui.Notice{Tone: ui.Warn, Text: c.T("A dependent needs no email address or phone. Leave those empty.")}
		return ui.When[ui.Block](existing != nil, hint), nil, nil
	case existing == nil: // the answer is read before it is known that the question was asked
		answered := c.Form.Has("merge_into") && c.Refusal == nil
		return nil, []form.Field{form.Of(form.Hidden, "merge_into").IfGiven(), replace.OnlyIf(answered)}, nil
	}
	var in recordInput
	if err := c.Read(&in); err != nil {
		return nil, nil, err
	}
	differences, err := merge.Differences(tx, existing, in.changes())
	if err != nil {
		return nil, nil, err
	}
	var lines []string
	for _, d := range differences {
		lines = append(lines, c.T("%s is %s in their record, and %s here.",
			conflictLabel(c, custom, d), textOf(c, d.Field, d.Target), textOf(c, d.Field, d.Source)))
	}
	return takenNotice(c, existing), []form.Field{
		form.Of(form.Radios, "merge_into",
			ui.Option{Value: existing.ID.String(), Label: c.T("Yes: merge these details into their record")},
			ui.Option{Label: c.T("No: I will correct the details")},
		).As("Is it the same person?"),
		replace.Noted(strings.Join(lines, " ")).OnlyIf(len(lines) > 0),
	}, nil
}

func addCustomer(c *ui.Context, tx *postgres.Tx, in recordInput, guardians []uuid.UUID) (uuid.UUID, error) {
	var (
		who *customer.Customer
		err error
	)
	changes := in.changes()
	changes.Custom.Set = true // so that a required field is asked for
	if existing := given[uuid.UUID](in, "merge_into"); existing.Set {
		winner := merge.Target
		if given[bool](in, "replace").Value {
			winner = merge.Source
		}
		who, err = merge.Absorb(tx, existing.Value, changes, winner)
	} else {
		who, err = customer.Enter(tx, changes, guardians)
	}
	if err != nil {
		return uuid.Nil, err
	}
	if given[bool](in, "invite").Value {
		return who.ID, ui.ErrorOf(c.App.Login.Invite(tx, who.ID))
	}
	return who.ID, nil
}
