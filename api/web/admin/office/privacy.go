package office

import (
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

const privacyPath ui.Path = "/admin/privacy"

func registerPrivacy(site *ui.Site) {
	site.Page(
		ui.Screen{Path: "/privacy", Title: "Privacy requests", Roles: actor.Admins, Show: showRequests},
		ui.Screen{
			Path:  "/privacy/:id",
			Title: "Erasure",
			Back:  string(privacyPath),
			Roles: actor.Admins,
			Show:  showErasure,
		},
	)
	site.Action(
		erasureAction("/restore", "Restore", site.App.Erasures.Restore),
		erasureAction("/hasten", "Erase now", erasure.Hasten),
	)
	site.Download("/privacy/:id/receipt", actor.Admins, downloadReceipt)
}

func erasureAction(path, label string, operation func(*postgres.Tx, uuid.UUID) error) ui.Screen {
	ask := func(c *ui.Context) []ui.Block {
		c.Page.Back = string(privacyPath.Row(c.ID("id")))
		return ui.Ask(&ui.Form{Submit: label, Quiet: true, Do: ui.On(c.ID("id"), operation)})
	}
	return ui.Screen{Path: "/privacy/:id" + path, Title: label, Roles: actor.Admins, Show: ui.Static(ask)}
}

func countdown(c *ui.Context, until time.Time) string {
	left := until.Sub(c.Now())
	if left > 48*time.Hour {
		return c.T("in %d days", int(math.Round(left.Hours()/24)))
	}
	return ui.When(left > 0, c.T("in %d h %d min", int(left.Hours()), int(left.Minutes())%60))
}

func showRequests(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	requests, pager, err := ui.Paged(c.Window("skip"), tx, erasure.Queue)
	if err != nil {
		return nil, err
	}
	ids := make([]uuid.UUID, len(requests))
	for i, r := range requests {
		ids[i] = r.CustomerID
	}
	links, err := customers.LinksTo(tx, ids)
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Kind", "Customer", "Status", "Date", "Due", "Legal deadline"},
		Pager:   pager, Empty: "No requests. Start one on a customer's page, under Consents & privacy.",
	}
	for _, r := range requests {
		kind := ui.Cell{Text: c.Word(r.Kind), URL: ui.When(r.ErasureID() != nil, string(privacyPath.Row(r.ID)))}
		var due, deadline ui.Cell
		if r.Open {
			due = ui.Cell{Text: c.Day(r.DueAt), Sub: countdown(c, r.DueAt)}
			deadline = ui.Cell{Text: c.Day(r.DeadlineAt), Sub: countdown(c, r.DeadlineAt)}
			deadline.Tone = ui.When(r.Overdue(tx.Now), ui.Bad)
		}
		table.Add(kind, links.To(r.CustomerID), ui.Status(c, r.Status), ui.Text(c.Time(r.CreatedAt)), due, deadline)
	}
	return []ui.Block{ui.Section("", table)}, nil
}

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
		here.Button(c.T("Restore"), "/restore").If(waiting),
		here.Button(c.T("Erase now"), "/hasten").Asking(c.T(ui.Irreversible)).In(ui.Bad).If(waiting),
	}
	person := ui.Cell{
		Text: e.CustomerID.String(),
		URL:  ui.When(e.Status == erasure.Restored, customers.URL(e.CustomerID)),
	}
	summary := ui.Card{Blocks: []ui.Block{ui.When[ui.Block](working, ui.Progress{Label: c.T("Working")}), ui.Facts{
		{Label: c.T("Customer"), Cell: person},
		ui.Is(c.T("By"), ui.Join(c.Word(e.RequestedBy), c.Time(e.CreatedAt))),
		ui.Is(c.T("Due"), ui.When(waiting, ui.Join(c.Time(e.DueAt), countdown(c, e.DueAt)))),
		ui.Is(c.T("Done"), c.Time(e.FinishedAt)),
	}}}
	if e.Receipt == nil {
		return []ui.Block{summary}, nil
	}
	var receipt erasure.Receipt
	if err := json.Unmarshal(e.Receipt, &receipt); err != nil {
		return nil, fmt.Errorf("read the receipt: %w", err)
	}
	var steps ui.Facts
	for _, step := range receipt.Steps {
		steps = append(steps, ui.Is(c.Word(step.Step), c.Number(step.Count)))
	}
	signed := ui.Section(c.T("Signed receipt"), steps, here.Link(c.T("Download"), "/receipt"))
	return []ui.Block{ui.Columns{summary, signed}}, nil
}

// signedReceipt is a receipt with all that is needed to check its signature, named as in the API.
type signedReceipt struct {
	Receipt   json.RawMessage `json:"receipt"`
	Signed    []byte          `json:"signed_receipt"`
	Signature []byte          `json:"signature"`
	PublicKey []byte          `json:"public_key"`
}

func downloadReceipt(c *ui.Context) error {
	e, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (*erasure.Erasure, error) {
		return erasure.List.One(tx, c.ID("id"), erasure.ErrNotFound)
	})
	if err != nil {
		return err
	}
	if e.Receipt == nil {
		return ui.ErrNotFound
	}
	signed := signedReceipt{
		Receipt: e.Receipt, Signed: e.Receipt, Signature: e.Signature, PublicKey: c.App.DB.Keys.PublicKey(),
	}
	content, err := json.MarshalIndent(signed, "", "  ")
	if err != nil {
		return fmt.Errorf("write the receipt: %w", err)
	}
	return c.Attach("erasure-"+e.ID.String()+".json", "application/json", content)
}
