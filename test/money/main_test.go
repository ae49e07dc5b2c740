package money_test

import (
	"testing"

	"github.com/kith-crm/kith/test/kithtest"
)

type JSON = kithtest.JSON

func TestMain(m *testing.M) { kithtest.Main(m) }

func configure(org *kithtest.Org, settings JSON) {
	org.T.Helper()
	org.Update("billing-settings", org.OrgID, settings).Is(200)
}

func credit(org *kithtest.Org, c *kithtest.Customer, amount int64) {
	org.T.Helper()
	org.Create("wallet-transactions", JSON{"amount": amount, "reason": "top_up"}, c.Link())
}

func balance(org *kithtest.Org, c *kithtest.Customer) int64 {
	org.T.Helper()
	return org.Get("/api/v1/customers/" + c.ID + "/wallet").Is(200).Get("data.attributes.balance").Int()
}
