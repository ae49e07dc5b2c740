package sales_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestARestoredBackupChargesNoPeriodAgain(t *testing.T) {
	org, stripe := startWithStripe(t)
	k := org.Kith
	travel(org, "2031-05-01 10:00")
	plan := sell(org, monthly)
	byCard, atTheDesk := org.SignUp(), org.SignUp()
	stripe.save(org, byCard, goodCard)
	credit(org, atTheDesk, 9300)
	memberships := []string{
		org.Create("plan-subscriptions", JSON{}, byCard.Link(), plan),
		org.Create("plan-subscriptions", JSON{}, atTheDesk.Link(), plan),
	}
	paid := func(orders int) {
		t.Helper()
		kithtest.Eventually(t, "the orders", func() bool {
			return k.Count(t, "orders WHERE status = 'paid'") == orders
		})
	}
	renew := func(day string) {
		travel(org, day+" 00:01")
		for _, id := range memberships {
			wake(org, "Membership-"+id)
		}
	}
	paid(2)
	stripe.save(org, atTheDesk, poorCard)
	file := filepath.Join(t.TempDir(), "studio.backup")
	k.Command(t, nil, "backup", file).Succeeds(t)

	renew("2031-06-01")
	owed := await(org, "plan-subscriptions", memberships[1], "dunning.failures", "1").
		Text("data.attributes.dunning.order_id")
	act(org, "orders", owed, "pay", JSON{"method": "cash"}).Is(200)
	paid(4)
	act(org, "plan-subscriptions", memberships[1], "cancel", nil).Is(200)
	const atStripe = "SELECT provider_id FROM payments WHERE status = 'completed' AND method = 'provider' ORDER BY id"
	charges, attempts := kithtest.Query[string](t, k, atStripe), stripe.count(&stripe.attempts)

	k.Stop()
	k.Command(t, []string{k.AsOwner()}, "restore", file, "--yes").Succeeds(t)
	k.Reopen(t)
	k.Run(t)
	renew("2031-06-01")
	paid(4)
	assert.Equal(t, attempts, stripe.count(&stripe.attempts))
	assert.Equal(t, charges, kithtest.Query[string](t, k, atStripe))
	assert.Equal(t, 1, k.Count(t, "payments WHERE method = 'cash'"))
	assert.Equal(t, []string{"INV-2031-000001", "INV-2031-000002", "INV-2031-000005", "INV-2031-000006"},
		kithtest.Query[string](t, k, "SELECT number FROM invoices ORDER BY number"))

	renew("2031-07-01")
	paid(5)
	await(org, "plan-subscriptions", memberships[1], "end_reason", "ran_out")
	assert.Equal(t, attempts+1, stripe.count(&stripe.attempts),
		"the next period is charged, but not one that was cancelled")
}
