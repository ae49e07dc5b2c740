package app_test

import (
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/test/kithtest"
)

// holdErasures stops each listed customer's erasure in the middle of one step's transaction, for as
// long as the advisory lock 1 is held.
const holdErasures = `
	CREATE SCHEMA test;
	CREATE TABLE test.holds (customer_id uuid, step text);
	CREATE FUNCTION test.hold() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
	BEGIN
		IF EXISTS (SELECT FROM test.holds WHERE customer_id = NEW.customer_id AND step = CASE
			WHEN NEW.status = 'completed' THEN 'receipt'
			WHEN NEW.confirmation <> OLD.confirmation THEN 'confirmation'
			ELSE (SELECT min(key) FROM jsonb_object_keys(NEW.counts) key WHERE NOT OLD.counts ? key) END)
		THEN
			PERFORM pg_advisory_xact_lock_shared(1);
		END IF;
		RETURN NEW;
	END $$;
	CREATE TRIGGER hold BEFORE UPDATE ON erasures FOR EACH ROW EXECUTE FUNCTION test.hold()`

func TestKillingTheWorkerAtEachStepEndsInOneCompleteErasure(t *testing.T) {
	t.Parallel()
	mail := kithtest.NewSMTP(t)
	// Only a quarter of the connections may wait for a lock, and each erasure is held on one.
	k := kithtest.Install(t, append(mail.Settings, "KITH_DATABASE_CONNECTIONS=64")...)
	k.Spawn(t, "api")
	worker, org := k.Spawn(t, "worker"), k.NewOrg(t)

	k.Exec(t, holdErasures)
	lock, err := k.SQL.Begin(t.Context())
	require.NoError(t, err)
	defer func() { _ = lock.Rollback(t.Context()) }()
	_, err = lock.Exec(t.Context(), "SELECT pg_advisory_xact_lock(1)")
	require.NoError(t, err)

	customers := map[string]*kithtest.Customer{}
	for _, step := range slices.Concat([]datamap.Step{"confirmation", "receipt"}, datamap.Steps) {
		c := org.SignUp()
		org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z"}, c.Link())
		org.Create("payments", JSON{"amount": 100}, c.Link())
		org.Create("payments", JSON{"amount": 100, "status": "failed"}, c.Link())
		k.Exec(t, "INSERT INTO test.holds VALUES ($1, $2)", c.ID, step)
		customers[org.Create("erasures", JSON{"immediate": true}, c.Link())] = c
	}
	kithtest.Eventually(t, "every erasure to reach its step", func() bool {
		return k.Count(t,
			"pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'") >= len(customers)
	})
	worker.Kill()
	require.NoError(t, lock.Rollback(t.Context()))
	assert.Zero(t, k.Count(t, "erasures WHERE status = 'completed'"))
	k.Spawn(t, "worker")

	for id, c := range customers {
		count := func(step datamap.Step) string {
			return `data.attributes.receipt.steps.#(step=="` + string(step) + `").count`
		}
		org.AwaitErasure(id).Has(JSON{
			count(datamap.AnonymiseAppointments):    1,
			count(datamap.AnonymisePayments):        1,
			count(datamap.DeleteIncompletePayments): 1,
		})
		assert.Equal(t, 1,
			k.Count(t, "audit_entries WHERE action = 'CUSTOMER_ACCOUNT_DELETED' AND entity_id = $1", c.ID))
		assert.LessOrEqual(t, len(mail.Mails(c.Email)), 1)
		assert.Equal(t, []string{
			"ReviewErasure", "SendErasureConfirmation",
			"AnonymiseAppointments", "DeleteSessions", "CloseWallet", "DeleteReviews", "DeleteNotifications",
			"DeletePaymentMethods",
			"AnonymiseCompletedPayments", "DeleteIncompletePayments", "DeleteCustomerRecord", "RecordDeletion",
			"VerifyErasure", "StoreErasureReceipt",
		}, kithtest.Activities(k.AwaitWorkflow(t, "Erasure-"+id)))
	}
	assert.Zero(t, k.Count(t, "customers")+k.Count(t, "accounts")+k.Count(t, "customer_keys"))
}

