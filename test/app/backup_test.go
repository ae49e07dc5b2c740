package app_test

import (
	"bytes"
	"fmt"
	"image"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/worker"
	"github.com/kith-crm/kith/workflows"
)

// invoiced sells something for cash, and returns the number of its invoice.
func invoiced(org *kithtest.Org, c *kithtest.Customer) string {
	org.T.Helper()
	org.Create("orders", JSON{"total": 5000, "payments": []JSON{{"method": "cash"}}}, c.Link())
	return kithtest.Query[string](org.T, org.Kith, "SELECT max(number) FROM invoices")[0]
}

func newCustomer(org *kithtest.Org) *kithtest.Customer {
	c := &kithtest.Customer{Email: kithtest.Email()}
	c.ID = org.Create("customers", JSON{"given_name": "Zoë \\N O'Neil", "email": c.Email})
	return c
}

func setPicture(c *kithtest.Customer) (address string) {
	c.T.Helper()
	c.UploadPicture(kithtest.BlankPNG(image.Pt(400, 400), 8, false)).Is(200)
	return c.Get("/api/mobile/v1/profile").Text("data.profile_picture_url")
}

// The machine is lost, with its database and its bucket. What is left is the folder of the scheduled backups.
func TestAScheduledBackupAndItsJournalBringALostInstallationBack(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	k := kithtest.Install(t, "KITH_BACKUP_FOLDER="+folder)
	require.NoError(t, k.App.Blobs.Prepare(t.Context()))
	k.RunAPI(t)
	org := k.NewOrg(t)
	org.Get("/api/v1/backup-status").Is(200).Has(JSON{"state": "pending"})
	stays, goes, closes, returns := org.SignUp(), org.SignUp(), newCustomer(org), newCustomer(org)
	double := newCustomer(org)
	setPicture(stays)
	setPicture(goes)
	large := bytes.Repeat([]byte("streamed"), 200_000)
	require.NoError(t, k.App.Blobs.Put(t.Context(), "documents/large", "", large))
	first := invoiced(org, stays)
	undone := org.Create("erasures", nil, returns.Link())

	k.RunWorker(t)
	kithtest.Eventually(t, "the first backup", func() bool {
		return org.Get("/api/v1/backup-status").Text("state") == "current"
	})
	stored, err := backup.List(t.Context(), backup.Folder(folder))
	require.NoError(t, err)
	name, expiry := stored[0].Name, date.Of(stored[0].TakenAt).AddDays(30)
	content, err := os.ReadFile(filepath.Join(folder, name))
	require.NoError(t, err)
	assert.NotContains(t, string(content), "customers")

	invoiced(org, stays)
	lost := invoiced(org, stays)
	org.Post("/api/v1/customers/"+double.ID+"/merge", JSON{"referenceId": goes.ID})
	kithtest.Eventually(t, "the merge", func() bool { return k.Count(t, "merges WHERE status = 'completed'") == 1 })
	erased := org.Erase(goes.ID)
	assert.Contains(t, []date.Date{expiry, expiry.AddDays(1)}, // midnight may have brought another backup
		date.Date(erased.Text("data.attributes.receipt.backups_until")))
	org.Anonymous().Get(erased.Text("data.attributes.receipt_url")).Is(200).
		Says("The last one that Kith keeps expires on")
	closed := org.Get("/api/v1/erasures/" + org.Create("erasures", nil, closes.Link()))
	org.Post("/api/v1/erasures/"+undone+"/restore", nil).Is(200)
	visitor := org.Erase(newCustomer(org).ID)
	kithtest.Eventually(t, "the journal", func() bool { return k.Count(t, "journal_queue") == 0 })

	moved := []string{
		k.NewDatabase(t), "KITH_S3_BUCKET=" + kithtest.Unique(), "KITH_MASTER_KEY=" + keyring.NewKey().Encode(),
	}
	withKey := append([]string{"KITH_OTHER_MASTER_KEYS=" + k.App.Config.MasterKey.Encode()}, moved...)
	k.Stop()
	refused(t, k.Command(t, moved, "restore", name), "another master key", "nothing was changed")
	refused(t, k.Command(t, withKey, "restore", "latest"), "neither a file nor", name)
	output := k.Command(t, withKey, "restore", name).Succeeds(t)
	for _, said := range []string{
		"erased again: 1", "in their grace period again: 1", "are open again: 1", "-000002 to " + lost, "cannot know",
	} {
		assert.Contains(t, output, said)
	}
	assert.NotContains(t, output, "no journal")

	k.Reopen(t, moved...) // without the old key
	k.Run(t)
	assert.ElementsMatch(t, []string{stays.ID, returns.ID}, org.Get("/api/v1/customers").Texts("data.#.id"))
	org.Get("/api/v1/customers/" + returns.ID).Has(JSON{"data.attributes.given_name": "Zoë \\N O'Neil"})
	stays.As("").Get(stays.Get("/api/mobile/v1/profile").Is(200).Text("data.profile_picture_url")).Is(200)
	assert.Len(t, k.Objects(t, "pictures/"), 1)
	content, err = k.App.Blobs.Get(t.Context(), "documents/large")
	require.NoError(t, err)
	assert.True(t, bytes.Equal(large, content))
	org.LogIn(goes.Email).Is(401)
	for _, e := range []*kithtest.Response{erased, visitor} {
		org.Get("/api/v1/erasures/" + e.Text("data.id")).
			Has(JSON{"data.attributes.signature": e.Text("data.attributes.signature")})
	}
	org.Get("/api/v1/erasures/" + closed.Text("data.id")).
		Has(JSON{
			"data.attributes.status": "scheduled", "data.attributes.due_at": closed.Text("data.attributes.due_at"),
		})
	kithtest.Eventually(t, "its run", func() bool { return k.IsRunning(t, "Erasure-"+closed.Text("data.id")) })
	assert.Equal(t, strings.TrimSuffix(first, "1")+"4", invoiced(org, stays))
	org.Get("/api/v1/backup-status").Has(JSON{"restores.#": 1, "skipped_numbers.#.last": []string{lost}})
	assertIntact(t, k)
	org.Post("/api/v1/erasures/"+closed.Text("data.id")+"/restore", nil).Is(200)
	org.Get("/api/v1/customers/" + closes.ID).Has(JSON{"data.attributes.email": closes.Email})

	k.Clock.Advance(31 * aDay)
	kithtest.Eventually(t, "the old backup to expire", func() bool {
		k.RunSchedule(t, workflows.BackupName)
		_, err := os.Stat(filepath.Join(folder, name))
		return os.IsNotExist(err)
	})
	org.Get("/api/v1/backup-status").Has(JSON{"state": "current", "kept": 1})
}

