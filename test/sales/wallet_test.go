package sales_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestParallelTopUpsWithOneKeyCreditOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, keyed := org.SignUp(), org.With("Idempotency-Key", "top-up")
	topUp := func(amount int) *kithtest.Response {
		return keyed.TryCreate("wallet-transactions", JSON{"amount": amount, "reason": "goodwill"}, jane.Link())
	}
	assert.Equal(t, map[int]int{201: 20}, kithtest.AtOnce(20, func(int) *kithtest.Response { return topUp(500) }))
	topUp(501).Is(422).Says("different request")
	assert.EqualValues(t, 500, balance(org, jane))
}

func TestAWalletGoesNegativeOnlyWithPayWithAccount(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	debit := func(amount int) *kithtest.Response {
		return org.TryCreate("wallet-transactions", JSON{"amount": -amount, "reason": "purchase"}, jane.Link())
	}
	credit(org, jane, 100)
	assert.Equal(t, map[int]int{201: 1, 422: 1}, kithtest.AtOnce(2, func(int) *kithtest.Response { return debit(80) }))

	configure(org, JSON{"pay_with_account": true, "account_limit": 50})
	debit(71).Is(422).Says("too low")
	debit(70).Is(201)
	assert.EqualValues(t, -50, balance(org, jane))
	debit(0).Is(422)
	org.TryCreate("wallet-transactions", JSON{"amount": 1, "reason": "closure"}, jane.Link()).
		Is(422).
		Says("penalty_reversal")
}

func TestErasureClosesTheWalletWithAFinalEntry(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, marker := org.SignUp(), kithtest.Unique()
	org.TryCreate("wallet-transactions", JSON{
		"amount": 700,
		"reason": "penalty reversal",
		"note":   marker,
	}, jane.Link()).
		Is(201).
		Says(marker)
	jane.Export().Has(JSON{"wallet.0.note": marker})
	org.Erase(jane.ID)

	entries := org.Get("/api/v1/wallet-transactions").Has(JSON{
		"data.#.attributes.amount": []int{
			700,
			-700,
		},
		"data.1.attributes.reason": "closure",
		"data.0.attributes.note":   "",
	})
	assert.Equal(t, entries.Text("data.0.attributes.pseudonym"), entries.Text("data.1.attributes.pseudonym"))
}

func TestACustomerCannotCancelWhatTheyOweForGoods(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	cancel := func(product JSON) *kithtest.Response {
		id := org.Create(
			"orders",
			JSON{},
			jane.Link(),
			kithtest.To("product", "products", org.Create("products", product)),
		)
		return jane.Post("/api/v1/customers/orders/"+id+"/cancel", nil)
	}
	cancel(JSON{"name": "Mat", "kind": "goods", "price": 4000}).Is(403)
	cancel(JSON{"name": "Ten", "kind": "pass", "price": 4000, "credits": 10}).Is(200)
}
