package customers

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

const maxPinnedNotes = 5

func registerOverview(site *ui.Site) {
	t := tab{site: site}
	t.show(parts(alerts, undeliverable, keyFigures, beside(profileCard, stacked(holdingsCard, familyCard, loginCard))))
	t.action("/invite", actor.Desk, static(func(c *ui.Context, who *customer.Customer) *ui.Form {
		invite := func(tx *postgres.Tx, id uuid.UUID) error { return ui.ErrorOf(c.App.Login.Invite(tx, id)) }
		return &ui.Form{Submit: "Invite to the portal", Do: ui.On(who.ID, invite)}
	}))
	t.action("/codes", actor.Desk, static(func(_ *ui.Context, who *customer.Customer) *ui.Form {
		fields := []form.Field{codeField, form.Of(form.Hidden, "type").With("barcode")}
		return &ui.Form{Submit: "Add a code", Fields: fields, Do: adding(who, customer.AddIdentifier)}
	}))
	t.button("/codes/:item/delete", actor.Desk, "Remove", customer.DeleteIdentifier)
}

// alerts is what the desk should know before anything else.
func alerts(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	var notices ui.Stack
	record, err := healthOf(tx, who)
	if err != nil {
		return nil, err
	}
	if record.InjuryFlag {
		open := at(who, "/notes").Link(c.T("Open"), "")
		notices = append(notices, ui.Notice{Tone: ui.Bad, Text: c.T("Injury"), Actions: []ui.Action{open}})
	}
	outstanding, err := consent.Outstanding(tx, who.ID)
	if err != nil {
		return nil, err
	}
	for _, t := range outstanding {
		notices = append(notices, ui.Notice{
			Tone: ui.Warn, Text: c.T("Not accepted yet: %s", cmp.Or(t.Title, t.Version)),
			Actions: []ui.Action{at(who, "/consents/accept").Row(t.ID).Link(c.T("Record acceptance"), "")},
		})
	}
	pinned, err := note.PinnedOf(who.ID).First(tx, maxPinnedNotes)
	if err != nil {
		return nil, err
	}
	for i := range pinned {
		if err := note.Open(tx, &pinned[i]); err != nil {
			return nil, err
		}
		notices = append(notices, ui.Notice{Tone: ui.Plain, Text: pinned[i].Body})
	}
	return notices, nil
}

func keyFigures(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	visits, err := facts.VisitsOf(tx, who.ID)
	if err != nil {
		return nil, err
	}
	if err := facts.SettleOne(tx, who.ID); err != nil {
		return nil, err
	}
	standings, err := facts.StandingsOf(tx, who.ID)
	if err != nil {
		return nil, err
	}
	summary, err := wallet.SummaryOf(tx, who.ID)
	if err != nil {
		return nil, err
	}
	standing := standings[who.ID]
	return ui.Stats{
		ui.Is(c.T("Visits"), c.Number(visits.Count)),
		ui.Is(c.T("Spent"), c.Money(standing.Spend)),
		{
			Label: c.T("Last visit"),
			Cell:  ui.Cell{Text: c.Day(visits.Last), Sub: ui.When(standing.AtRisk, c.T("At risk"))},
		},
		{Label: c.T("Next booking"), Cell: ui.Cell{Text: c.Day(visits.Next), Sub: c.Clock(visits.Next)}},
		ui.Is(c.T("Balance"), c.Money(summary.Balance)),
		ui.Is(c.T("Credits"), c.Number(summary.Credits)),
	}, nil
}

func recordOf(c *ui.Context, who *customer.Customer) ui.Facts {
	verified := []string{c.T("Verified")}
	town := strings.TrimSpace(who.PostalCode + " " + who.City)
	return ui.Facts{
		{Label: c.T("Email"), Cell: ui.Cell{Text: who.Email, Tags: ui.When(who.EmailVerifiedAt != nil, verified)}},
		{Label: c.T("Phone"), Cell: ui.Cell{Text: who.Phone, Tags: ui.When(who.PhoneVerifiedAt != nil, verified)}},
		ui.Is(c.T("Landline"), who.Landline),
		ui.Is(c.T("Date of birth"), c.Day(who.BirthDate)),
		ui.Is(c.T("Gender"), c.Word(who.Gender)),
		ui.Is(c.T("Company"), who.Company),
		ui.Is(c.T("Address"), ui.Join(who.Street, town, who.State, who.Country)),
		ui.Is(c.T("Language"), ui.LabelOf(ui.LanguageOptions(), string(who.Language))),
		ui.Is(c.T("External ID"), who.ExternalID),
		ui.Is(c.T("Customer since"), c.Day(who.CreatedAt)),
	}
}

func profileCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	record, here := recordOf(c, who), at(who, "")
	fields, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	for i := range fields {
		record = append(record, customFact(c, who, &fields[i]))
	}
	codes, err := customer.Rows[customer.Identifier](who.ID).First(tx, ui.PageSize)
	if err != nil {
		return nil, err
	}
	for _, code := range codes {
		remove := at(who, "/codes").Row(code.ID).Button(c.T("Remove"), "/delete").Asking(c.T(ui.Irreversible))
		record = append(
			record,
			ui.Fact{Label: c.T("Code"), Cell: ui.Cell{Text: code.Code, Actions: []ui.Action{remove}}},
		)
	}
	return ui.Section(c.T("Profile"), record,
		here.Button(c.T("Invite to the portal"), "/invite").If(who.AccountID == nil && who.Email+who.Phone != ""),
		here.Link(c.T("Add a code"), "/codes"),
	), nil
}

func customFact(c *ui.Context, who *customer.Customer, field *customfield.Field) ui.Fact {
	value := who.CustomValues[field.ID]
	if !field.Type.Uploaded() {
		return ui.Is(field.Label, field.Format(value))
	}
	var upload customfield.Upload
	_ = json.Unmarshal(value, &upload) // there may be none
	return ui.Fact{Label: field.Label, Cell: ui.Cell{
		Text: upload.Filename, URL: string(at(who, "/notes/documents").Row(upload.DocumentID)),
		Actions: []ui.Action{at(who, "/notes").Link(c.T("Upload"), "/upload?field="+field.ID.String())},
	}}
}

func holdingsCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	products, err := ui.NamesOf(tx, product.List)
	if err != nil {
		return nil, err
	}
	memberships, err := membership.Running(tx, who.ID)
	if err != nil {
		return nil, err
	}
	passes, err := pass.Usable(tx, []uuid.UUID{who.ID}, c.Today())
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Product", "Status", "Until"}, Empty: "No membership or pass."}
	for _, m := range memberships {
		table.Add(ui.Text(products[m.ProductID]), ui.Status(c, m.Status), ui.Text(c.Day(m.RenewsOn)))
	}
	for _, p := range passes {
		left := c.T("%d of %d left", p.CreditsLeft, p.CreditsTotal)
		table.Add(ui.Text(products[p.ProductID]), ui.Text(left), ui.Text(c.Day(p.ExpiresOn)))
	}
	return ui.Section(c.T("Memberships & passes"), table, at(who, "/orders").Link(c.T("Sell"), "/new")), nil
}
