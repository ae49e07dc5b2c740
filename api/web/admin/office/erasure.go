package office

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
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
	)
	summary := ui.Card{
		Text:   ui.When(waiting, c.T(effects.NotRestored)),
		Blocks: []ui.Block{ui.When[ui.Block](working, ui.Progress{Label: c.T("Working")}), facts},
	}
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
