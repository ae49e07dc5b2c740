package sales_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/sales/bank"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

func booked(day string, transfers ...kithtest.Transfer) kithtest.Entry {
	return kithtest.Entry{Day: day, Transfers: transfers}
}

func daysAgo(org *kithtest.Org, days int) string {
	return org.Kith.Clock.Now().In(zurich).AddDate(0, 0, -days).Format(time.DateOnly)
}

func waiting(org *kithtest.Org) *kithtest.Response {
	return org.Get("/api/v1/bank-transfers?filter[status]=waiting").Is(200)
}

func TestAStatementPaysEachInvoiceOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.TryStatement(kithtest.Camt054(kithtest.IBAN)).Is(422).Says("Enter your IBAN")
	org.UseAccount(kithtest.QRIBAN)
	org.TryStatement(kithtest.Camt054(kithtest.IBAN)).Is(422).Says("for the account " + kithtest.IBAN)
	configure(org, JSON{"statement_iban": kithtest.IBAN})
	jane, before, yesterday := org.SignUp(), daysAgo(org, 3), daysAgo(org, 1)
	whole, wholeRef := org.Invoice(jane.Link(), 10000)
	halves, halvesRef := org.Invoice(jane.Link(), 8000)
	part, partRef := org.Invoice(jane.Link(), 5000)
	over, overRef := org.Invoice(jane.Link(), 3000)
	byHand, byHandRef := org.Invoice(jane.Link(), 2000)
	act(org, "orders", byHand, "pay", JSON{"method": "bank", "paid_on": daysAgo(org, -1)}).Says("paid_on must be today")
	act(org, "orders", byHand, "pay", JSON{"method": "bank", "paid_on": yesterday}).Is(200)
	entry := booked(before,
		kithtest.Transfer{Amount: 10000, Reference: wholeRef, Payer: "Jane Doe", ID: "1"},
		kithtest.Transfer{Amount: 4000, Reference: halvesRef}, kithtest.Transfer{Amount: 4000, Reference: halvesRef},
		kithtest.Transfer{Amount: 1500, Reference: partRef}, kithtest.Transfer{Amount: 3700, Reference: overRef},
		kithtest.Transfer{Amount: 2000, Reference: byHandRef})
	notice, rent := kithtest.Camt054(kithtest.IBAN, entry), kithtest.Entry{Day: before, Sum: -90000}
	org.TryStatement(bytes.ReplaceAll(notice, []byte("CHF"), []byte("EUR"))).Is(422).Says("is in EUR")
	org.TryStatement(bytes.Replace(notice, []byte("15.00"), []byte("16.00"), 1)).Is(422).Says("does not add up")

	// The statement has only the sum, and comes first.
	has(org.Statement(kithtest.Camt053(kithtest.IBAN, kithtest.Entry{Day: before, Sum: 25200}, rent)),
		JSON{"waiting": 1, "skipped": 1})
	assert.Equal(t, map[int]int{201: 3}, kithtest.AtOnce(3, func(int) *kithtest.Response {
		return org.TryStatement(notice)
	}))
	has(org.Statement(kithtest.Camt053(kithtest.IBAN, entry, rent)), JSON{"added": 0, "known": 6})
	first := org.Get("/api/v1/bank-transfers?filter[reference]=" + wholeRef).
		Text("data.0.relationships.bank_statement.data.id")
	has(await(org, "bank-statements", first, "status", "completed"),
		JSON{"added": 6, "matched": 6, "matched_amount": 25200, "to_wallets": 700})
	org.Kith.AwaitWorkflow(t, bank.Workflow.Name+"-"+first)
	waiting(org).Has(JSON{"data.#": 0})
	for _, id := range []string{whole, halves, over, byHand} {
		has(show(org, "orders", id), JSON{"status": "paid"})
	}
	has(show(org, "orders", part), JSON{"status": "open", "paid": 1500})
	assert.EqualValues(t, 700, balance(org, jane))
	assert.Contains(t, org.Get("/api/v1/orders/"+whole+"/payments").Text("data.0.attributes.completed_at"), before)
	org.Get("/api/v1/payments?filter[search]=" + overRef).Has(JSON{"data.#": 2})
	org.AwaitMessage(jane.Email, "payment of CHF 100.00")

	// A reversal takes back all that its payment did, also if it arrives before that payment.
	org.Statement(kithtest.Camt054(kithtest.IBAN, booked(yesterday,
		kithtest.Transfer{Amount: -3700, Reference: overRef}, kithtest.Transfer{Amount: -3500, Reference: partRef})))
	has(show(org, "orders", over), JSON{"status": "open", "paid": 0})
	assert.Zero(t, balance(org, jane))
	waiting(org).Has(JSON{"data.#.attributes.problem": []string{"nothing_to_reverse"}})
	org.Statement(kithtest.Camt054(kithtest.IBAN, booked(before, kithtest.Transfer{Amount: 3500, Reference: partRef})))
	has(show(org, "orders", part), JSON{"status": "open", "paid": 1500})
	waiting(org).Has(JSON{"data.#": 0})
	assertFiguresAgree(org, before[:7])
	assertFiguresAgree(org, daysAgo(org, 0)[:7])
}

