package transfer_test

import (
	"archive/zip"
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/invariant"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

func today(org *kithtest.Org) date.Date { return date.Of(org.Now().In(date.Zone("Europe/Zurich"))) }

func rows(org *kithtest.Org, table string) int {
	return org.Kith.Count(org.T, table+" WHERE org_id = $1", org.OrgID)
}

// verify does what "kith verify" does.
func verify(org *kithtest.Org) {
	require.NoError(org.T, invariant.Check(org.T.Context(), org.Kith.App, func(v invariant.Violation) {
		org.T.Error(v)
	}))
}

// within prefixes paths with that of one of an import's attributes.
func within(attribute string, values JSON) JSON {
	paths := JSON{}
	for path, value := range values {
		paths["data.attributes."+attribute+"."+path] = value
	}
	return paths
}

var (
	unchanged    = within("committed", JSON{"created": 0, "updated": 0, "errors": 0})
	studioTotals = within("totals", JSON{
		"people": 30, "passes": 6, "credits": 24, "memberships": 4, "balances": 4000, "debts": 1250, "gift_cards": 2,
		"gift_card_value": 12_000, "visits": 90, "bookings": 2,
	})
)

func TestAStudioBillsWhatItsDryRunSaid(t *testing.T) {
	k := kithtest.Install(t)
	k.Run(t)
	org := k.NewSandbox(t)
	org.Create("automations", JSON{"name": "Hello", "active": true, "definition": JSON{
		"trigger": JSON{"kind": "event", "event": "customer.created"},
		"steps":   []JSON{{"message": JSON{"channel": "email", "text": "Hello"}}},
	}})
	export, day := kithtest.Mindbody(today(org), 30, 3), today(org)
	us := func(offset int) string {
		d := string(day.AddDays(offset))
		return d[5:7] + "/" + d[8:] + "/" + d[:4]
	}
	org.DryRun(export.ZIP(t), nil).Has(studioTotals)
	const contracts = "ClientAutopayContracts.csv"
	export.Add(contracts, "901,100007,100007,Unlimited,%s,,True,$80.00,,Monthly,%s,%s,%s,Cash", us(-90), us(10),
		us(2), us(15))
	export.Add(contracts, "902,100008,100008,Weekly,%s,,False,$25.00,3,Weekly,%s,,,Cash", us(-90), us(2))
	export.Add(contracts, "903,100009,100009,Unlimited,%s,%s,False,$70.00,0,Monthly,Contract Completed,,,Cash",
		us(-400), us(-35))
	i := org.Import(export.ZIP(t), nil).Has(JSON{"data.attributes.committed.errors": 0})
	for _, table := range []string{"orders", "invoices", "payments", "messages", "journeys"} {
		assert.Zero(t, rows(org, table), table)
	}
	org.Import(export.ZIP(t), JSON{"mode": "overwrite"}).Has(unchanged)

	until := date.Date(i.Text("data.attributes.totals.bills_until"))
	for range 2 { // the members pay their invoices, since an overdue one stops the renewals
		org.Advance(24)
		open := "SELECT id::text FROM orders WHERE org_id = $1 AND status = 'open'"
		for _, id := range kithtest.Query[string](t, k, open, org.OrgID) {
			org.Post("/api/v1/orders/"+id+"/pay", JSON{"method": "cash"}).Is(200)
		}
	}
	org.AdvanceTo(until.AddDays(1).Start(date.Zone("Europe/Zurich")).Add(-time.Hour))
	billed := kithtest.Query[string](t, k, `
		SELECT json_agg(b ORDER BY day)::text FROM (
			SELECT (created_at AT TIME ZONE 'Europe/Zurich')::date AS day, count(*), sum(total) AS amount
			FROM orders WHERE org_id = $1 GROUP BY 1) b`, org.OrgID)[0]
	assert.JSONEq(t, i.Get("data.attributes.totals.bills").Raw, billed)
	verify(org)
}

func TestANewerExportBringsTheDifferenceAndUndoingTakesItBack(t *testing.T) {
	k := kithtest.Install(t)
	k.Run(t)
	org := k.NewOrg(t)
	export := kithtest.Mindbody(today(org), 30, 3)
	first := org.Import(export.ZIP(t), nil)
	org.Get("/api/v1/passes?filter[import]=" + first.ID).Has(JSON{"data.#": 6})
	before := holdings(org)

	change := func(file, old, now string) { export[file][1] = strings.Replace(export[file][1], old, now, 1) }
	change("ClientPricingOptions.csv", ",3,10,", ",1,10,")
	change("AccountBalances.csv", "$40.00", "$15.00")
	change("GiftCardBalances.csv", "$60.00", "$20.00")
	change("ClientAutopayContracts.csv", "$100.00", "$105.00")
	export.Add("VisitData.csv", "100003,V-new,1/15/2020,6:00 PM,7:00 PM,Flow,Ida Frei,Completed,Seefeld")
	second := org.Import(export.ZIP(t), nil)
	second.Has(within("committed", JSON{"created": 1, "updated": 4}))
	assert.NotEqual(t, before, holdings(org))
	verify(org)
	second.Undo().Has(JSON{"data.attributes.undone": JSON{"removed": 1, "restored": 4, "left": 0}})
	assert.Equal(t, before, holdings(org))

	touched := org.Get("/api/v1/customers?filter[search]=client14@example.com").Text("data.0.id")
	org.Update("customers", touched, JSON{"city": "Bern"}).Is(200)
	first.Undo()
	org.Get(first.Path + "/left").Says(touched)
	for table, left := range map[string]int{
		"customers":       1,
		"passes":          0,
		"memberships":     0,
		"gift_cards":      0,
		"bookings":        0,
		"messages":        0,
		"erased_contacts": 0,
	} {
		assert.Equal(t, left, rows(org, table), table)
	}
	verify(org)
	org.Import(kithtest.Mindbody(today(org), 30, 3).ZIP(t), nil)
	assert.Equal(t, before, holdings(org))
	verify(org)
}

// holdings describes what an organisation's customers have, without any of Kith's IDs.
func holdings(org *kithtest.Org) []string {
	return kithtest.Query[string](org.T, org.Kith, `
		SELECT concat_ws(' ', c.external_id, c.first_name, c.email, c.phone, c.kind, c.birth_date, c.created_at,
			(SELECT nullif(sum(amount), 0) FROM wallet_transactions WHERE customer_id = c.id),
			(SELECT count(*) FROM guardianships WHERE customer_id = c.id),
			(SELECT string_agg(DISTINCT purpose || granted, ',') FROM consents WHERE customer_id = c.id),
			(SELECT string_agg(concat(credits_total, '-', credits_used, expires_on), ',') FROM passes WHERE customer_id = c.id),
			(SELECT string_agg(concat(status, price, starts_on, renews_on, payer_id IS NULL), ',')
				FROM memberships WHERE customer_id = c.id),
			(SELECT string_agg(concat(starts_at, status), ',' ORDER BY starts_at) FROM bookings WHERE customer_id = c.id))
		FROM customers c WHERE org_id = $1
		UNION ALL SELECT 'cards ' || sum(balance) FROM gift_cards WHERE org_id = $1 ORDER BY 1`, org.OrgID)
}

func TestTheWholeExportMovesAStudioToAnotherKith(t *testing.T) {
	source := kithtest.NewOrg(t)
	target := source.Kith.NewOrg(t)
	source.Import(kithtest.Mindbody(today(source), 30, 3).ZIP(t), nil)
	export := source.Export(JSON{"type": "organisation"})
	target.Import(export, nil).Has(studioTotals)
	assert.Equal(t, holdings(source), holdings(target))
	target.Import(export, nil).Has(unchanged)
	source.Import(export, nil).Has(unchanged)
}

func TestEachKindOfListIsReadInOrdinarySpellings(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Import(list("Kundennummer;Vorname;Nachname;E-Mail", "K1;Eva;Bär;eva@example.com"), nil)
	next := string(today(org).AddDays(9))
	for _, c := range []struct {
		kind, header, row string
		totals            JSON
	}{
		{"passes", "Kundennummer;Abo;Anzahl;Verbraucht;Gültig bis", "K1;10er-Abo;10;4;31.12.2099", JSON{"credits": 6}},
		{"passes", "E-mail,Forfait,Séances restantes", "EVA@example.com,Carte 5,2", JSON{"credits": 2}},
		{
			"memberships", "Email\tAbbonamento\tPrezzo\tFrequenza\tProssimo pagamento",
			"eva@example.com\tOro\tCHF 1'200.50\tannuale\t" + next,
			JSON{"next_bills.0": JSON{"day": next, "count": 1, "amount": 120_050}},
		},
		{"balances", "Kunde;Saldo", "K1;-1.234,50", JSON{"debts": 123_450}},
		{"gift-cards", "Gutscheincode;Restwert", "GS-1042;Fr. 40.–", JSON{"gift_card_value": 4000}},
		{"visits", "Client ID,Date,Time,Class,Status", "K1,2020-03-14,6:30 pm,Flow,no-show", JSON{"visits": 1}},
		{"notes", "Email,Datum,Notiz", "eva@example.com,14.03.2020,Knie", JSON{"notes": 1}},
	} {
		file := list(c.header, c.row)
		org.Import(file, JSON{"kind": c.kind}).Has(counts(1, 0, 0, 0, 0)).Has(within("totals", c.totals))
		org.Import(file, JSON{"kind": c.kind}).Has(unchanged)
	}
}

func TestAnArchiveIsLimitedByItsUnpackedSize(t *testing.T) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range []string{"Clients.csv", "VisitData.csv"} {
		_, err := archive.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: 300 << 20})
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	kithtest.NewOrg(t).DryRun(packed.Bytes(), nil).Says("500 MB")
}

func TestTheImportedAreInvitedInTheirLanguage(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Create("customers", JSON{"given_name": "Old", "email": "old@example.com"})
	i := org.Import(list("first_name,email", "Eva,eva@example.com"), nil)
	for _, action := range []JSON{{"action": "language", "language": "de"}, {"action": "invite"}} {
		action["filters"] = JSON{"import": i.ID}
		path := "/api/v1/bulk-actions/" + org.Create("bulk-actions", action)
		kithtest.Eventually(t, "the action", func() bool {
			return org.Get(path).Text("data.attributes.status") == "completed"
		})
	}
	org.AwaitMessage("eva@example.com", "Passwort")
	assert.Empty(t, org.Messages("old@example.com"))
}
