package marketing_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestRulesAndAutomationsKnowPassesAndWallets(t *testing.T) {
	org := kithtest.NewSandbox(t)
	org.AdvanceTo(time.Date(org.Now().Year()+1, 1, 10, 12, 0, 0, 0, zurich))
	in := func(days int) date.Date { return date.Of(org.Now().In(zurich)).AddDays(days) }
	lakeside := org.Create("outlets", JSON{"name": "Lakeside"})
	ten := org.Create("products", JSON{"name": "Ten", "kind": "pass", "credits": 10})
	grant := func(p person, used, days int) string {
		return org.Create("passes", JSON{"credits_used": used, "expires_on": in(days)},
			p.link(), kithtest.To("product", "products", ten))
	}
	low, full, spent, none := newPerson(org), newPerson(org), newPerson(org), newPerson(org)
	runsOut := grant(low, 8, 16)
	grant(full, 0, 90)
	grant(spent, 10, 16)
	org.Create("wallet-transactions", JSON{"amount": 5000, "reason": "top_up"}, full.link())
	org.Kith.Exec(t, "UPDATE customers SET outlet_ids = ARRAY[$1::uuid] WHERE id = $2", lakeside, none.ID)
	for _, c := range []struct {
		rule JSON
		want []person
	}{
		{rule("credits_left", "lte", 2), []person{low, spent}},
		{rule("credits_left", "present", false), []person{none}},
		{rule("pass_expiry", "in_next_days", 16), []person{low}},
		{rule("pass_expiry", "before", in(16)), nil},
		{rule("pass_expiry", "since", in(17)), []person{full}},
		{rule("product", "any_of", []string{"TEN"}), []person{low, full}},
		{JSON{"not": rule("product", "any_of", []string{ten})}, []person{spent, none}},
		{rule("balance", "gte", 5000), []person{full}},
		{rule("balance", "lte", 0), []person{low, spent, none}},
		{rule("outlet", "any_of", []string{lakeside}), []person{none}},
	} {
		var want, got []string
		for _, p := range c.want {
			want = append(want, p.ID)
		}
		for _, id := range preview(org.Client, c.rule).Is(200).Get("meta.sample.#.id").Array() {
			got = append(got, id.Str)
		}
		assert.ElementsMatch(t, want, got, c.rule)
	}

	switchOn(org, preset(org, "pass_runs_out"))
	org.Advance(1)
	assert.Empty(t, org.Messages(low.Email))
	org.Advance(3)
	assert.Len(t, org.Messages(low.Email), 1)
	assert.Empty(t, org.Messages(spent.Email))
	org.Post("/api/v1/passes/"+runsOut+"/extend", JSON{"days": 5}).Is(200)
	org.Advance(5)
	assert.Len(t, org.Messages(low.Email), 2, "an extended pass runs out anew")
}
