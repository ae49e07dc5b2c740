package bench_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

// until waits for a condition, more closely than a test needs to.
func until(b *testing.B, what string, condition func() bool) {
	b.Helper()
	for began := time.Now(); !condition(); time.Sleep(10 * time.Millisecond) {
		require.Less(b, time.Since(began), 3*time.Minute, what)
	}
}

// A neighbour is a small organisation that goes about its day beside another's load.
type neighbour struct {
	*kithtest.Org
	delivered atomic.Int64
}

func newNeighbour(b *testing.B, k *kithtest.Kith) *neighbour {
	n := &neighbour{Org: k.NewOrg(b)}
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { n.delivered.Add(1) }))
	b.Cleanup(receiver.Close)
	n.Create("webhooks", JSON{"url": receiver.URL, "events": []string{"customer.created"}})
	n.Create("automations", JSON{"name": "New", "active": true, "definition": JSON{
		"trigger": JSON{"kind": "event", "event": "customer.created"},
		"steps":   []JSON{{"tag": JSON{"add": []string{"new"}}}},
	}})
	return n
}

// watch adds one customer after another while a load lasts, and reports the slowest journey, webhook and read.
func (n *neighbour) watch(b *testing.B, lasts func() bool) {
	var journey, webhook, read time.Duration
	var rounds int64
	for ; lasts(); time.Sleep(300 * time.Millisecond) {
		rounds++
		began := time.Now()
		id := n.Create("customers", JSON{"email": kithtest.Email()})
		until(b, "the webhook and the journey", func() bool {
			asked := time.Now()
			completed := n.Get("/api/v1/customers/"+id+"/journeys").Is(200).
				Text("data.0.attributes.status") == "completed"
			read = max(read, time.Since(asked))
			if !completed {
				journey = max(journey, time.Since(began))
			}
			delivered := n.delivered.Load() >= rounds
			if !delivered {
				webhook = max(webhook, time.Since(began))
			}
			time.Sleep(40 * time.Millisecond)
			return completed && delivered
		})
	}
	require.NotZero(b, rounds, "the load was over before it could be watched")
	b.ReportMetric(float64(rounds), "rounds")
	b.ReportMetric(journey.Seconds(), "max-journey-s")
	b.ReportMetric(webhook.Seconds(), "max-webhook-s")
	b.ReportMetric(read.Seconds(), "max-read-s")
}

func spawnBoth(b *testing.B, settings ...string) *kithtest.Kith {
	k := kithtest.Install(b, append(settings, "KITH_EGRESS_ALLOWED=127.0.0.1/32", "KITH_LOG_LEVEL=info")...)
	k.Spawn(b, "worker")
	k.Spawn(b, "api")
	return k
}

// BenchmarkBesideHangingWebhooks watches for longer than an attempt's timeout, while 20 receivers never answer.
func BenchmarkBesideHangingWebhooks(b *testing.B) {
	k := spawnBoth(b)
	var hanging atomic.Int64
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		hanging.Add(1)
		select {
		case <-b.Context().Done():
		case <-r.Context().Done():
		}
	}))
	b.Cleanup(receiver.Close)
	noisy, n := k.NewOrg(b), newNeighbour(b, k)
	for range 20 {
		noisy.Create("webhooks", JSON{"url": receiver.URL})
	}
	for range 30 {
		noisy.Create("customers", JSON{"email": kithtest.Email()})
	}
	until(b, "the receivers to hang", func() bool { return hanging.Load() >= 20 })
	began := time.Now()
	n.watch(b, func() bool { return time.Since(began) < 20*time.Second })
}

// BenchmarkBesideImports watches during the dry runs and the commits of four imports, each of a 40th of the customers.
func BenchmarkBesideImports(b *testing.B) {
	k := spawnBoth(b)
	n := newNeighbour(b, k)
	file, err := os.ReadFile(clientList(b, size/40))
	require.NoError(b, err)
	// An organisation each, since one alone would not get all of the room for bulk work.
	uncommitted := map[string]*kithtest.Org{}
	for range 4 {
		org := k.NewOrg(b)
		uncommitted[org.Create("imports", JSON{})] = org
	}
	for id, org := range uncommitted {
		org.With("Content-Type", "application/octet-stream").Put("/api/v1/imports/"+id+"/file", file).Is(200)
	}
	n.watch(b, func() bool {
		for _, id := range kithtest.Query[string](b, k, "SELECT id::text FROM imports WHERE status = 'ready'") {
			uncommitted[id].Post("/api/v1/imports/"+id+"/commit", nil).Is(200)
		}
		return k.Count(b, "imports WHERE status IN ('analysing', 'ready', 'committing')") > 0
	})
	require.Equal(b, 4, k.Count(b, "imports WHERE status = 'completed'"))
}

