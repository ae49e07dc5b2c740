package bench_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/test/kithtest"
)

func (s *studio) segments(b *testing.B) {
	org := s.admin(b)
	rule := func(field, op string, value any) JSON { return JSON{"field": field, "op": op, "value": value} }
	definition := JSON{"and": []JSON{
		{"field": "consent", "key": "marketing", "op": "eq", "value": true},
		rule("last_visit", "older_than_days", 30),
		{
			"or": []JSON{
				rule("spend", "gte", 300_00), rule("city", "any_of", []string{"Zürich"}),
				rule("tags", "any_of", []string{"VIP"}),
			},
		},
	}}
	// The history was seeded without the triggers that would have done this.
	org.Kith.Exec(b, "UPDATE customer_facts SET stale_at = '-infinity'")
	org.Kith.Exec(b, "VACUUM ANALYZE customer_facts")
	started := time.Now()
	require.NoError(b, facts.SettleAll(actor.AsSystem(b.Context(), org.Credentials.OrgID), org.Kith.App.DB))
	b.ReportMetric(time.Since(started).Seconds(), "sum-up-s")
	org.Kith.Exec(b, "VACUUM ANALYZE customer_facts")

	sample(b, 10, func(int) { org.Post("/api/v1/segment-previews", JSON{"definition": definition}).Is(200) })
	// A custom field is the one thing that makes a count read the records as well.
	org.Create("custom-fields", JSON{"label": "Level", "type": "number"})
	started = time.Now()
	org.Post("/api/v1/segment-previews", JSON{
		"definition": JSON{"or": []JSON{definition, {"field": "custom", "key": "level", "op": "gte", "value": 2}}},
	}).Is(200)
	b.ReportMetric(time.Since(started).Seconds(), "with-custom-field-s")
	started = time.Now()
	id := org.Create("segments", JSON{"name": "Lapsed", "definition": definition})
	kithtest.Eventually(b, "the refresh", func() bool {
		return org.Get("/api/v1/segments/"+id).Text("data.attributes.refreshed_at") != ""
	})
	b.ReportMetric(time.Since(started).Seconds(), "refresh-s")
	b.ReportMetric(org.Get("/api/v1/segments/"+id).Get("data.attributes.member_count").Float(), "members")
}

// codesDuringCampaign times one-time codes while a campaign to the VIPs, a tenth of the customers, is sending.
func (s *studio) codesDuringCampaign(b *testing.B) {
	org := s.admin(b)
	vips := org.Create("segments", JSON{
		"name": "VIP", "definition": JSON{"field": "tags", "op": "any_of", "value": []string{"VIP"}},
	})
	path := "/api/v1/campaigns/" + org.Create("campaigns", JSON{
		"name":    "Notice",
		"message": JSON{"channel": "email", "class": "transactional", "text": "We are closed on Monday."},
	}, kithtest.To("segment", "segments", vips))
	for deadline := time.Now().Add(10 * time.Minute); org.Get(path).Get("data.attributes.outcomes.sent").
		Int() == 0; time.Sleep(time.Second) {
		require.True(b, time.Now().Before(deadline), "the campaign never began")
	}
	s.sendCodes(b)
	b.ReportMetric(org.Get(path).Get("data.attributes.outcomes.queued").Float(), "still-queued")
	org.Post(path+"/cancel", nil)
}
