package app_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

const (
	eager    = "KITH_RECONCILE_INTERVAL=1s"
	loopback = "KITH_EGRESS_ALLOWED=127.0.0.1/32"
	aDay     = 24 * time.Hour
)

type workflowNames []string

func (n *workflowNames) RegisterWorkflowWithOptions(_ any, options workflow.RegisterOptions) {
	*n = append(*n, options.Name)
}

func TestEveryWorkflowDeclaresWhatNeedsARun(t *testing.T) {
	t.Parallel()
	k := kithtest.Shared(t)
	names := func(function, name string) bool {
		return k.Count(t, "pg_proc WHERE proname = $1 AND strpos(prosrc, quote_literal($2::text)) > 0",
			function, name) > 0
	}
	var registered workflowNames
	workflows.Register(&registered)
	for _, name := range registered {
		i := slices.IndexFunc(app.Workflows, func(d outbox.Declaration) bool { return d.Name == name })
		switch {
		case name == workflows.AnalyticsName, name == workflows.BackupName: // scheduled, for all organisations at once
		case name == "RefreshSegments": // a child of the first release's Segments
		case i < 0:
			assert.True(t, names("sweep_work", name),
				"list %s in app.Workflows, or if it is scheduled in sweep_work", name)
		default:
			assert.Equal(t, app.Workflows[i].Kept != outbox.ByErrand, names("live_rows", name),
				"either live_rows lists the rows of %s, or it is kept by errand", name)
		}
	}
}

// studio has a row of each workflow that sleeps for long.
type studio struct {
	*kithtest.Org
	member                                *kithtest.Customer
	membership, erasure, journey, webhook string
	delivered                             atomic.Int64
}

func newStudio(t *testing.T, k *kithtest.Kith) *studio {
	s := &studio{Org: k.NewOrg(t)}
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { s.delivered.Add(1) }))
	t.Cleanup(receiver.Close)
	s.webhook = s.Create("webhooks", JSON{"url": receiver.URL, "events": []string{"membership.renewed"}})
	s.Create("automations", JSON{"name": "Later", "active": true, "definition": JSON{
		"trigger": JSON{"kind": "event", "event": "membership.created"},
		"steps":   []JSON{{"wait": JSON{"days": 20}}, {"tag": JSON{"add": []string{"settled"}}}},
	}})
	s.member = &kithtest.Customer{ID: s.Create("customers", JSON{"given_name": "Jane", "email": kithtest.Email()})}
	s.Create("wallet-transactions", JSON{"amount": 1000, "reason": "top_up"}, s.member.Link())
	s.membership = s.Create("plan-subscriptions", JSON{"collection": "wallet"}, s.member.Link(),
		kithtest.To("product", "products",
			s.Create("products", JSON{"name": "All", "kind": "membership", "price": 300})))
	leaver := s.Create("customers", JSON{"given_name": "Gone", "email": kithtest.Email()})
	s.erasure = s.Create("erasures", JSON{}, kithtest.To("customer", "customers", leaver))
	kithtest.Eventually(t, "the journey to wait", func() bool {
		ids := kithtest.Query[string](t, k, "SELECT id::text FROM journeys WHERE org_id = $1 AND step > 0", s.OrgID)
		s.journey = strings.Join(ids, "")
		return s.journey != ""
	})
	s.awaitRuns()
	return s
}

func (s *studio) runs() []string {
	return []string{
		"Membership-" + s.membership, "Erasure-" + s.erasure, "Journey-" + s.journey, "Webhook-" + s.webhook,
	}
}

func (s *studio) awaitRuns() {
	s.T.Helper()
	for _, id := range s.runs() {
		kithtest.Eventually(s.T, id+" to run", func() bool { return s.Kith.IsRunning(s.T, id) })
	}
}

// awaitMonth waits for all that the first 33 days bring, each thing once.
func (s *studio) awaitMonth() {
	s.T.Helper()
	s.AwaitErasure(s.erasure)
	kithtest.Eventually(s.T, "the renewal's webhook", func() bool { return s.delivered.Load() > 0 })
	kithtest.Eventually(s.T, "the journey's end", func() bool {
		return s.Kith.Count(s.T, "journeys WHERE id = $1 AND status = 'completed'", s.journey) == 1
	})
	s.Get("/api/v1/customers/" + s.member.ID + "/wallet").Has(JSON{"data.attributes.balance": 400})
	assert.EqualValues(s.T, 1, s.delivered.Load())
}

func work(org *kithtest.Org, list func(*postgres.Tx) ([]outbox.Work, error)) (all []outbox.Work) {
	org.T.Helper()
	org.Tx(func(tx *postgres.Tx) (err error) {
		all, err = list(tx)
		return err
	})
	return all
}

func dueNow(tx *postgres.Tx) ([]outbox.Work, error) { return outbox.Due(tx, tx.Now) }