// contentOf returns a checksum of each table's rows.
func contentOf(t *testing.T, k *kithtest.Kith, except ...string) map[string]string {
	t.Helper()
	sums := map[string]string{}
	for _, table := range kithtest.Query[string](t, k, `SELECT relname::text FROM pg_class
		WHERE relnamespace = 'public'::regnamespace AND relrowsecurity AND relname <> ALL ($1)`, except) {
		sums[table] = kithtest.Query[string](t, k,
			"SELECT md5(coalesce(string_agg(whole::text, '' ORDER BY whole::text), '')) FROM "+table+" whole")[0]
	}
	return sums
}

func TestARestoreInPlaceRefusesFirstAndRepeatsNothingThatHasLeft(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t, loopback)
	require.NoError(t, k.App.Blobs.Prepare(t.Context()))
	k.RunAPI(t)
	org := k.NewOrg(t)
	var delivered atomic.Int64
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { delivered.Add(1) }))
	defer receiver.Close()
	org.Create("webhooks", JSON{"url": receiver.URL, "events": []string{"customer.created"}})
	jane, leaver := org.SignUp(JSON{"marketing_consent": true}), org.SignUp()
	org.Create("erasures", nil, leaver.Link()) // its confirmation waits, since no worker runs
	key := org.TryCreate("api-keys", JSON{"name": "Till", "role": "admin"}).Is(201)
	segment := org.Create("segments", JSON{
		"name": "Everyone", "is_dynamic": true, "definition": JSON{"field": "visits", "op": "gte", "value": 0},
	})
	campaign := org.Create("campaigns", JSON{
		"name": "News", "message": JSON{"channel": "email", "subject": "News", "text": "Hello"},
	}, kithtest.To("segment", "segments", segment))

	// A backup that is under way still finds the picture that its rows name.
	setPicture(jane)
	dump, err := postgres.BeginDump(t.Context(), k.App.Config.DatabaseURL)
	require.NoError(t, err)
	setPicture(jane)
	assert.Len(t, k.Objects(t, "pictures/"), 2)
	dump.Close(t.Context())
	err = k.App.DB.Unscoped(t.Context()).Exec("SELECT open_for_backup('customers', '{email}')").Error
	require.ErrorContains(t, err, "only a backup")

	dir := t.TempDir()
	file, damaged := filepath.Join(dir, "studio.backup"), filepath.Join(dir, "damaged.backup")
	assert.Contains(t, k.Command(t, nil, "backup", file).Succeeds(t), `"My Studio"`)
	// These are the tables that the restore below has reason to change.
	changing := []string{
		"rate_limits", "schema_definitions", "restores", "messages", "webhook_deliveries", "consents", "customer_facts",
		"api_keys", "campaigns",
	}
	before := contentOf(t, k, changing...)
	content, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(damaged, content[:len(content)-1], 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "notes.txt"), []byte("mine"), 0o600))
	refused(t, k.Command(t, nil, "backup", filepath.Join(dir, "notes.txt")), "is not a backup")
	refused(t, k.Command(t, []string{"KITH_MASTER_KEY=" + keyring.NewKey().Encode()}, "backup", file), "not the key")
	kept, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.True(t, bytes.Equal(content, kept), "a backup that fails leaves the one before")

	k.RunWorker(t)
	org.AwaitMessage(leaver.Email, "restore")
	kithtest.Eventually(t, "the removal that had waited", func() bool { return len(k.Objects(t, "pictures/")) == 1 })
	kithtest.Eventually(t, "the deliveries and the campaign", func() bool {
		return k.Count(t, "webhook_deliveries WHERE status = 'pending'")+k.Count(t,
			"campaigns WHERE status = 'scheduled'")+
			k.Count(t, "messages WHERE status = 'queued' AND batch_id IS NULL") == 0
	})
	jane.Put("/api/v1/customers/consent", JSON{"marketing_consent": false}).Is(200)
	org.Delete("/api/v1/api-keys/"+key.Text("data.id"), nil).Is(204)
	later := org.Create("webhooks", JSON{"url": receiver.URL, "events": []string{"booking.created"}})
	kithtest.Eventually(t, "its run to be listed", func() bool {
		return len(k.Workflows(t, "WorkflowId = 'Webhook-"+later+"'")) > 0
	})
	owner := []string{k.AsOwner()}
	refused(t, k.Command(t, owner, "restore", file, "--yes"), "still uses this database")

	k.Stop()
	refused(t, k.Command(t, nil, "restore", file, "--yes"), "must name the database's owner")
	refused(t, k.Command(t, owner, "restore", damaged, "--yes"), "damaged or cut short", "nothing was changed")
	refused(t, k.Command(t, owner, "restore", file), "which will be lost", "add --yes")
	assert.Contains(t, k.Command(t, owner, "restore", file, "--yes").Succeeds(t), "stay revoked: 1")

	k.Reopen(t)
	assert.Equal(t, before, contentOf(t, k, changing...))
	assertSameSchema(t, freshSchema(t), dumpSchema(t, k, k.SQL.Config().ConnString()))
	assert.Zero(t,
		k.Count(t, "messages WHERE status = 'queued'")+k.Count(t, "webhook_deliveries WHERE status = 'pending'"))
	k.Run(t)
	assert.False(t, k.IsRunning(t, "Webhook-"+later), "its row is gone")
	org.As(key.Text("data.attributes.secret")).Get("/api/v1/customers").Is(401)
	jane.Get("/api/v1/customers/preferences").Has(JSON{"marketing_consent": false})
	org.Get("/api/v1/campaigns/" + campaign).Has(JSON{"data.attributes.status": "failed"}).Says("may have been sent")

	k.Exec(t, "UPDATE restores SET finished = false")
	refused(t, k.Command(t, nil, "worker"), "a restore has not finished")
}

