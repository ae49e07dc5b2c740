package backoffice

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

func mergeURL(source, target uuid.UUID) string {
	return customerURL(source) + "/merge/" + target.String()
}

func serveDuplicates(s *ui.Site) {
	s.Page("/duplicates", actor.Desk, duplicateList)
	s.Post("/duplicates/scan", actor.Managers, ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
		return c.Done(merge.RequestDuplicateScan(tx), "/admin/duplicates", c.T("The search has begun. Reload this page in a moment."))
	}))
	for path, decide := range map[string]func(*postgres.Tx, uuid.UUID) error{"dismiss": merge.DismissDuplicate, "reopen": merge.ReopenDuplicate} {
		s.Post("/duplicates/:id/"+path, actor.Desk, ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
			return c.Done(decide(tx, c.ID("id")), "/admin/duplicates", c.T("Saved."))
		}))
	}
	s.Page("/customers/:id/merge", actor.Managers, mergePicker)
	s.Form("/customers/:id/merge/:item", actor.Managers, mergePage, mergeCustomers)
	s.Page("/merges/:id", actor.Managers, mergeProgress)
}

func duplicateList(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	if err := merge.RefreshDuplicates(tx); err != nil {
		return nil, err
	}
	dismissed := c.Query("show") == "dismissed"
	pairs, next, pairsErr := pageOf[merge.Duplicate](c, tx.Where("(dismissed_at IS NOT NULL) = ?", dismissed).Order("score DESC, id"), "skip")
	var ids postgres.Array[uuid.UUID]
	for _, pair := range pairs {
		ids = append(ids, pair.CustomerID, pair.OtherID)
	}
	people, err := postgres.All[customer.Customer](tx.Where("id = ANY (?)", ids))
	cells := map[uuid.UUID]ui.Cell{}
	for i := range people {
		who := &people[i]
		cells[who.ID] = ui.Cell{Text: nameOf(who), URL: customerURL(who.ID), Sub: ui.Join(who.Email, who.Phone, c.Day(who.BirthDate))}
	}
	table := ui.Table{Columns: []string{c.T("Customer"), c.T("May be the same as"), c.T("Reason"), ""}, Next: next, Empty: ui.When(!dismissed, c.T("No duplicates found. Kith looks again every day."))}
	for _, pair := range pairs {
		row := actionsAt("/admin/duplicates").item(pair.ID)
		table.Add(cells[pair.CustomerID], cells[pair.OtherID], ui.Cell{Text: strconv.Itoa(pair.Score) + " %", Tags: wordList(c, pair.Reasons)}, ui.Do(
			ui.Action{Label: c.T("Compare"), URL: mergeURL(pair.OtherID, pair.CustomerID), Hidden: !c.Is(actor.Managers)},
			row.post(c.T("Not the same"), "/dismiss", "", !dismissed), row.post(c.T("Restore"), "/reopen", "", dismissed),
		))
	}
	return &ui.Page{
		Title: c.T("Duplicates"), Blocks: []ui.Block{ui.Section("", table)},
		Actions: []ui.Action{actionsAt("/admin/duplicates").post(c.T("Search now"), "/scan", "", c.Is(actor.Managers))},
		Tabs: []ui.Tab{
			{Label: c.T("Suggested"), URL: "/admin/duplicates", Current: !dismissed},
			{Label: c.T("Not the same"), URL: "/admin/duplicates?show=dismissed", Current: dismissed},
		},
	}, fault.First(pairsErr, err)
}

func mergePicker(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	who, err := customer.Get(tx, c.ID("id"))
	if err != nil {
		return nil, err
	}
	search, err := picker(c, tx, who.ID, func(other uuid.UUID) ui.Cell {
		return ui.Do(ui.Action{Label: c.T("Compare"), URL: mergeURL(other, who.ID)})
	})
	return &ui.Page{Title: c.T("Merge"), Subtitle: nameOf(who), Back: customerURL(who.ID), Blocks: []ui.Block{search}}, err
}

const choicePrefix = "keep_"