func TestTerminatedRunsComeBackAndSleepingOnesAreWoken(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t, eager, loopback)
	s := newStudio(t, k)
	for _, id := range s.runs() {
		require.NoError(t, k.Temporal.TerminateWorkflow(t.Context(), id, "", "by an operator"))
	}
	s.awaitRuns()
	// Their timers are now too long, as they are when the database has been restored.
	k.Clock.Advance(33 * aDay)
	s.awaitMonth()

	// A restored database can also need a run that has completed.
	k.AwaitWorkflow(t, "Journey-"+s.journey)
	k.Exec(t, "UPDATE journeys SET status = 'running', step = 1, ended_at = NULL WHERE id = $1", s.journey)
	s.awaitMonth()
}

func TestWorkGoesOnWhenTemporalIsEmptied(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t, eager, loopback)
	s := newStudio(t, k)
	k.DeleteNamespace(t)
	s.awaitRuns()
	k.RunSchedule(t, workflows.FactsName)
	k.Clock.Advance(33 * aDay)
	s.awaitMonth()
}

func TestASignalStartsTheRunThatItDoesNotFind(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t, "KITH_RECONCILE_INTERVAL=5m", loopback)
	s := newStudio(t, k)
	require.NoError(t, k.Temporal.TerminateWorkflow(t.Context(), "Membership-"+s.membership, "", "by an operator"))
	s.Post("/api/v1/plan-subscriptions/"+s.membership+"/cancel", nil).Is(200)
	s.awaitRuns()
}

func TestAcceptedRequestsAreCarriedOutThoughTheirStartsWereLost(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t, eager, "KITH_REQUEST_WAIT=1s")
	require.NoError(t, k.App.Blobs.Prepare(t.Context()))
	k.RunAPI(t)
	org := k.NewOrg(t)
	jane, twin := org.SignUp(), org.Create("customers", JSON{"given_name": "Jane", "email": kithtest.Email()})
	address := kithtest.Email()
	jane.Put("/api/mobile/v1/profile/email", JSON{"new_email": address}).Is(200)
	jane.Post("/api/mobile/v1/profile/export", nil)
	other := org.Create("customers", JSON{"given_name": "Janet", "email": kithtest.Email()})
	org.Post("/api/v1/customers/"+twin+"/merge", JSON{"referenceId": other})
	segment := org.Create("segments", JSON{
		"name": "Everyone", "is_dynamic": true, "definition": JSON{"field": "visits", "op": "gte", "value": 0},
	})
	list := org.Create("imports", JSON{})
	org.With("Content-Type", "application/octet-stream").
		Put("/api/v1/imports/"+list+"/file", []byte("First name,Email\nAnna,anna@example.com\n")).Is(200)
	k.Exec(t, "DELETE FROM outbox") // as if Temporal had taken them, and then been emptied

	k.RunWorker(t)
	org.AwaitMessage(address, "code")
	for _, done := range []string{
		"merges WHERE status = 'completed'", "data_exports WHERE status = 'ready'", "imports WHERE status = 'ready'",
		"segments WHERE refreshed_at IS NOT NULL AND id = '" + segment + "'",
	} {
		kithtest.Eventually(t, done, func() bool { return k.Count(t, done) == 1 })
	}
	kithtest.Eventually(t, "the finished errand to be forgotten", func() bool {
		return k.Count(t, "errands WHERE workflow = 'RefreshSegment'") == 0
	})
	assert.Len(t, org.Messages(address), 1)
}

// Whoever moves a clock relies on this: work that is woken gets done, and is then no longer due.
func TestWakingWhatIsDueLeavesNothingDue(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t, "KITH_RECONCILE_INTERVAL=5m", loopback)
	s := newStudio(t, k)
	s.SignUp()
	s.Create("gift-cards", JSON{"amount": 900, "expires_on": k.Clock.Now().Add(10 * aDay).Format(time.DateOnly)})
	for _, automation := range s.Get("/api/v1/automations?filter[preset]=birthday").Is(200).Get("data.#.id").Array() {
		s.Update("automations", automation.String(), JSON{"active": true}).Is(200)
	}
	s.Post("/api/v1/plan-subscriptions/"+s.membership+"/pause", JSON{
		"starts_on":  k.Clock.Now().Add(40 * aDay).Format(time.DateOnly),
		"resumes_on": k.Clock.Now().Add(50 * aDay).Format(time.DateOnly),
	}).Is(200)
	live := work(s.Org, outbox.Live)
	for _, id := range s.runs() {
		assert.True(t, slices.ContainsFunc(live, func(w outbox.Work) bool { return w.WorkflowID() == id }), id)
	}

	var statuses []string
	for _, days := range []time.Duration{33, 8, 10, 25, 30} {
		k.Clock.Advance(days * aDay)
		kithtest.Eventually(t, "nothing to be due", func() bool {
			due := work(s.Org, dueNow)
			for _, w := range due {
				s.Tx(func(tx *postgres.Tx) error { return outbox.Wake(tx, w) })
			}
			return len(due) == 0
		})
		statuses = append(statuses, s.Get("/api/v1/plan-subscriptions/"+s.membership).Text("data.attributes.status"))
		assertSound(t, k)
	}
	assert.Equal(t, []string{"active", "paused", "active", "active", "past_due"}, statuses)
	assert.Zero(t, k.Count(t, "gift_cards WHERE status = 'active'"))
}

