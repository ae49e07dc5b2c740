package marketing_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/demo"
	"github.com/kith-crm/kith/internal/app/invariant"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestTheDemoHasSomethingToShowEverywhere(t *testing.T) {
	org := kithtest.NewOrg(t)
	k := org.Kith
	for range 2 {
		org.Tx(func(tx *postgres.Tx) error { return demo.Fill(tx, k.App.Checkout) })
	}
	assert.Equal(t, 362, k.Count(t, "customers WHERE org_id = $1", org.OrgID), "a second start adds nothing")

	for path, field := range map[string]string{
		"analytics/monthly":                   "meta.result.5.returning",
		"analytics/daily":                     "meta.result.#(visits>0).visits",
		"analytics/cohorts":                   "meta.result.0.active.3",
		"analytics/nps":                       "meta.result.score",
		"analytics/visits-per-member":         "meta.result.visits_per_member",
		"analytics/voucher-breakage":          "meta.result.breakage",
		"analytics/lifetime-value":            "meta.result.top.0.lifetime_value",
		"analytics/churn":                     "meta.result.at_risk.0.churn_score",
		"automations?filter[preset]=welcome":  "data.0.attributes.counts.converted",
		"automations?filter[preset]=win_back": "data.0.attributes.counts.sent",
		"invoices":                            "data.#",
		"communications":                      "data.#",
		"plan-subscriptions":                  "data.#",
	} {
		response := org.Get("/api/v1/" + path).Is(200)
		assert.Positive(t, response.Get(field).Float(), response.String())
	}
	for _, members := range org.Get("/api/v1/segments").Is(200).Get("data.#.attributes.member_count").Array() {
		assert.Positive(t, members.Int())
	}
	for _, id := range org.Get("/api/v1/automations?filter[preset]=welcome,win_back," +
		"birthday,review_prompt").Texts("data.#.id") {
		assert.Positive(t, org.Get("/api/v1/automations/"+id+"/reach").Is(200).Get("meta.count").Int())
	}
	require.NoError(t, invariant.Check(t.Context(), k.App, func(v invariant.Violation) {
		assert.NotEqual(t, org.Credentials.OrgID, v.OrgID, v.String())
	}))

	const lapsed = "SELECT customer_id::text FROM memberships " +
		"WHERE org_id = $1 AND status = 'cancelled' ORDER BY ended_at LIMIT 1"
	org.Erase(kithtest.Query[string](t, k, lapsed, org.OrgID)[0])
}
