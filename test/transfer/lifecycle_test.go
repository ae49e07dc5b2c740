package transfer_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/test/kithtest"
)

func manyRows(n int) []byte {
	lines := []string{"email,first_name"}
	for i := range n {
		lines = append(lines, fmt.Sprintf("person%d@example.com,Person", i))
	}
	return list(lines...)
}

// holdBatch stops the commit inside the transaction that inserts one row, until release is called.
func holdBatch(t *testing.T, k *kithtest.Kith, email string) (await, release func()) {
	t.Helper()
	k.Exec(t, `CREATE SCHEMA test;
		CREATE FUNCTION test.hold() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
			AS $$ BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NEW; END $$;
		CREATE TRIGGER hold AFTER INSERT ON customers FOR EACH ROW
			WHEN (NEW.email = '`+email+`') EXECUTE FUNCTION test.hold()`)
	lock, err := k.SQL.Begin(t.Context())
	require.NoError(t, err)
	_, err = lock.Exec(t.Context(), "SELECT pg_advisory_xact_lock(1)")
	require.NoError(t, err)
	release = func() { _ = lock.Rollback(context.Background()) }
	t.Cleanup(release)
	return func() {
		kithtest.Eventually(t, "the commit to reach the row", func() bool {
			return k.Count(t, "pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'") > 0 &&
				k.Count(t, "customers") > 0
		})
	}, release
}

func TestACrashInTheCommitLosesAndDoublesNoRow(t *testing.T) {
	t.Parallel()
	const rows = 7000
	k := kithtest.Install(t)
	k.Spawn(t, "api")
	worker, org := k.Spawn(t, "worker"), k.NewOrg(t)
	await, release := holdBatch(t, k, "person4500@example.com")
	i := org.DryRun(manyRows(rows), nil)

	org.Post(i.Path+"/commit", nil).Is(200)
	await()
	worker.Kill()
	release()
	done := org.Get(i.Path).
		Has(JSON{"data.attributes.status": "committing", "data.attributes.total_rows": rows}).
		Get("data.attributes.committed.created").
		Int()
	assert.Positive(t, done)
	assert.Less(t, done, int64(rows))

	k.Spawn(t, "worker")
	i.Await().
		Has(JSON{
			"data.attributes.status":            "completed",
			"data.attributes.committed.created": rows,
			"data.attributes.committed.skipped": 0,
		})
	assert.Equal(t, rows, k.Count(t, "customers"))
	assert.Equal(t, rows, k.Count(t, "audit_entries WHERE action = 'CUSTOMER_IMPORTED'"))
}

func TestCancellingKeepsWholeBatchesAndARerunFinishes(t *testing.T) {
	t.Parallel()
	const rows = 4500
	org := kithtest.Start(t).NewOrg(t)
	await, release := holdBatch(t, org.Kith, "person2500@example.com")
	i := org.DryRun(manyRows(rows), nil)
	org.Post(i.Path+"/commit", nil).Is(200)
	await()

	done := int(
		org.Post(i.Path+"/cancel", nil).
			Is(200).
			Has(JSON{"data.attributes.status": "cancelled"}).
			Get("data.attributes.committed.created").
			Int(),
	)
	release()
	kithtest.Eventually(t, "the plan's removal", func() bool { return org.Kith.Count(t, "import_batches") == 0 })
	assert.Equal(t, done, org.Kith.Count(t, "customers"))
	org.Import(manyRows(rows), nil).Has(counts(rows-done, 0, done, 0, 0))
}

func TestErasureReachesImportsAndAnImportBringsNobodyBack(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	k, name, surname := org.Kith, kithtest.Unique(), kithtest.Unique()
	file := list("email,phone,last_name", name+"@example.com,079 100 00 01,"+surname, name+"@@example.com,,"+surname)
	done, waiting := org.Import(file, JSON{"file_name": surname + ".csv"}), org.DryRun(file, nil)
	org.Get(done.Path + "/failed-rows").Is(200).Says(surname)

	org.Erase(org.Get("/api/v1/customers").Text("data.0.id"))
	for _, i := range []*kithtest.Import{done, waiting} {
		org.Get(i.Path + "/failed-rows").Is(410)
		assert.NotContains(t, org.Get(i.Path).Is(200).Body, surname)
		k.AwaitWorkflow(t, "Import-"+i.ID)
	}
	org.Post(waiting.Path+"/commit", nil).Is(410)
	assert.Empty(t, k.Objects(t, "imports/"))
	assert.Zero(t, k.Count(t, "import_batches")+k.Count(t, "imports WHERE key IS NOT NULL"))
	k.AssertNoTrace(t, name, surname)

	org.Import(list("email,phone", strings.ToUpper(name)+"@example.com,", "other@example.com,+41791000001"), nil).
		Has(counts(0, 0, 2, 0, 0))
}

func TestFilesAndReportsExpire(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	i := org.DryRun(sample(t, "problems.csv"), nil)
	require.NotEmpty(t, org.Kith.Objects(t, "imports/"))
	assert.Empty(t, org.Kith.Traces(t, "keller@example.com"), "the file and the plan are encrypted")

	org.Kith.Clock.Advance(7 * 24 * time.Hour)
	org.Get(i.Path + "/report").Is(410)
	// The signal stands in for the timer, which keeps real time.
	require.NoError(t, org.Kith.Temporal.SignalWorkflow(t.Context(), "Import-"+i.ID, "", outbox.Changed, nil))
	org.Kith.AwaitWorkflow(t, "Import-"+i.ID)
	org.Get(i.Path).Has(JSON{"data.attributes.status": "expired"})
	assert.Empty(t, org.Kith.Objects(t, "imports/"))
}
