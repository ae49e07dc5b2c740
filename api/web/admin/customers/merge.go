package customers

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

func mergeURL(source, target uuid.UUID) string { return URL(source) + "/merge/" + target.String() }

func registerMerging(site *ui.Site) {
	site.Page(
		tab{site: site}.screen("/merge", actor.Managers, pickDouble),
		ui.Screen{Path: "/merges/:id", Title: "Merge", Back: duplicatesURL, Roles: actor.Managers, Show: showMerge},
	)
	site.Action(ui.Screen{
		Path: "/customers/:id/merge/:item", Title: "Merge", Back: duplicatesURL, Roles: actor.Managers, Show: askMerge,
	})
}

func pickDouble(c *ui.Context, tx *postgres.Tx, who *customer.Customer) ([]ui.Block, error) {
	c.Page.Title = c.T("Merge")
	return picker(c, tx, who.ID, func(other uuid.UUID) ui.Cell {
		return ui.Do(ui.Action{Label: c.T("Compare"), URL: mergeURL(other, who.ID)})
	})
}

func askMerge(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	source, err := customer.Get(tx, c.ID("id"))
	if err != nil {
		return nil, err
	}
	target, err := customer.Get(tx, c.ID("item"))
	if err != nil {
		return nil, err
	}
	custom, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	c.Page.Actions = []ui.Action{{Label: c.T("Swap sides"), URL: mergeURL(target.ID, source.ID)}}
	blocks := []ui.Block{ui.Columns{
		mergeSide(c, c.T("This record stays"), target), mergeSide(c, c.T("This record is merged into it"), source),
	}}
	plan := merge.Plan{SourceID: source.ID, TargetID: target.ID}
	err = c.App.Merges.Preview(tx, plan, func(outcome merge.Outcome) error {
		for _, warning := range outcome.Warnings {
			blocks = append(blocks, ui.Notice{Tone: ui.Warn, Text: c.T(mergeWarnings[warning])})
		}
		if outcome.LoginHeld {
			blocks = append(blocks, ui.Notice{Tone: ui.Warn, Text: c.T(
				"The login has confirmed no address of the record that stays. It is logged out, " +
					"and needs a code to get back in.")})
		}
		choices := ui.Card{
			ID: "choices", Title: c.T("What to keep"),
			Text:   c.T("Gaps are filled from the other record, and all history moves along."),
			Blocks: []ui.Block{mergeForm(c, source, target, outcome.Conflicts, custom)},
		}
		blocks = append(blocks, ui.Columns{choices, ui.Section(c.T("What moves"), countsOf(c, outcome.Counts))})
		return nil
	})
	if fault.Has(err, fault.Invalid) || fault.Has(err, fault.Conflict) || fault.Has(err, fault.Blocked) {
		return append(blocks, ui.Notice{Tone: ui.Bad, Text: c.Explain(err)}), nil
	}
	return blocks, err
}

var mergeWarnings = map[merge.Warning]string{
	merge.SamePlan:  ui.Key("Both have the same membership. Both go on being billed until you end one."),
	merge.SameClass: ui.Key("Both are booked into the same class. Both bookings stay until you cancel one."),
	merge.HouseholdMoves: ui.Key(
		"The merged record heads a household. Its members move to the other, and it is removed."),
}

func mergeSide(c *ui.Context, title string, who *customer.Customer) ui.Card {
	name := ui.Fact{Label: c.T("Name"), Cell: linkTo(who)}
	name.Tags = who.Tags
	return ui.Section(title, append(ui.Facts{name}, recordOf(c, who)...))
}

const choicePrefix = "keep_"

func conflictLabel(c *ui.Context, custom customfield.Set, conflict merge.Conflict) string {
	if field := custom.Find(conflict.Field); field != nil && field.ID.String() == conflict.Field {
		return field.Label
	}
	return c.Term(conflict.Field)
}

func mergeForm(
	c *ui.Context, source, target *customer.Customer, conflicts []merge.Conflict, custom customfield.Set,
) *ui.Form {
	var fields []form.Field
	loginDecides := merge.Choices{}.KeepEmailOfLogin(source, target)
	for _, conflict := range conflicts {
		field := form.Of(form.Radios, choicePrefix+conflict.Field).With(string(conflict.Chosen))
		ours, theirs := textOf(c, conflict.Field, conflict.Target), textOf(c, conflict.Field, conflict.Source)
		switch {
		case conflict.Field == "account_id":
			field.Caption, field.Hint = c.T("Login"), ui.Key("The other login stops working.")
			ours, theirs = cmp.Or(target.Email, target.Phone), cmp.Or(source.Email, source.Phone)
		case conflict.Field == string(contact.Email) && loginDecides:
			field = form.Set(form.Group, conflict.Field).As("The email address of the login is kept.")
		default:
			field.Caption = conflictLabel(c, custom, conflict)
		}
		field.Options = []ui.Option{
			{Value: string(merge.Target), Label: ours}, {Value: string(merge.Source), Label: theirs},
		}
		fields = append(fields, field)
	}
	request := func(tx *postgres.Tx, chosen map[string]merge.Side) (uuid.UUID, error) {
		plan := merge.Plan{SourceID: source.ID, TargetID: target.ID, Choices: merge.Choices{}}
		for name, side := range chosen {
			plan.Choices[strings.TrimPrefix(name, choicePrefix)] = side
		}
		plan.Choices.KeepEmailOfLogin(source, target)
		m, err := c.App.Merges.Request(tx, plan)
		if err != nil {
			return uuid.Nil, err
		}
		return m.ID, nil
	}
	return &ui.Form{
		Submit: "Merge for good", Confirm: ui.Irreversible, Quiet: true, Fields: fields,
		Do: ui.Create(request, func(id uuid.UUID) string { return "/admin/merges/" + id.String() }),
	}
}

func showMerge(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	m, err := merge.List.One(tx, c.ID("id"), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	c.Page.Actions = []ui.Action{c.WorkflowLink(merge.Workflow.ID(m.ID))}
	switch m.Status {
	case merge.Refused:
		return []ui.Block{ui.Notice{Tone: ui.Bad, Text: c.Explain(m.Refusal)}}, nil
	case merge.Completed:
		open := ui.Action{Label: c.T("Open their record"), URL: URL(m.CustomerID)}
		return []ui.Block{
			ui.Notice{Tone: ui.Good, Text: c.T("The records are merged."), Actions: []ui.Action{open}},
			ui.Card{Narrow: true, Title: c.T("What moves"), Blocks: []ui.Block{countsOf(c, m.Counts)}},
		}, nil
	default:
		c.Page.Poll = true
		return []ui.Block{ui.Section("", ui.Progress{Label: c.T("Working")})}, nil
	}
}
