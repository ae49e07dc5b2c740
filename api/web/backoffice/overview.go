package backoffice

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

func serveOverview(s *ui.Site) {
	t := tab{s, ""}
	t.show(overview)
	t.button("/invite", actor.Desk, func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		return ui.ErrorOf(c.App.Login.Invite(tx, who.ID))
	})
	t.form("/codes", actor.Desk, plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Add a code"), Fields: []ui.Field{
			{Name: "code", Label: c.T("Code"), Hint: c.T("Scan a member card or QR code, or type its number."), Required: true, Focus: true},
			{Name: "type", Kind: ui.Hidden, Value: "barcode"},
		}}
	}), forCustomer(customer.AddIdentifier))
	t.button("/codes/:item/delete", actor.Desk, onItem(customer.DeleteIdentifier))
}

func overview(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	var visits struct {
		Count      int64
		Last, Next *time.Time
	}
	visitsErr := tx.Raw(`SELECT count(*) FILTER (WHERE starts_at <= @now) AS count, max(starts_at) FILTER (WHERE starts_at <= @now) AS last,
		min(starts_at) FILTER (WHERE starts_at > @now) AS next FROM visits WHERE customer_id = @id`, sql.Named("now", tx.Now), sql.Named("id", who.ID)).Scan(&visits).Error
	settleErr := facts.SettleOne(tx, who.ID)
	known, knownErr := standings(tx, who.ID)
	purse, purseErr := wallet.SummaryOf(tx, who.ID)
	alerts, alertsErr := alertsOf(c, tx, who)
	profile, profileErr := profileOf(c, tx, who)
	entitlements, entitlementsErr := entitlementsOf(c, tx, who)
	family, familyErr := familyOf(c, tx, who)
	return append(alerts,
		ui.Stats{
			ui.Is(c.T("Visits"), c.Number(visits.Count)),
			ui.Is(c.T("Spent"), c.Money(known[who.ID].Spend)),
			{Label: c.T("Last visit"), Cell: ui.Cell{Text: c.Day(visits.Last), Sub: ui.When(known[who.ID].AtRisk, c.T("At risk"))}},
			{Label: c.T("Next booking"), Cell: ui.Cell{Text: c.Day(visits.Next), Sub: c.Clock(visits.Next)}},
			ui.Is(c.T("Balance"), c.Money(purse.Balance)),
			ui.Is(c.T("Credits"), c.Number(purse.Credits)),
		},
		ui.Columns{profile, ui.Stack{entitlements, family}},
	), fault.First(visitsErr, settleErr, knownErr, purseErr, alertsErr, profileErr, entitlementsErr, familyErr)
}

// alertsOf returns what the desk should know before anything else.
func alertsOf(c *ui.Context, tx *postgres.Tx, who person) (alerts []ui.Block, err error) {
	injured, injuryErr := postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM health_records WHERE customer_id = ? AND injury_flag)", who.ID))
	outstanding, termsErr := consent.Outstanding(tx, who.ID)
	pinned, err := postgres.All[note.Note](of(tx, who).Where("pinned").Limit(5))
	if injured {
		alerts = append(alerts, ui.Notice{Tone: ui.Bad, Text: c.T("Injury"), Actions: []ui.Action{at(who, "/notes").link(c.T("Open"), "", true)}})
	}
	for _, text := range outstanding {
		alerts = append(alerts, ui.Notice{Tone: ui.Warn, Text: c.T("Not accepted yet: %s", cmp.Or(text.Title, text.Version)), Actions: []ui.Action{
			at(who, "/consents/accept").item(text.ID).link(c.T("Record acceptance"), "", true),
		}})
	}
	for i := range pinned {
		err = fault.First(err, note.Open(tx, &pinned[i]))
		alerts = append(alerts, ui.Notice{Tone: ui.Plain, Text: pinned[i].Body})
	}
	return alerts, fault.First(injuryErr, termsErr, err)
}

