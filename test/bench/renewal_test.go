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
	org.SeedMembers(members, tomorrow)
	k.Exec(b, `INSERT INTO outbox (org_id, customer_id, workflow_id, workflow, queue, input, signal)
		SELECT org_id, customer_id, 'Membership-' || id, 'Membership', $1, jsonb_build_object('org_id', org_id, 'id', id), ''
		FROM memberships`, outbox.Timely)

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
	until(b, "the invoices' mail", func() bool {
		return k.Count(b, "messages WHERE template = 'invoice' AND status = 'sent'") == members
	})
	b.ReportMetric(k.Clock.Now().Sub(midnight).Seconds(), "mailed-s")
}