func TestWithTemporalStoppedProfilesWorkAndADeletionWaits(t *testing.T) {
	t.Parallel()
	servers := kithtest.PrivateStack(t)
	k := kithtest.InstallOn(t, servers.Endpoints)
	k.Spawn(t, "worker")
	org := k.NewOrg(t)

	servers.Temporal.Stop()
	api := k.Spawn(t, "api", "KITH_REQUEST_WAIT=1s")
	org.Get("/readyz").Is(200).Has(JSON{"status": "degraded", "temporal": "down", "postgres": "ok"})
	jane := org.SignUp()
	jane.Put("/api/v1/customers/profile", JSON{"first_name": "Janet", "phone": kithtest.Phone()}).Is(200)
	jane.Get("/api/v1/customers/profile").Is(200).Has(JSON{"first_name": "Janet"})
	id := jane.Delete("/api/v1/customers/account", nil).Is(202).Text("erasure_id")
	jane.Get("/api/v1/customers/profile").Is(401)
	api.Kill() // the request must not depend on the process that accepted it

	require.NoError(t, servers.Temporal.Start(t.Context()))
	kithtest.Eventually(t, "the erasure", func() bool {
		return k.Count(t, "erasures WHERE id = $1 AND status = 'completed'", id) == 1
	})
	assert.Zero(t, k.Count(t, "customers"))

	// The wrapper of PostgreSQL dies and leaves the server behind; its successor takes over.
	k.Spawn(t, "api")
	started := kithtest.Query[time.Time](t, k, "SELECT pg_postmaster_start_time()")[0]
	require.NoError(t, servers.Postgres.Kill())
	kithtest.Eventually(t, "a new PostgreSQL", func() bool {
		var now time.Time
		err := k.SQL.QueryRow(t.Context(), "SELECT pg_postmaster_start_time()").Scan(&now)
		return err == nil && now.After(started) && org.Get("/api/v1/erasures/"+id).Status == 200
	})
}

func TestRevocationAndLimitsHoldAcrossProcesses(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t, "KITH_RATE_PROFILE_UPDATES=3/1h")
	k.Spawn(t, "api")
	address := stack.Address(stack.FreePort())
	k.Spawn(t, "api", "KITH_LISTEN="+address)
	org := k.NewOrg(t)
	first := org.SignUp().Client
	second := first
	second.BaseURL = "http://" + address
	const profile = "/api/v1/customers/profile"

	for _, process := range []kithtest.Client{first, second, first} {
		process.Put(profile, JSON{"first_name": "Janet"}).Is(200)
	}
	assert.NotEmpty(t, second.Put(profile, JSON{"first_name": "Janet"}).Is(429).Header.Get("Retry-After"))

	second.Get(profile).Is(200)
	first.Post("/api/v1/auth/logout", nil).Is(204)
	second.Get(profile).Is(401)
	org.Get("/api/v1/mailbox").Is(404)
}

func TestARepeatedOutboxRowStartsNothing(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	id := org.Erase(jane.ID).Text("data.id")
	events := len(org.Kith.AwaitWorkflow(t, "Erasure-"+id).GetEvents())
	first := org.Kith.History(t, "Erasure-"+id, "").GetEvents()[0].GetEventTime().AsTime()

	org.Tx(func(tx *postgres.Tx) error {
		row := uuid.MustParse(id)
		if err := erasure.Workflow.Start(tx, row, jane.UUID(), outbox.RefTo(tx, row)); err != nil {
			return err
		}
		return erasure.Workflow.Signal(tx, row)
	})
	kithtest.Eventually(t, "the relay", func() bool {
		return org.Kith.Count(t, "outbox WHERE org_id = $1", org.OrgID) == 0
	})
	latest := org.Kith.History(t, "Erasure-"+id, "").GetEvents()
	assert.Len(t, latest, events)
	assert.Equal(t, first, latest[0].GetEventTime().AsTime())
}