func recordOf(c *ui.Context, who person) ui.Facts {
	verified := []string{c.T("Verified")}
	return ui.Facts{
		{Label: c.T("Email"), Cell: ui.Cell{Text: who.Email, Tags: ui.When(who.EmailVerifiedAt != nil, verified)}},
		{Label: c.T("Phone"), Cell: ui.Cell{Text: who.Phone, Tags: ui.When(who.PhoneVerifiedAt != nil, verified)}},
		ui.Is(c.T("Landline"), who.Landline),
		ui.Is(c.T("Date of birth"), c.Day(who.BirthDate)),
		ui.Is(c.T("Gender"), c.Word(who.Gender)),
		ui.Is(c.T("Company"), who.Company),
		ui.Is(c.T("Address"), ui.Join(who.Street, strings.TrimSpace(who.PostalCode+" "+who.City), who.State, who.Country)),
		ui.Is(c.T("Language"), ui.LabelOf(ui.LanguageOptions(), string(who.Language))),
		ui.Is(c.T("External ID"), who.ExternalID),
		ui.Is(c.T("Customer since"), c.Day(who.CreatedAt)),
	}
}

func profileOf(c *ui.Context, tx *postgres.Tx, who person) (ui.Block, error) {
	record, here := recordOf(c, who), at(who, "")
	fields, fieldsErr := customfield.Current(tx)
	for i := range fields {
		field := &fields[i]
		fact := ui.Is(field.Label, field.Format(who.CustomValues[field.ID]))
		if field.Type.Uploaded() {
			var upload customfield.Upload
			_ = json.Unmarshal(who.CustomValues[field.ID], &upload) // there may be none
			fact.Cell = ui.Cell{Text: upload.Filename, URL: string(at(who, "/notes/documents").item(upload.DocumentID)), Actions: []ui.Action{
				here.link(c.T("Upload"), "/notes/upload?field="+field.ID.String(), true),
			}}
		}
		record = append(record, fact)
	}
	codes, err := postgres.All[customer.Identifier](of(tx, who).Limit(pageSize))
	for _, code := range codes {
		record = append(record, ui.Fact{Label: c.T("Code"), Cell: ui.Cell{Text: code.Code, Actions: []ui.Action{
			at(who, "/codes").item(code.ID).post(c.T("Remove"), "/delete", irreversible(c), true),
		}}})
	}
	return ui.Section(c.T("Profile"), record,
		here.post(c.T("Invite to the portal"), "/invite", "", who.AccountID == nil && who.Email+who.Phone != ""),
		here.link(c.T("Add a code"), "/codes", true),
	), fault.First(fieldsErr, err)
}

func entitlementsOf(c *ui.Context, tx *postgres.Tx, who person) (ui.Block, error) {
	products, productsErr := ui.NamesOf(tx, "products")
	memberships, membershipsErr := postgres.All[membership.Membership](of(tx, who).Where("status <> ?", membership.Cancelled))
	passes, err := postgres.All[pass.Pass](of(tx, who).Where("status = ? AND credits_left > 0", pass.Active))
	table := ui.Table{Columns: []string{c.T("Product"), c.T("Status"), c.T("Until")}, Empty: c.T("No membership or pass.")}
	for _, m := range memberships {
		table.Add(ui.Text(products[m.ProductID]), ui.Status(c, m.Status), ui.Text(c.Day(m.RenewsOn)))
	}
	for _, p := range passes {
		if p.ValidOn(c.Org.Day(tx.Now)) {
			table.Add(ui.Text(products[p.ProductID]), ui.Text(c.T("%d of %d left", p.CreditsLeft, p.CreditsTotal)), ui.Text(c.Day(p.ExpiresOn)))
		}
	}
	return ui.Section(c.T("Memberships & passes"), table, at(who, "/orders").link(c.T("Sell"), "/new", true)), fault.First(productsErr, membershipsErr, err)
}