func TestBackupsToABucketAndDuringARotation(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t, "KITH_BACKUP_S3_BUCKET="+kithtest.Unique())
	k.RunAPI(t)
	org := k.NewOrg(t)
	makeDue := func() error {
		_, err := k.App.Backups.MakeDue(actor.AsPlatform(t.Context()))
		return err
	}
	require.ErrorContains(t, makeDue(), "bucket", "no worker has made Kith's own")
	org.Get("/api/v1/backup-status").Has(JSON{"state": "failing", "kept": 0})
	metrics := httptest.NewServer(k.App.Metrics.Handler(worker.Collector(k.App, k.Temporal)))
	defer metrics.Close()
	kithtest.Eventually(t, "the metric", func() bool {
		return strings.Contains(kithtest.Client{T: t, BaseURL: metrics.URL}.Get("/metrics").
			Body, "kith_backup_behind 1")
	})

	require.NoError(t, k.App.Blobs.Prepare(t.Context()))
	k.Clock.Advance(time.Until(time.Now().Truncate(aDay).Add(25 * time.Hour)))
	require.NoError(t, makeDue())
	k.Clock.Advance(time.Hour)
	require.NoError(t, makeDue())
	org.Get("/api/v1/backup-status").Has(JSON{"state": "current", "kept": 1})
	stored, err := backup.List(t.Context(), k.App.Backups.Destination)
	require.NoError(t, err)
	require.Len(t, stored, 1)
	k.Clock.Advance(25 * time.Hour)
	org.Get("/api/v1/backup-status").Has(JSON{"state": "late"})
	assert.Contains(t, k.Command(t, nil, "restore", "--check", stored[0].Name).Succeeds(t), "The backup is sound")

	// Halfway through a rotation the root key is under the new master key, and a customer's under the old one.
	org.SignUp()
	next, file := keyring.NewKey(), filepath.Join(t.TempDir(), "rotating.backup")
	root, err := keyring.NewMaster(next, k.App.Config.MasterKey).
		Rewrap(kithtest.Query[[]byte](t, k, "SELECT root_key FROM installation")[0])
	require.NoError(t, err)
	k.Exec(t, "UPDATE installation SET root_key = $1", root)
	newKey, oldKey := "KITH_MASTER_KEY="+next.Encode(), "KITH_OTHER_MASTER_KEYS="+k.App.Config.MasterKey.Encode()
	k.Command(t, []string{newKey, oldKey}, "backup", file).Succeeds(t)
	refused(t, k.Command(t, []string{newKey, k.NewDatabase(t)}, "restore", file), "needs both keys", "is as it was")
}