func TestATransferWithoutAReferenceWaitsAndItsPayerIsErased(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.UseAccount(kithtest.IBAN)
	name, today := "Q"+kithtest.Unique(), daysAgo(org, 0)
	jane, other := person(org, JSON{"given_name": "Jörg", "family_name": name, "email": kithtest.Email()}), org.SignUp()
	others, _ := org.Invoice(other.Link(), 6000)
	own, _ := org.Invoice(jane.Link(), 6000)
	payer := strings.ToUpper(name) + " JOERG"
	org.Statement(kithtest.Camt054(kithtest.IBAN, booked(today,
		kithtest.Transfer{Amount: 6000, Payer: payer}, kithtest.Transfer{
			Amount: 100, Text: "Rechnung inv " + today[:4] + "-1",
		},
		kithtest.Transfer{Amount: 200, Payer: payer, Reference: "RF18539007547034"},
		kithtest.Transfer{Amount: 300, Payer: payer}, kithtest.Transfer{Amount: 400, Payer: "Landlord"})))
	ids := waiting(org).Has(JSON{"data.2.attributes.problem": "unknown_reference"}).Texts("data.#.id")
	has(show(org, "bank-transfers", ids[0]), JSON{"payer": payer, "suggestions.#.order_id": []string{own, others}})
	has(show(org, "bank-transfers", ids[1]), JSON{"suggestions.#.order_id": []string{others}})

	act(org, "bank-transfers", ids[0], "assign", JSON{"order_id": own}).Is(200)
	act(org, "bank-transfers", ids[0], "assign", JSON{"order_id": others}).Is(409)
	act(org, "bank-transfers", ids[1], "assign", JSON{"invoice": "INV-1999-000001"}).Says("No invoice")
	act(org, "bank-transfers", ids[1], "assign", JSON{"invoice": "INV-" + today[:4] + "-000001"}).Is(200)
	act(org, "bank-transfers", ids[2], "assign", JSON{"customer_id": jane.ID}).Is(200)
	has(act(org, "bank-transfers", ids[4], "ignore", nil), JSON{"status": "ignored", "payer": ""})
	has(show(org, "orders", own), JSON{"status": "paid"})
	has(show(org, "orders", others), JSON{"paid": 100})
	assert.EqualValues(t, 200, balance(org, jane))

	org.Erase(jane.ID)
	assert.NotContains(t, org.Get("/api/v1/bank-transfers").Is(200).Body, payer)
	has(show(org, "bank-transfers", ids[3]), JSON{"status": "waiting", "amount": 300})
}

func TestAnOverdueInvoiceIsRemindedOfAndItsPassIsUsableMeanwhile(t *testing.T) {
	org := kithtest.NewSandbox(t)
	jane := org.SignUp()
	unpaid, _ := org.Invoice(jane.Link(), 5000)
	reminders := func() int { return int(show(org, "orders", unpaid).Get("data.attributes.reminders").Int()) }
	act(org, "orders", unpaid, "remind", nil).Says("Only an overdue invoice")
	org.Advance(39)
	assert.Zero(t, reminders())
	org.Advance(2)
	assert.Equal(t, 1, reminders(), "a new organisation has a schedule")
	assert.Contains(t, org.AwaitMessage(jane.Email, "CHF 50.00 is still open"), "/invoices/")
	org.Kith.AwaitWorkflow(t, workflows.InvoiceRemindersName+"-"+org.OrgID)
	org.Get("/api/v1/orders?filter[overdue_days]=11").Has(JSON{"data.#.id": []string{unpaid}})
	org.Get("/api/v1/orders?filter[overdue_days]=12").Has(JSON{"data.#": 0})

	configure(org, JSON{"reminder_days": []int{12, 13, 20}, "pass_before_payment": true})
	ten := sell(org, JSON{"name": "Ten", "kind": "pass", "price": 20000, "credits": 10})
	paid := org.Create("orders", JSON{"payments": with("invoice")}, jane.Link(), ten)
	dropped := org.Create("orders", JSON{"payments": with("invoice")}, jane.Link(), ten)
	org.Get("/api/v1/passes").Has(JSON{"data.#.attributes.credits_left": []int{10, 10}})
	act(org, "orders", paid, "pay", JSON{"method": "bank"}).Is(200)
	act(org, "orders", dropped, "cancel", nil).Is(200)
	org.Get("/api/v1/passes").Has(JSON{"data.#.attributes.credits_left": []int{10, 0}})

	org.Advance(5)
	assert.Equal(t, 3, reminders())
	act(org, "orders", unpaid, "remind", nil).Is(200)
	act(org, "orders", unpaid, "remind", nil).Says("today already")
	act(org, "orders", unpaid, "write-off", nil).Is(200)
	org.Advance(10)
	assert.Equal(t, 4, reminders())
}