func TestASweepVisitsOnlyOrganisationsWithWork(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t)
	idle, stuck, busy := k.NewOrg(t), k.NewOrg(t), k.NewOrg(t)
	for _, org := range []*kithtest.Org{stuck, busy} {
		org.Create("gift-cards", JSON{"amount": 900, "expires_on": k.Clock.Now().Add(aDay).Format(time.DateOnly)})
	}
	lock, err := k.SQL.Begin(t.Context())
	require.NoError(t, err)
	defer func() { _ = lock.Rollback(t.Context()) }()
	_, err = lock.Exec(t.Context(), "SELECT FROM gift_cards WHERE org_id = $1 FOR UPDATE", stuck.OrgID)
	require.NoError(t, err)

	k.Clock.Advance(3 * aDay)
	k.TriggerSchedule(t, workflows.ExpiryName)
	k.AwaitWorkflow(t, "Expiry-"+busy.OrgID)
	assert.Equal(t, []uuid.UUID{stuck.Credentials.OrgID},
		kithtest.Query[uuid.UUID](t, k, "SELECT org_id FROM gift_cards WHERE status = 'active'"))
	require.NoError(t, lock.Rollback(t.Context()))
	k.AwaitWorkflow(t, "Expiry-"+stuck.OrgID)
	busy.SignUp()

	for _, name := range []string{
		workflows.FactsName, workflows.SegmentsName, workflows.AutomationsName, workflows.RetentionName,
		workflows.DuplicatesName, workflows.HousekeepingName,
	} {
		k.RunSchedule(t, name)
	}
	assert.Empty(t, k.Workflows(t, fmt.Sprintf("KithOrg = '%s'", idle.OrgID)))
}

func TestOverdueWorkIsReportedUntilItIsDone(t *testing.T) {
	t.Parallel()
	k, address := kithtest.Install(t), stack.Address(stack.FreePort())
	k.Spawn(t, "api", "KITH_METRICS_LISTEN="+address)
	org, neighbour := k.NewOrg(t), k.NewOrg(t)
	metrics := func() *kithtest.Response { return kithtest.Client{T: t, BaseURL: "http://" + address}.Get("/metrics") }
	id := org.Create("plan-subscriptions", JSON{"collection": "free"}, org.SignUp().Link(),
		kithtest.To("product", "products",
			org.Create("products", JSON{"name": "All", "kind": "membership", "price": 300})))
	k.Exec(t, `UPDATE memberships SET starts_on = starts_on - 64, anchor = anchor - 64, period_from = period_from - 64,
		renews_on = renews_on - 64`)
	k.Exec(t, "DELETE FROM outbox WHERE workflow = 'Membership'")

	code, output := command(t, k, "verify")
	assert.Equal(t, 1, code)
	assert.Regexp(t, "Membership: 1 overdue.*"+id, output)
	metrics().Says(`kith_overdue_work{workflow="Membership"} 1`)
	org.Get("/api/v1/overdue-work").Is(200).
		Has(JSON{"overdue.#": 1, "overdue.0.workflow": "Membership", "overdue.0.count": 1, "overdue.0.examples.0": id})
	neighbour.Get("/api/v1/overdue-work").Is(200).Has(JSON{"overdue.#": 0})
	org.Staff(actor.Manager).Get("/api/v1/overdue-work").Is(403)

	k.Spawn(t, "worker")
	kithtest.Eventually(t, "the renewal", func() bool {
		return org.Get("/api/v1/overdue-work").Get("overdue.#").Int() == 0
	})
	succeeds(t, k, "verify")
	metrics().Says(`kith_overdue_work{workflow="Membership"} 0`).Says("kith_overdue_work_seconds 0\n")
}

func TestAnErasureThatLostItsRunAtTheEndStillFilesItsReceipt(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t, "KITH_RECONCILE_INTERVAL=5m")
	org := k.NewOrg(t)
	id := org.Erase(org.SignUp().ID).Text("data.id")
	k.AwaitWorkflow(t, "Erasure-"+id)
	require.NoError(t, k.App.Blobs.Remove(t.Context(), k.Objects(t, "receipts/")[0]))
	k.Exec(t, `INSERT INTO errands (org_id, workflow, id, input)
		SELECT org_id, 'Erasure', id, jsonb_build_object('org_id', org_id, 'id', id) FROM erasures
		ON CONFLICT DO NOTHING`) // the worker's first pass may have seen the run end
	k.DeleteNamespace(t)
	kithtest.Eventually(t, "the receipt", func() bool { return len(k.Objects(t, "receipts/")) == 1 })
}