func execAt(t *testing.T, url, statement string) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	defer conn.Close(t.Context())
	_, err = conn.Exec(t.Context(), statement)
	require.NoError(t, err)
}

func TestAFolderMovesToAnotherMachineAndNewerDataIsRefused(t *testing.T) {
	t.Parallel()
	data, elsewhere := t.TempDir(), filepath.Join(t.TempDir(), "new")
	file, newer := filepath.Join(t.TempDir(), "studio.backup"), filepath.Join(t.TempDir(), "newer.backup")
	process, access, org := up(t, data)
	jane := org.SignUp()
	kithtest.Run(t, nil, "backup", file, "--data", data).Succeeds(t)
	refused(t, kithtest.Run(t, nil, "restore", file, "--data", data, "--yes"), "Kith is running")
	execAt(t, access.DatabaseURL, "INSERT INTO goose_db_version (version_id, is_applied) VALUES (99990101000000, true)")
	kithtest.Run(t, nil, "backup", newer, "--data", data).Succeeds(t)
	require.Zero(t, process.Stop())
	refused(t, kithtest.Run(t, nil, "up", "--data", data, "--port", "0"), "a newer Kith has used this data")
	refused(t, kithtest.Run(t, nil, "restore", newer, "--data", data, "--yes"), "a newer Kith has made this backup")

	refused(t, kithtest.Run(t, nil, "restore", file, "--data", elsewhere), "another master key", "secrets.json")
	assert.NoDirExists(t, elsewhere)
	secrets, err := stack.ReadSecrets(data)
	require.NoError(t, err)
	output := kithtest.Run(t, []string{"KITH_MASTER_KEY=" + secrets.MasterKey},
		"restore", file, "--data", elsewhere, "--skip-numbers", "10").Succeeds(t)
	assert.Contains(t, output, "There is no journal")

	_, again, org := up(t, elsewhere)
	assert.Equal(t, access.Credentials, again.Credentials)
	org.LogIn(jane.Email).Is(200)
	org.Get("/api/v1/backup-status").Has(JSON{"state": "off", "skipped_numbers.#": 2})
}

func TestAnOwnerWhoMayCreateRolesMigratesWhoeverMadeTheRole(t *testing.T) {
	t.Parallel()
	k, name := kithtest.Shared(t), kithtest.Unique()
	k.Exec(t, "CREATE ROLE "+name+" LOGIN CREATEROLE PASSWORD 'secret'")
	k.Exec(t, "CREATE DATABASE "+name+" OWNER "+name)
	owner := []string{fmt.Sprintf("KITH_DATABASE_URL=postgres://%[1]s:secret@%[2]s/%[1]s", name,
		stack.Address(int(k.SQL.Config().ConnConfig.Port)))}
	kithtest.Run(t, owner, "migrate").Succeeds(t)
	// From PostgreSQL 16 on such an owner cannot grant the role to itself.
	if kithtest.Query[bool](t, k, "SELECT current_setting('server_version_num')::int >= 160000")[0] {
		refused(t, kithtest.Run(t, owner, "org", "create"), "GRANT kith_app TO "+name)
		k.Exec(t, "GRANT kith_app TO "+name)
	}
	kithtest.Run(t, owner, "org", "create").Succeeds(t)
}
