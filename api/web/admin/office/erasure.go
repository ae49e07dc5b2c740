package office

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/campaign"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/group"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

func showErasure(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	e, err := erasure.List.One(tx, c.ID("id"), erasure.ErrNotFound)
	if err != nil {
		return nil, err
	}
	here := privacyPath.Row(e.ID)
	waiting := e.Status == erasure.Scheduled && e.DueAt.After(tx.Now)
	working := e.Status == erasure.Running || e.Status == erasure.Scheduled && !waiting
	c.Page.Poll, c.Page.Badges = working, []ui.Cell{ui.Status(c, e.Status)}
	c.Page.Actions = []ui.Action{
		c.WorkflowLink(erasure.Workflow.ID(e.ID)),
		here.Previewing(c.T("Restore"), "/restore").If(waiting),
		here.Button(c.T("Erase now"), "/hasten").Asking(c.T(ui.Irreversible)).In(ui.Bad).If(waiting),
	}
	facts, err := subjectFacts(c, tx, e)
	if err != nil {
		return nil, err
	}
	facts = append(facts,
		ui.Is(c.T("By"), ui.Join(c.Word(e.RequestedBy), c.Time(e.CreatedAt))),
		ui.Is(c.T("Due"), ui.When(waiting, ui.Join(c.Time(e.DueAt), countdown(c, e.DueAt)))),
		ui.Is(c.T("Done"), c.Time(e.FinishedAt)),
		ui.Is(c.T("Reason"), ui.When(e.Dormant, c.T("Retention periods"))),
		ui.Fact{Label: c.T("Signed receipt"), Cell: ui.When(e.Status != erasure.Restored,
			ui.Cell{Text: c.T("The link for the person"), URL: c.App.Erasures.ReceiptLink(tx, e)})},
	)
	summary := ui.Card{
		Text:   ui.When(waiting, c.T(effects.NotRestored)),
		Blocks: []ui.Block{ui.When[ui.Block](working, ui.Progress{Label: c.T("Working")}), facts},
	}
	if e.Receipt == nil {
		return []ui.Block{summary}, nil
	}
	signed, err := e.Signed(tx)
	if err != nil {
		return nil, err
	}
	mentions, err := mentionsCard(c, tx, signed.Receipt.Mentions)
	receipt := effects.Receipt(c, signed, here.Link(c.T("Download"), "/receipt"))
	return []ui.Block{mentions, ui.Columns{ui.Stack{summary, effects.Remains(c, signed.Receipt)}, receipt}}, err
}

// mentioning has the rows that can name a person, by entity, and the list under which each has a page, if it has one.
var mentioning = map[string]struct {
	path  ui.Path
	names func(*postgres.Tx) ([]postgres.Named, error)
}{
	"segment":          {"/admin/segments", segment.List.Names},
	"campaign":         {"/admin/campaigns", campaign.List.Names},
	"automation":       {"/admin/automations", automation.List.Names},
	"message_template": {"/admin/settings/templates", message.TemplateList.Names},
	"tag":              {"/admin/settings/tags", tag.List.Names},
	"community":        {"", group.Communities.Names},
}

// mentionsCard lists the texts that named the person, as far as they still exist.
func mentionsCard(c *ui.Context, tx *postgres.Tx, mentions []erasure.Mention) (ui.Block, error) {
	table := ui.Table{Columns: []string{"Name", "Kind"}}
	for _, m := range mentions {
		kind := mentioning[m.Entity]
		name := ui.Text(m.ID.String())
		if kind.names != nil {
			rows, err := kind.names(tx)
			if err != nil {
				return nil, err
			}
			i := slices.IndexFunc(rows, func(row postgres.Named) bool { return row.ID == m.ID })
			if i < 0 {
				continue
			}
			name = ui.Cell{Text: rows[i].Name, URL: ui.When(kind.path != "", string(kind.path.Row(m.ID)))}
		}
		table.Add(name, ui.Text(c.Term(m.Entity)))
	}
	advice := ui.Notice{
		Tone: ui.Warn, Text: c.T("These named the person when they were erased. Change or delete each."),
	}
	return ui.When[ui.Block](table.Rows != nil, ui.Card{Blocks: []ui.Block{advice, table}}), nil
}

// subjectFacts says whom an erasure is about, as far as that can still be told, and which dependents go along.
func subjectFacts(c *ui.Context, tx *postgres.Tx, e *erasure.Erasure) (ui.Facts, error) {
	subject, err := erasure.SubjectOf(tx, e)
	if err != nil {
		return nil, err
	}
	links, err := customers.LinksTo(tx, []uuid.UUID{e.CustomerID})
	if err != nil {
		return nil, err
	}
	person, visible := links[e.CustomerID]
	if !visible {
		person = ui.Cell{Text: cmp.Or(subject.Name, e.CustomerID.String()), Sub: ui.Join(subject.Email, subject.Phone)}
	}
	facts := ui.Facts{{Label: c.T("Customer"), Cell: person}, ui.Is(c.T("Reason"), subject.Reason)}
	along, err := erasure.Along(e.ID).All(tx)
	if err != nil {
		return nil, err
	}
	for i := range along {
		dependent, err := erasure.SubjectOf(tx, &along[i])
		if err != nil {
			return nil, err
		}
		link := ui.Cell{
			Text: cmp.Or(dependent.Name, c.Word(along[i].Status)), URL: string(privacyPath.Row(along[i].ID)),
		}
		facts = append(facts, ui.Fact{Label: c.T("Dependent"), Cell: link})
	}
	return facts, nil
}

func downloadReceipt(c *ui.Context) error {
	return effects.DownloadReceipt(c, func(tx *postgres.Tx) (*erasure.Erasure, error) {
		return erasure.List.One(tx, c.ID("id"), erasure.ErrNotFound)
	})
}
