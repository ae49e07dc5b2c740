package backoffice

import (
	"cmp"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
)

const consentSource = "admin"

var purposes = []consent.Purpose{consent.Marketing, consent.Email, consent.SMS, consent.WhatsApp, consent.Push, consent.DataProcessing, consent.Analytics}

func serveConsents(s *ui.Site) {
	t := tab{s, "/consents"}
	t.show(consents)
	t.form("/decide", actor.Desk, plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Record a decision"), Fields: []ui.Field{
			{Name: "purpose", Label: c.T("Purpose"), Options: ui.Words(c, purposes...), Value: c.Query("purpose"), Half: true},
			{Name: "granted", Label: c.T("Status"), Value: c.Query("granted"), Half: true,
				Options: []ui.Option{{Value: "true", Label: c.T("Granted")}, {Value: "false", Label: c.T("Not granted")}}},
			{Name: "note", Label: c.T("Note"), Hint: c.T("How and when did they tell you?")},
		}}
	}), func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		return ui.ErrorOf(consent.Decide(tx, who.ID, consentSource, consent.Purpose(c.Text("purpose")), c.Bool("granted"), consent.Evidence{Note: c.Text("note")}))
	})
	t.form("/accept/:item", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		text, err := postgres.One[consent.Text](tx.Where("id = ?", c.ID("item")), consent.ErrTextNotFound)
		if err != nil {
			return ui.Form{}, err
		}
		return ui.Form{Submit: c.T("Record acceptance"), Fields: []ui.Field{
			{Kind: ui.Heading, Label: ui.Join(text.Title, text.Version)},
			{Name: "signature", Label: c.T("Signed by"), Hint: text.Body, Required: true},
		}}, nil
	}, func(c *ui.Context, tx *postgres.Tx, who person, id uuid.UUID) error {
		return ui.ErrorOf(consent.Accept(tx, who.ID, id, consentSource, consent.Evidence{Signature: c.Text("signature")}))
	})
	s.Post("/customers/:id/consents/export", actor.Admins, func(c *ui.Context) error {
		e, link, err := c.App.Exports.Request(c.Context(), c.ID("id"))
		if err != nil {
			return err
		}
		// The link is not kept anywhere, so this page answers the POST itself.
		return c.Show(&ui.Page{Title: c.T("Export their data"), Back: customerURL(e.CustomerID) + "/consents", Blocks: []ui.Block{ui.Card{
			Narrow: true, Text: c.T("This link works once, until %s. Download it, or pass it on.", c.Time(e.ExpiresAt)),
			Blocks: []ui.Block{ui.Paragraph(link), ui.Buttons{{Label: c.T("Download"), URL: link, Tone: ui.Good}, c.WorkflowLink(export.Workflow.ID(e.ID))}},
		}}})
	})
	s.Form("/customers/:id/consents/erase", actor.Admins, t.view(plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Erase this customer"), Danger: true, Confirm: c.T("Erase this person's data?"), Fields: []ui.Field{
			{Name: "reason", Label: c.T("Reason")},
			{Name: "immediate", Kind: ui.Checkbox, Label: c.T("At once"), Hint: c.T("Otherwise they are hidden now, and can be restored until %s.", c.Day(c.Now().Add(c.App.Config.ErasureGrace)))},
		}}
	})), ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
		id, err := c.Once(tx, func() (uuid.UUID, error) {
			e, err := c.App.Erasures.Request(tx, erasure.Request{CustomerID: c.ID("id"), Immediate: c.Bool("immediate"), Reason: c.Text("reason")})
			return cmp.Or(e, new(erasure.Erasure)).ID, err
		})
		return c.Done(err, "/admin/privacy/"+id.String(), "")
	}))
}

func decision(c *ui.Context, granted bool) ui.Cell {
	if granted {
		return ui.Cell{Text: c.T("Granted"), Tone: ui.Good}
	}
	return ui.Cell{Text: c.T("Not granted"), Tone: ui.Plain}
}

func consents(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	here := at(who, "/consents")
	state, stateErr := consent.Current(tx, who.ID)
	current := ui.Table{Columns: []string{c.T("Purpose"), c.T("Status"), ""}}
	for _, purpose := range purposes {
		granted := state.Granted(purpose)
		current.Add(ui.Text(c.Word(purpose)), decision(c, granted), ui.Do(here.link(c.T("Edit"), fmt.Sprintf("/decide?purpose=%s&granted=%t", purpose, !granted), true)))
	}
	outstanding, termsErr := consent.Outstanding(tx, who.ID)
	for _, text := range outstanding {
		current.Add(ui.Cell{Text: cmp.Or(text.Title, c.Word(text.Kind)), Sub: text.Version}, ui.Status(c, "pending"),
			ui.Do(at(who, "/consents/accept").item(text.ID).link(c.T("Record acceptance"), "", true)))
	}
	decisions, next, err := pageOf[consent.Consent](c, of(tx, who), "skip")
	history := ui.Table{Columns: []string{c.T("Purpose"), c.T("Status"), c.T("Date")}, Next: next}
	for _, d := range decisions {
		proof, proofErr := vault.Peek[consent.Proof](tx, d.Proof)
		err = fault.First(err, proofErr)
		history.Add(ui.Cell{Text: c.Word(d.Purpose), Sub: ui.Join(d.Version, proof.Signature, proof.Note)}, decision(c, d.Granted), ui.Cell{Text: c.Time(d.DecidedAt), Sub: c.Word(d.Source)})
	}
	privacy := ui.Section(c.T("Privacy requests"), ui.Buttons{
		here.post(c.T("Export their data"), "/export", "", true), {Label: c.T("Erase this customer"), URL: string(here) + "/erase", Tone: ui.Bad},
	})
	return []ui.Block{ui.Columns{ui.Stack{ui.Section(c.T("Consents"), current), ui.When[ui.Block](c.Is(actor.Admins), privacy)}, ui.Section(c.T("History"), history)}},
		fault.First(stateErr, termsErr, err)
}
