package sales_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnOpenInvoiceBlocksAnErasureUntilItIsWrittenOff(t *testing.T) {
	org := kithtest.NewOrg(t)
	configure(org, JSON{"vat_rate": 810})
	jane := org.SignUp()
	id := org.Create("orders", JSON{"total": 159_000, "payments": with("invoice")}, jane.Link())
	act(org, "orders", id, "pay", JSON{"method": "cash", "amount": 9000}).Is(200)

	const refusal = "Cannot delete with open invoices"
	jane.Delete("/api/v1/customers/account", nil).Is(400).Says(refusal)
	jane.Delete("/api/mobile/v1/profile", JSON{"confirmation": "DELETE"}).Is(400).Says(refusal)
	org.TryCreate("erasures", JSON{}, jane.Link()).Is(400).Says(refusal)

	org.Staff(actor.FrontDesk).Post("/api/v1/orders/"+id+"/write-off", nil).Is(403)
	for range 2 {
		has(act(org, "orders", id, "write-off", JSON{"reason": "Moved abroad"}).Is(200),
			JSON{"status": "written_off", "written_off": 150_000, "paid": 9000})
	}
	bill := org.Get("/api/v1/invoices").Has(JSON{"data.#.attributes.kind": []string{"invoice"}}).Text("data.0.id")
	assert.NotContains(t, read(t, org.Get("/api/v1/invoices/"+bill+"/pdf"), asText), "Paid in full")
	act(org, "invoices", bill, "resend", nil).Is(409).Says("written off")
	act(org, "orders", id, "cancel", nil).Is(409)

	// Some money arrives after all. Then the rest is asked for again, and given up again.
	act(org, "orders", id, "pay", JSON{"method": "bank", "amount": 150_001}).Is(422)
	has(act(org, "orders", id, "pay", JSON{"method": "bank", "amount": 50_000}).Is(200),
		JSON{"status": "written_off", "written_off": 100_000, "paid": 59_000})
	for range 2 {
		has(act(org, "orders", id, "reverse-write-off", nil).Is(200), JSON{"status": "open", "written_off": 0})
	}
	org.TryCreate("erasures", JSON{}, jane.Link()).Is(400).Says(refusal)
	act(org, "orders", id, "write-off", nil).Is(200)
	org.Get("/api/v1/write-offs").Says("Moved abroad")

	org.Erase(jane.ID)
	org.Get("/api/v1/write-offs").Has(JSON{"data.#.attributes.reason": []string{"", "", "", ""}})
	var postings []string
	for line := range strings.Lines(org.Get("/api/v1/accounting-export").Is(200).Body) {
		if cells := strings.Split(line, ","); strings.HasPrefix(cells[1], "write_off") {
			postings = append(postings, strings.Join(cells[4:8], " "))
		}
	}
	assert.Equal(t, []string{
		"3805 10001 1500.00 112.40", "10001 3805 500.00 37.47", "10001 3805 1000.00 74.93", "3805 10001 1000.00 74.93",
	}, postings)
	org.Get("/api/v1/accounting-export?format=sage").Says("SC,1,3805,").Says("SI,1,3805,")
}

func TestOnlyARealLossIsWrittenOff(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	unbilled := org.Create("orders", JSON{"total": 500}, jane.Link())
	act(org, "orders", unbilled, "write-off", nil).Is(409).Says("no invoice")

	card := sell(org, JSON{"name": "Ten", "kind": "pass", "price": 20_000, "credits": 10})
	id := org.Create("orders", JSON{"payments": with("invoice")}, jane.Link(), card)
	act(org, "orders", id, "write-off", nil).Is(409).Says("Nothing has been handed over")
	act(org, "orders", id, "pay", JSON{"method": "bank", "amount": 19_980}).Is(200)
	act(org, "orders", id, "write-off", nil).Is(200)
	has(act(org, "orders", id, "pay", JSON{"method": "cash"}).Is(200), JSON{"status": "paid", "written_off": 0})
	org.Get("/api/v1/passes").Has(JSON{"data.#.attributes.credits_left": []int{10}})
	act(org, "orders", id, "write-off", nil).Is(409).Says("already paid")
}
