package bench_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/test/kithtest"
)

// BenchmarkRenewals times the invoicing of a 100th of the customers, whose runs all sleep until the same midnight,
// and meanwhile a one-time code of the same organisation every second.
func BenchmarkRenewals(b *testing.B) {
	providers := kithtest.NewProviders(b)
	k := kithtest.Install(b, append(append(kithtest.SharedProvider("sendgrid"), providers.Settings...),
		"KITH_RATE_CODES=100000/1h", "KITH_RATE_PROFILE_UPDATES=100000/1m")...)
	zurich, err := time.LoadLocation("Europe/Zurich")
	require.NoError(b, err)
	members, tomorrow := size/100, date.Of(k.Clock.Now().In(zurich)).AddDays(1)
	midnight := tomorrow.Start(zurich)
	timeToStartRuns := 15*time.Second + time.Duration(members)*35*time.Millisecond
	k.Clock.Advance(midnight.Sub(k.Clock.Now()) - timeToStartRuns)
	k.Run(b)
	org := k.NewOrg(b)
	seedMembers(b, org, members, tomorrow)

	time.Sleep(midnight.Sub(k.Clock.Now()))
	asleep, err := k.Temporal.CountWorkflow(b.Context(), &workflowservice.CountWorkflowExecutionsRequest{
		Query: "WorkflowType = 'Membership' AND KithStatus = 'active'",
	})
	require.NoError(b, err)
	b.ReportMetric(float64(asleep.GetCount()), "asleep-at-midnight")

	jane := org.SignUp()
	var codes []time.Duration
	for ; k.Count(b, "invoices") < members; time.Sleep(time.Second) {
		require.Less(b, k.Clock.Now().Sub(midnight), 30*time.Minute, "the renewals")
		address, asked := kithtest.Email(), time.Now()
		jane.Put("/api/mobile/v1/profile/email", JSON{"new_email": address}).Is(200)
		until(b, "the code", func() bool { return len(providers.Calls(address)) > 0 })
		codes = append(codes, time.Since(asked))
	}
	b.ReportMetric(k.Clock.Now().Sub(midnight).Seconds(), "billed-s")
	b.ReportMetric(float64(members), "renewals")
	b.ReportMetric(slices.Max(codes).Seconds(), "max-code-s")
	reportLatencies(b, codes)
	require.Equal(b, members, k.Count(b, "orders"))
}

// seedMembers adds members who pay by invoice and renew on one day, and starts their runs.
func seedMembers(b *testing.B, org *kithtest.Org, members int, renewsOn date.Date) {
	plan := org.Create("products", JSON{"name": "Unlimited", "kind": "membership", "price": 9300})
	org.Kith.Exec(b, `INSERT INTO customers (org_id, id, first_name, email, created_at, updated_at)
		SELECT $1, gen_random_uuid(), 'Member', n || '@example.com', now(), now() FROM generate_series(1, $2::int) n`,
		org.OrgID, members)
	org.Kith.Exec(b, `WITH seeded AS (
			INSERT INTO memberships (org_id, id, customer_id, product_id, status, collection, price, interval_unit,
				interval_count, starts_on, anchor, cycle, period_from, period_days, renews_on, auto_renew, pauses, dunning,
				end_reason, created_at, updated_at)
			SELECT org_id, gen_random_uuid(), id, $1, 'active', 'invoice', 9300, 'month', 1, due - 30, due, 0,
				due - 30, 30, due, true, '[]', '{}', '', now(), now()
			FROM customers, cast($3::text AS date) due WHERE first_name = 'Member'
			RETURNING org_id, id, customer_id)
		INSERT INTO outbox (org_id, customer_id, workflow_id, workflow, queue, input, signal)
		SELECT org_id, customer_id, 'Membership-' || id, 'Membership', $2, jsonb_build_object('org_id', org_id, 'id', id), ''
		FROM seeded`, plan, outbox.Timely, string(renewsOn))
}
