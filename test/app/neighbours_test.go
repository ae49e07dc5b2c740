package app_test

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

// tagNewcomers gives the organisation an automation, and returns what adds a customer and waits for their journey.
func tagNewcomers(org *kithtest.Org) (welcome func()) {
	org.Create("automations", JSON{"name": "New", "active": true, "definition": JSON{
		"trigger": JSON{"kind": "event", "event": "customer.created"},
		"steps":   []JSON{{"tag": JSON{"add": []string{"new"}}}},
	}})
	return func() {
		id := org.Create("customers", JSON{"email": kithtest.Email()})
		kithtest.Eventually(org.T, "the journey", func() bool {
			return org.Kith.Count(org.T, "journeys WHERE customer_id = $1 AND status = 'completed'", id) == 1
		})
	}
}

func TestHangingWebhooksTakeOnlyTheirOrganisationsShare(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t, loopback, "KITH_SLOTS_OUTBOUND=16")
	var hanging, delivered atomic.Int64
	over := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if r.URL.Path == "/prompt" {
			delivered.Add(1)
			return
		}
		hanging.Add(1)
		defer hanging.Add(-1)
		select {
		case <-over:
		case <-r.Context().Done():
		}
	}))
	defer server.Close()
	noisy, quiet := k.NewOrg(t), k.NewOrg(t)
	release := func() { close(over) }
	defer func() { release() }()
	for range 20 {
		noisy.Create("webhooks", JSON{"url": server.URL + "/hanging", "events": []string{"customer.created"}})
	}
	quiet.Create("webhooks", JSON{"url": server.URL + "/prompt", "events": []string{"customer.created"}})
	noisy.Create("customers", JSON{"email": kithtest.Email()})
	kithtest.Eventually(t, "the receivers to hang", func() bool { return hanging.Load() >= 2 })

	tagNewcomers(quiet)()
	kithtest.Eventually(t, "the other organisation's webhook", func() bool { return delivered.Load() == 1 })
	assert.LessOrEqual(t, hanging.Load(), int64(4), "its two slots, and the requests that those have just given up")

	release()
	release = func() {}
	kithtest.Eventually(t, "those that had to wait", func() bool {
		return k.Count(t, "webhook_deliveries WHERE status = 'delivered'") == 21
	})
}

func TestOrganisationsTakeTurnsInTheOutbox(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t)
	noisy, quiet := k.NewOrg(t), k.NewOrg(t)
	add := func(org *kithtest.Org, name string, queue outbox.Queue, count int) {
		k.Exec(t, `INSERT INTO outbox (org_id, workflow_id, workflow, queue, signal)
			SELECT $1, $2::text || n, '', $3, 'changed' FROM generate_series(1, $4::int) n`, org.OrgID, name,
			queue, count)
	}
	add(noisy, "journey ", outbox.Timely, 100)
	add(noisy, "code ", outbox.Interactive, 1)
	add(quiet, "other ", outbox.Timely, 1)
	add(quiet, "other ", outbox.Timely, 1) // waits for the first of its workflow
	rows, err := postgres.Get(actor.AsPlatform(t.Context()), k.App.DB, func(tx *postgres.Tx) ([]outbox.Row, error) {
		return outbox.Claim(tx, 5, time.Minute)
	})
	require.NoError(t, err)
	var claimed []string
	for _, row := range rows {
		claimed = append(claimed, row.WorkflowID)
	}
	assert.ElementsMatch(t, []string{"code 1", "journey 1", "other 1", "journey 2", "journey 3"}, claimed)
}

func TestOnlyAnOrganisationsOwnOpenTransactionsHoldBackItsEvents(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t)
	org, neighbour := k.NewOrg(t), k.NewOrg(t)
	welcome := tagNewcomers(org)

	config := k.SQL.Config().ConnConfig
	elsewhere, err := pgx.Connect(t.Context(),
		strings.Replace(config.ConnString(), "/"+config.Database, "/postgres", 1))
	require.NoError(t, err)
	defer elsewhere.Close(context.WithoutCancel(t.Context()))
	_, err = elsewhere.Exec(t.Context(), "BEGIN; SELECT pg_current_xact_id()")
	require.NoError(t, err)
	neighbour.Tx(func(tx *postgres.Tx) error {
		_, err := postgres.Value[string](tx.Raw("SELECT pg_current_xact_id()::text"))
		welcome()
		return err
	})

	org.Tx(func(tx *postgres.Tx) error {
		_, err := postgres.Value[string](tx.Raw("SELECT pg_current_xact_id()::text"))
		require.NoError(t, err)
		org.Create("customers", JSON{"email": kithtest.Email()})
		const passed = "SELECT event_horizon() > event_position(pg_current_xact_id())"
		own, err := postgres.Value[bool](tx.Raw(passed))
		require.NoError(t, err)
		assert.False(t, own, "a reader would miss the events that it emits itself")
		org.Tx(func(other *postgres.Tx) error {
			readable, err := postgres.Value[bool](other.Raw("SELECT bool_and(txid < event_horizon()) FROM events"))
			assert.False(t, readable, "the open transaction may still emit an earlier event")
			return err
		})
		return nil
	})
	kithtest.Eventually(t, "the event that was held back", func() bool { return k.Count(t, "journeys") == 2 })
}

func TestEventsAreKeptUntilTheyAreOldAndRead(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t)
	k.RunAPI(t)
	org := k.NewOrg(t)
	purge := func() { org.Tx(func(tx *postgres.Tx) error { _, err := event.Purge(tx); return err }) }
	tagNewcomers(org)
	// A new reader starts at the horizon, which any open transaction of another test may hold back.
	k.Exec(t, "UPDATE event_cursors SET txid = event_position(pg_current_xact_id())")
	unread := org.Create("customers", JSON{"email": kithtest.Email()})
	all := k.Count(t, "events")
	k.Clock.Advance(event.Retention - time.Hour)
	purge()
	assert.Equal(t, all, k.Count(t, "events"))

	k.Clock.Advance(2 * time.Hour)
	purge()
	assert.Less(t, k.Count(t, "events"), all)
	assert.Equal(t, 1, k.Count(t, "events WHERE entity_id = $1", unread))

	k.RunWorker(t)
	kithtest.Eventually(t, "the journey", func() bool { return k.Count(t, "journeys") == 1 })
	k.RunSchedule(t, "Housekeeping")
	assert.Zero(t, k.Count(t, "events WHERE entity_id = $1 AND type = 'customer.created'", unread))
	assertSound(t, k)
}
