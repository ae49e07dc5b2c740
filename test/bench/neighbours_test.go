package bench_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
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
