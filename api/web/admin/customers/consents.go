package customers

import (
	"cmp"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
)

const consentSource = "admin"

var purposes = []consent.Purpose{
	consent.Marketing, consent.Email, consent.SMS, consent.WhatsApp, consent.Push, consent.DataProcessing,
	consent.Analytics,
}

func registerConsents(site *ui.Site) {
	t := tab{site: site, path: "/consents"}
	t.show(parts(beside(stacked(consentsCard, privacyCard), consentHistory)))
	t.action("/decide", actor.Desk, static(askDecision))
	t.action("/accept/:item", actor.Desk, askAcceptance)
	t.action("/export", actor.Admins, static(askExport))
	t.action("/erase", actor.Admins, static(askErasure))
}

func askDecision(c *ui.Context, who *customer.Customer) *ui.Form {
	type input struct {
		Purpose consent.Purpose
		Granted string
		Note    string
	}
	answers := []ui.Option{{Value: "true", Label: c.T("Granted")}, {Value: "false", Label: c.T("Not granted")}}
	return &ui.Form{
		Submit: "Record a decision",
		Fields: []form.Field{
			form.Of(form.Select, "purpose", ui.Words(c, purposes...)...).With(c.Query("purpose")).Beside(),
			form.Of(form.Select, "granted", answers...).As("Status").With(c.Query("granted")).Beside(),
			form.Of(form.Text, "note").Hinted("How and when did they tell you?"),
		},
		Do: ui.Transact(func(tx *postgres.Tx, in input) error {
			evidence := consent.Evidence{Note: in.Note}
			return ui.ErrorOf(consent.Decide(tx, who.ID, consentSource, in.Purpose, in.Granted == "true", evidence))
		}),
	}
}

func askAcceptance(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	t, err := consent.TextList.One(tx, c.ID("item"), consent.ErrTextNotFound)
	if err != nil {
		return nil, err
	}
	c.Page.Title = ui.Join(t.Title, t.Version)
	return &ui.Form{
		Submit: "Record acceptance",
		Fields: []form.Field{form.Of(form.Text, "signature").As("Signed by").Noted(t.Body).Must()},
		Do: ui.Transact(func(tx *postgres.Tx, in struct{ Signature string }) error {
			return ui.ErrorOf(
				consent.Accept(tx, who.ID, t.ID, consentSource, consent.Evidence{Signature: in.Signature}),
			)
		}),
	}, nil
}

func askExport(_ *ui.Context, who *customer.Customer) *ui.Form {
	return &ui.Form{Submit: "Export their data", Do: func(c *ui.Context) error {
		e, link, err := c.App.Exports.Request(c.Context(), who.ID)
		if err != nil {
			return err
		}
		buttons := ui.Buttons{
			{Label: c.T("Download"), URL: link, Tone: ui.Good},
			c.WorkflowLink(export.Workflow.ID(e.ID)),
		}
		// The link is not kept anywhere, so no other page can show it.
		return c.Show(ui.Page{Blocks: []ui.Block{ui.Card{
			Narrow: true, Text: c.T("This link works once, until %s. Download it, or pass it on.", c.Time(e.ExpiresAt)),
			Blocks: []ui.Block{ui.Paragraph(link), buttons},
		}}})
	}}
}

func askErasure(c *ui.Context, who *customer.Customer) *ui.Form {
	type input struct {
		Reason    string
		Immediate bool
	}
	lastDay := c.Day(c.Now().Add(c.App.Config.ErasureGrace))
	erase := func(tx *postgres.Tx, in input) (uuid.UUID, ui.Effects, error) {
		request := erasure.Request{CustomerID: who.ID, Immediate: in.Immediate, Reason: in.Reason}
		e, lines, err := effects.Erase(c, tx, request)
		if err != nil {
			return uuid.Nil, nil, err
		}
		return e.ID, lines, nil
	}
	f := &ui.Form{
		Submit: "Erase this customer", Danger: true, Confirm: "Erase this person's data?", Quiet: true,
		Fields: []form.Field{
			form.Of(form.Text, "reason"),
			form.Of(form.Check, "immediate").As("At once").
				Noted(c.T("Otherwise they are hidden now, and can be restored until %s.", lastDay)),
		},
	}
	return ui.PreviewedCreate(f, erase, func(id uuid.UUID) string { return "/admin/privacy/" + id.String() })
}

func decision(c *ui.Context, granted bool) ui.Cell {
	if granted {
		return ui.Cell{Text: c.T("Granted"), Tone: ui.Good}
	}
	return ui.Cell{Text: c.T("Not granted"), Tone: ui.Plain}
}

func consentsCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	state, err := consent.Current(tx, who.ID)
	if err != nil {
		return nil, err
	}
	outstanding, err := consent.Outstanding(tx, who.ID)
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Purpose", "Status", ""}}
	for _, purpose := range purposes {
		granted := state.Granted(purpose)
		edit := at(who, "/consents").Link(c.T("Edit"), fmt.Sprintf("/decide?purpose=%s&granted=%t", purpose, !granted))
		table.Add(ui.Text(c.Word(purpose)), decision(c, granted), ui.Do(edit))
	}
	for _, t := range outstanding {
		accept := at(who, "/consents/accept").Row(t.ID).Link(c.T("Record acceptance"), "")
		table.Add(
			ui.Cell{Text: cmp.Or(t.Title, c.Word(t.Kind)), Sub: t.Version},
			ui.Status(c, "pending"),
			ui.Do(accept),
		)
	}
	return ui.Section(c.T("Consents"), table), nil
}

func privacyCard(c *ui.Context, _ *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	here := at(who, "/consents")
	return ui.When[ui.Block](c.Is(actor.Admins), ui.Section(c.T("Privacy requests"), ui.Buttons{
		here.Button(c.T("Export their data"), "/export"),
		here.Link(c.T("Erase this customer"), "/erase").In(ui.Bad),
	})), nil
}

func consentHistory(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	decisions, pager, err := rowsOf[consent.Consent](c, tx, who, "skip")
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Purpose", "Status", "Date"}, Pager: pager}
	for _, d := range decisions {
		proof, err := d.Open(tx)
		if err != nil {
			return nil, err
		}
		table.Add(
			ui.Cell{Text: c.Term(d.Purpose), Sub: ui.Join(d.Version, proof.Signature, proof.Note)},
			decision(c, d.Granted),
			ui.Cell{Text: cmp.Or(c.Time(d.DecidedAt), c.T("No date")), Sub: c.Term(d.Source)},
		)
	}
	return ui.Section(c.T("History"), table), nil
}
