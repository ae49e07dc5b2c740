package bench_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

// BenchmarkSandbox times 100 days for five members who joined on different days, with every automation and a segment.
// Two of them run out of money.
func BenchmarkSandbox(b *testing.B) {
	k := kithtest.Install(b)
	k.Spawn(b, "api")
	k.Spawn(b, "worker")
	org := k.NewSandbox(b)
	for _, id := range org.Get("/api/v1/automations").Texts("data.#.id") {
		org.Update("automations", id, JSON{"active": true}).Is(200)
	}
	org.Create("segments", JSON{
		"name": "Lapsed", "definition": JSON{"field": "last_visit", "op": "older_than_days", "value": 30},
	})
	plan := kithtest.To("product", "products",
		org.Create("products", JSON{"name": "Unlimited", "kind": "membership", "price": 9300}))
	for i, months := range []int{1, 2, 12, 12, 12} {
		c := org.SignUp(JSON{"marketing_consent": true})
		org.Create("wallet-transactions", JSON{"amount": months * 9300, "reason": "top_up"}, c.Link())
		joined := org.Now().AddDate(0, 0, -1-4*i).Format(time.DateOnly)
		org.Create("plan-subscriptions", JSON{"collection": "wallet", "starts_on": joined}, c.Link(), plan)
		org.Create("bookings", JSON{"starts_at": org.Now().Add(time.Hour)}, c.Link())
	}
	for b.Loop() {
		org.Advance(100)
	}
	assert.Equal(b, 2, k.Count(b, "memberships WHERE end_reason = 'unpaid'"))
	assert.GreaterOrEqual(b, k.Count(b, "orders WHERE status = 'paid'"), 1+2+3*4)
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/100days")
	b.ReportMetric(float64(len(org.Messages(""))), "messages")
}