// BenchmarkIdleOrganisations counts the activities of one round of all schedules, and times the reconciler's query.
func BenchmarkIdleOrganisations(b *testing.B) {
	k := kithtest.Install(b)
	k.Spawn(b, "worker")
	for _, organisations := range []int{1, max(2, size/1000)} {
		for range organisations - k.Count(b, "organisations") {
			k.NewOrg(b)
		}
		b.Run(strconv.Itoa(organisations), func(b *testing.B) {
			activities := 0
			for _, name := range []string{
				workflows.FactsName, workflows.AutomationsName, workflows.SegmentsName, workflows.ExpiryName,
				workflows.RetentionName, workflows.HousekeepingName, workflows.DuplicatesName, workflows.AnalyticsName,
			} {
				activities += len(kithtest.Activities(k.RunSchedule(b, name)))
			}
			require.Empty(b, k.Workflows(b, outbox.OrgAttribute+" IS NOT NULL"), "no organisation has a run")
			b.ReportMetric(float64(activities), "activities")

			began := time.Now()
			require.NoError(b, k.App.DB.Tx(actor.AsPlatform(b.Context()), func(tx *postgres.Tx) error {
				_, err := outbox.OrganisationsBehind(tx, time.Minute)
				return err
			}))
			b.ReportMetric(time.Since(began).Seconds()*1000, "reconcile-ms")
		})
	}
}

// BenchmarkRenewals times the invoicing of a 100th of the customers, whose memberships are all due, and meanwhile a
// one-time code of the same organisation every second. Each renewal also pays for the start of its run.
func BenchmarkRenewals(b *testing.B) {
	providers := kithtest.NewProviders(b)
	k := spawnBoth(b, append(append(kithtest.SharedProvider("sendgrid"), providers.Settings...),
		"KITH_RATE_CODES=100000/1h", "KITH_RATE_PROFILE_UPDATES=100000/1m")...)
	org, members := k.NewOrg(b), size/100
	jane := org.SignUp()
	plan := org.Create("products", JSON{"name": "Unlimited", "kind": "membership", "price": 9300})
	k.Exec(b, `INSERT INTO customers (org_id, id, first_name, email, created_at, updated_at)
		SELECT $1, gen_random_uuid(), 'Member', n || '@example.com', now(), now() FROM generate_series(1, $2::int) n`,
		org.OrgID, members)
	k.Exec(b, `WITH seeded AS (
			INSERT INTO memberships (org_id, id, customer_id, product_id, status, collection, price, interval_unit,
				interval_count, starts_on, anchor, cycle, period_from, period_days, renews_on, auto_renew, pauses, dunning,
				end_reason, created_at, updated_at)
			SELECT org_id, gen_random_uuid(), id, $1, 'active', 'invoice', 9300, 'month', 1, today - 30, today, 0,
				today - 30, 30, today, true, '[]', '{}', '', now(), now()
			FROM customers, cast(now() AT TIME ZONE 'Europe/Zurich' AS date) today WHERE first_name = 'Member'
			RETURNING org_id, id, customer_id)
		INSERT INTO outbox (org_id, customer_id, workflow_id, workflow, queue, input, signal)
		SELECT org_id, customer_id, 'Membership-' || id, 'Membership', $2, jsonb_build_object('org_id', org_id, 'id', id), ''
		FROM seeded`, plan, outbox.Timely)

	began := time.Now()
	var codes []time.Duration
	for ; k.Count(b, "invoices") < members; time.Sleep(time.Second) {
		require.Less(b, time.Since(began), 30*time.Minute, "the renewals")
		address, asked := kithtest.Email(), time.Now()
		jane.Put("/api/mobile/v1/profile/email", JSON{"new_email": address}).Is(200)
		until(b, "the code", func() bool { return len(providers.Calls(address)) > 0 })
		codes = append(codes, time.Since(asked))
	}
	b.ReportMetric(time.Since(began).Seconds(), "billed-s")
	b.ReportMetric(float64(members), "renewals")
	b.ReportMetric(slices.Max(codes).Seconds(), "max-code-s")
	reportLatencies(b, codes)
	require.Equal(b, members, k.Count(b, "orders"))
}
