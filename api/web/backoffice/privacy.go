package backoffice

import (
	"cmp"
	"encoding/json"
	"math"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

func servePrivacy(s *ui.Site) {
	s.Page("/privacy", actor.Admins, privacyList)
	s.Page("/privacy/:id", actor.Admins, erasurePage)
	for path, change := range map[string]func(*postgres.Tx, uuid.UUID) error{"restore": s.App.Erasures.Restore, "hasten": erasure.Hasten} {
		s.Post("/privacy/:id/"+path, actor.Admins, ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
			return c.Done(change(tx, c.ID("id")), "/admin/privacy/"+c.ID("id").String(), "")
		}))
	}
	s.Get("/privacy/:id/receipt", actor.Admins, downloadReceipt)
}

func countdown(c *ui.Context, until time.Time) string {
	left := until.Sub(c.Now())
	if left > 48*time.Hour {
		return c.T("in %d days", int(math.Round(left.Hours()/24)))
	}
	return ui.When(left > 0, c.T("in %d h %d min", int(left.Hours()), int(left.Minutes())%60))
}

func privacyList(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	requests, next, requestsErr := pageOf[erasure.PrivacyRequest](c, tx.Order("open DESC, CASE WHEN open THEN deadline_at END, created_at DESC, id"), "skip")
	ids := make([]uuid.UUID, len(requests))
	for i, r := range requests {
		ids[i] = r.CustomerID
	}
	called, err := customerNames(tx, ids)
	table := ui.Table{Next: next, Empty: c.T("No requests. Start one on a customer's page, under Consents & privacy."), Columns: []string{
		c.T("Kind"), c.T("Customer"), c.T("Status"), c.T("Date"), c.T("Due"), c.T("Legal deadline"),
	}}
	for _, r := range requests {
		deadline := ui.Cell{Text: c.Day(r.DeadlineAt), Sub: countdown(c, r.DeadlineAt), Tone: ui.When(r.Overdue(tx.Now), ui.Bad)}
		table.Add(ui.Cell{Text: c.Word(r.Kind), URL: ui.When(r.ErasureID() != nil, "/admin/privacy/"+r.ID.String())}, called.link(r.CustomerID),
			ui.Status(c, r.Status), ui.Text(c.Time(r.CreatedAt)), ui.When(r.Open, ui.Cell{Text: c.Day(r.DueAt), Sub: countdown(c, r.DueAt)}), ui.When(r.Open, deadline))
	}
	return &ui.Page{Title: c.T("Privacy requests"), Blocks: []ui.Block{ui.Section("", table)}}, fault.First(requestsErr, err)
}

func erasureOf(c *ui.Context, tx *postgres.Tx) (*erasure.Erasure, error) {
	return postgres.One[erasure.Erasure](tx.Where("id = ?", c.ID("id")), erasure.ErrNotFound)
}

func erasurePage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	e, err := erasureOf(c, tx)
	if err != nil {
		return nil, err
	}
	here := actionsAt("/admin/privacy").item(e.ID)
	waiting := e.Status == erasure.Scheduled && e.DueAt.After(tx.Now)
	working := e.Status == erasure.Running || e.Status == erasure.Scheduled && !waiting
	summary := ui.Card{Blocks: []ui.Block{ui.When[ui.Block](working, ui.Progress{Label: c.T("Working")}), ui.Facts{
		{Label: c.T("Customer"), Cell: ui.Cell{Text: e.CustomerID.String(), URL: ui.When(e.Status == erasure.Restored, customerURL(e.CustomerID))}},
		ui.Is(c.T("By"), ui.Join(c.Word(e.RequestedBy), c.Time(e.CreatedAt))),
		ui.Is(c.T("Due"), ui.When(waiting, ui.Join(c.Time(e.DueAt), countdown(c, e.DueAt)))),
		ui.Is(c.T("Done"), c.Time(e.FinishedAt)),
	}}}
	page := &ui.Page{Title: c.T("Erasure"), Back: "/admin/privacy", Poll: working, Badges: []ui.Cell{ui.Status(c, e.Status)}, Blocks: []ui.Block{summary}, Actions: []ui.Action{
		c.WorkflowLink(erasure.Workflow.ID(e.ID)),
		here.post(c.T("Restore"), "/restore", "", waiting),
		{Label: c.T("Erase now"), URL: string(here) + "/hasten", Post: true, Tone: ui.Bad, Confirm: irreversible(c), Hidden: !waiting},
	}}
	if e.Receipt == nil {
		return page, nil
	}
	var receipt erasure.Receipt
	err = json.Unmarshal(e.Receipt, &receipt)
	var steps ui.Facts
	for _, step := range receipt.Steps {
		steps = append(steps, ui.Is(c.Word(step.Step), c.Number(step.Count)))
	}
	page.Blocks = []ui.Block{ui.Columns{summary, ui.Section(c.T("Signed receipt"), steps, here.link(c.T("Download"), "/receipt", true))}}
	return page, err
}

// downloadReceipt gives the receipt with all that is needed to check its signature, named as in the API.
func downloadReceipt(c *ui.Context) error {
	e, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (*erasure.Erasure, error) { return erasureOf(c, tx) })
	if err != nil || e.Receipt == nil {
		return cmp.Or[error](err, ui.ErrNotFound)
	}
	content, err := json.MarshalIndent(struct {
		Receipt   json.RawMessage `json:"receipt"`
		Signed    []byte          `json:"signed_receipt"`
		Signature []byte          `json:"signature"`
		PublicKey []byte          `json:"public_key"`
	}{e.Receipt, e.Receipt, e.Signature, c.App.DB.Keys.PublicKey()}, "", "  ")
	if err != nil {
		return err
	}
	return c.Attach("erasure-"+e.ID.String()+".json", "application/json", content)
}