func mergePage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	source, sourceErr := customer.Get(tx, c.ID("id"))
	target, targetErr := customer.Get(tx, c.ID("item"))
	fields, err := customfield.Current(tx)
	if err := fault.First(sourceErr, targetErr, err); err != nil {
		return nil, err
	}
	side := func(title string, who person) ui.Card {
		return ui.Section(title, append(ui.Facts{{Label: c.T("Name"), Cell: ui.Cell{Text: nameOf(who), URL: customerURL(who.ID), Tags: who.Tags}}}, recordOf(c, who)...))
	}
	page := &ui.Page{
		Title: c.T("Merge"), Back: "/admin/duplicates", Actions: []ui.Action{{Label: c.T("Swap sides"), URL: mergeURL(target.ID, source.ID)}},
		Blocks: []ui.Block{ui.Columns{side(c.T("This record stays"), target), side(c.T("This record is merged into it"), source)}},
	}
	err = c.App.Merges.Preview(tx, merge.Plan{SourceID: source.ID, TargetID: target.ID}, func(outcome merge.Outcome) error {
		form := ui.Form{Submit: c.T("Merge for good"), Confirm: irreversible(c), Cancel: page.Back}
		for _, conflict := range outcome.Conflicts {
			label := c.Word(conflict.Field)
			if field := fields.Find(conflict.Field); field != nil && field.ID.String() == conflict.Field {
				label = field.Label
			}
			form.Fields = append(form.Fields, ui.Field{Name: choicePrefix + conflict.Field, Kind: ui.Radios, Label: label, Value: string(conflict.Chosen), Options: []ui.Option{
				{Value: string(merge.Target), Label: textOf(c, conflict.Field, conflict.Target)}, {Value: string(merge.Source), Label: textOf(c, conflict.Field, conflict.Source)},
			}})
		}
		for _, warning := range outcome.Warnings {
			page.Blocks = append(page.Blocks, ui.Notice{Tone: ui.Warn, Text: map[merge.Warning]string{
				merge.SamePlan:  c.T("Both have the same membership. Both go on being billed until you end one."),
				merge.SameClass: c.T("Both are booked into the same class. Both bookings stay until you cancel one."),
			}[warning]})
		}
		page.Blocks = append(page.Blocks, ui.Columns{
			ui.Card{ID: "choices", Title: c.T("What to keep"), Text: c.T("Gaps are filled from the other record, and all history moves along."), Blocks: []ui.Block{form}},
			ui.Section(c.T("What moves"), countsOf(c, outcome.Counts)),
		})
		return nil
	})
	if kind := fault.From(err).Kind; kind == fault.Invalid || kind == fault.Conflict || kind == fault.Blocked {
		page.Blocks, err = append(page.Blocks, ui.Notice{Tone: ui.Bad, Text: c.Explain(err)}), nil
	}
	return page, err
}

func mergeCustomers(c *ui.Context) error {
	plan := merge.Plan{SourceID: c.ID("id"), TargetID: c.ID("item"), Choices: merge.Choices{}}
	for name := range c.Form {
		if field, chosen := strings.CutPrefix(name, choicePrefix); chosen {
			plan.Choices[field] = merge.Side(c.Text(name))
		}
	}
	return c.Tx(func(tx *postgres.Tx) error {
		id, err := c.Once(tx, func() (uuid.UUID, error) {
			m, err := c.App.Merges.Request(tx, plan)
			return cmp.Or(m, new(merge.Merge)).ID, err
		})
		return c.Done(err, "/admin/merges/"+id.String(), "")
	})
}

func mergeProgress(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	m, err := postgres.One[merge.Merge](tx.Where("id = ?", c.ID("id")), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	page := &ui.Page{Title: c.T("Merge"), Back: "/admin/duplicates", Actions: []ui.Action{c.WorkflowLink(merge.Workflow.ID(m.ID))}}
	switch m.Status {
	case merge.Pending:
		page.Poll, page.Blocks = true, []ui.Block{ui.Section("", ui.Progress{Label: c.T("Working")})}
	case merge.Refused:
		page.Blocks = []ui.Block{ui.Notice{Tone: ui.Bad, Text: c.Explain(m.Refusal)}}
	case merge.Completed:
		page.Blocks = []ui.Block{
			ui.Notice{Tone: ui.Good, Text: c.T("The records are merged."), Actions: []ui.Action{{Label: c.T("Open their record"), URL: customerURL(m.CustomerID)}}},
			ui.Card{Narrow: true, Title: c.T("What moves"), Blocks: []ui.Block{countsOf(c, m.Counts)}},
		}
	}
	return page, nil
}
