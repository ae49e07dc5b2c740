package app_test

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	"go.temporal.io/sdk/worker"

	"github.com/kith-crm/kith/internal/app/invariant"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

// Each testdata/release-*.zip is what one release stored: the dumps, the objects, and a release as JSON.
// None is ever replaced. KITH_KEEP_RELEASE=NAME adds one of the present version.
const (
	releaseFile   = "release.json"
	dumpFile      = "database.dump"
	objectsFolder = "objects/"

	loopbackWebhooks = "KITH_EGRESS_ALLOWED=127.0.0.1/32"
)

var temporalDatabases = []string{"temporal", "temporal_visibility"}

// release says how to open an archive's installation, and what it answered. Its secrets guard invented people.
type release struct {
	MasterKey, OrgID, APIKey string
	StoredAt                 time.Time
	// Email logs in to a customer who has a picture. RefreshToken is of one of their sessions.
	Email, RefreshToken string
	// Erasure is in its grace period.
	Erasure string
	// Lists holds the first resources of each list of the admin API, by path.
	Lists map[string]json.RawMessage
	// Running is nil if the archive has no dumps of Temporal.
	Running *running
}

// running names the workflows that were under way.
type running struct {
	Namespace string
	// Membership is in dunning, because the wallet of Member is empty.
	Membership, Member string
	// Journey waits three days before it writes to the address Newcomer.
	Journey, Newcomer string
	// Erasure is in its grace period.
	Erasure string
	// Webhook has not yet told its receiver of the customer Undelivered.
	Webhook, WebhookSecret, Undelivered string
}

func TestWhatEachReleaseStoredStillOpens(t *testing.T) {
	t.Parallel()
	if name := os.Getenv("KITH_KEEP_RELEASE"); name != "" {
		keepRelease(t, filepath.Join("testdata", "release-"+name+".zip"))
	}
	paths, err := filepath.Glob(filepath.Join("testdata", "release-*.zip"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".zip"), func(t *testing.T) {
			org, r := openRelease(t, path)
			assertIntact(t, org.Kith)
			// In order, so that the audit trail is read before the lists whose reading adds to it.
			for _, path := range slices.Sorted(maps.Keys(r.Lists)) {
				assertStillSays(t, path, gjson.ParseBytes(r.Lists[path]), org.Get(path).Is(200).Get("data"))
			}

			if strings.Contains(path, "248636d") { // it sent nothing about bookings
				org.Get("/api/v1/booking-settings/" + org.OrgID).Has(JSON{
					"data.attributes.messages": false, "data.attributes.reminder_hours": 0,
					"data.attributes.waiting_list": false,
				})
			}

			// Only now, because the restored schedules catch up on the runs that they have missed.
			org.Kith.RunWorker(t)
			org.Anonymous().Post("/api/v1/auth/refresh", JSON{"refresh_token": r.RefreshToken}).Is(200)
			jane := org.CustomerFrom(org.LogIn(r.Email).Is(200))
			jane.As("").Get(jane.Get("/api/mobile/v1/profile").Text("data.profile_picture_url")).Is(200)
			jane.Export().Says("Prefers the back row")
			org.Post("/api/v1/erasures/"+r.Erasure+"/restore", nil).Is(200)
			org.Erase(jane.ID)
			if r.Running != nil {
				assertWorkflowsGoOn(t, org, r.Running)
			}
			assertIntact(t, org.Kith)
		})
	}
}

// assertSound is "kith verify" on the installation's own clock.
func assertSound(t *testing.T, k *kithtest.Kith) {
	t.Helper()
	require.NoError(t, invariant.Check(t.Context(), k.App, func(v invariant.Violation) { t.Error(v) }))
}

// assertIntact is assertSound for data that has lain still, or whose clock has jumped, and so has work to catch up on.
func assertIntact(t *testing.T, k *kithtest.Kith) {
	t.Helper()
	require.NoError(t, invariant.Check(t.Context(), k.App, func(v invariant.Violation) {
		assert.True(t, v.Overdue, v)
	}))
}

// assertStillSays allows new fields. Links name the installation's address, and expire; segments refresh by themselves.
func assertStillSays(t *testing.T, path string, stored, now gjson.Result) {
	t.Helper()
	switch {
	case stored.IsObject():
		for name, value := range stored.Map() {
			if name != "links" && name != "refreshed_at" && !strings.HasSuffix(name, "url") {
				assertStillSays(t, path+"."+name, value, now.Get(gjson.Escape(name)))
			}
		}
	case stored.IsArray():
		for i, value := range stored.Array() {
			assertStillSays(t, fmt.Sprint(path, ".", i), value, now.Get(fmt.Sprint(i)))
		}
	default:
		assert.Equal(t, stored.Raw, now.Raw, path)
	}
}

// assertWorkflowsGoOn takes each run that the release began to its end.
func assertWorkflowsGoOn(t *testing.T, org *kithtest.Org, r *running) {
	k := org.Kith
	ids := []string{
		"Membership-" + r.Membership,
		"Journey-" + r.Journey,
		"Erasure-" + r.Erasure,
		"Webhook-" + r.Webhook,
	}
	for _, id := range ids {
		require.NotEmpty(t, k.History(t, id, "").GetEvents(), id)
	}

	verifier, err := standardwebhooks.NewWebhook(r.WebhookSecret)
	require.NoError(t, err)
	received := new(kithtest.Buffer)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		if assert.NoError(t, verifier.VerifyIgnoringTimestamp(body, request.Header)) {
			_, _ = received.Write(body)
		}
	}))
	defer receiver.Close()
	org.Update("webhooks", r.Webhook, JSON{"url": receiver.URL}).Is(200)
	kithtest.Eventually(t, "the delivery", func() bool { return strings.Contains(received.String(), r.Undelivered) })
	org.Delete("/api/v1/webhooks/"+r.Webhook, nil).Is(204)

	org.Create("wallet-transactions", JSON{"amount": 9300, "reason": "top_up"},
		kithtest.To("customer", "customers", r.Member))
	k.Clock.Advance(4 * 24 * time.Hour)
	wake(org, "Membership-"+r.Membership)
	awaitStatus(org, "plan-subscriptions", r.Membership, "active")
	org.Get("/api/v1/customers/" + r.Member + "/wallet").Has(JSON{"data.attributes.balance": 0})
	org.Post("/api/v1/plan-subscriptions/"+r.Membership+"/cancel", nil).Is(200)
	wake(org, "Journey-"+r.Journey)
	org.AwaitMessage(r.Newcomer, "The second mail")
	assert.Contains(t, kithtest.Activities(k.History(t, ids[0], "")), "ChargeMember", "it has moved to the named steps")
	assert.Contains(t, kithtest.Activities(k.History(t, ids[1], "")), "MessageCustomer")

	k.Clock.Advance(31 * 24 * time.Hour)
	wake(org, "Membership-"+r.Membership)
	wake(org, "Erasure-"+r.Erasure)
	org.AwaitErasure(r.Erasure)
	replayer := worker.NewWorkflowReplayer()
	workflows.Register(replayer)
	for _, id := range ids {
		assert.NoError(t, replayer.ReplayWorkflowHistory(nil, k.AwaitWorkflow(t, id)),
			"%s, begun then and ended now", id)
	}
}

// openRelease restores and migrates an archive, and runs this version's API on it at the time it was stored.
func openRelease(t *testing.T, path string) (*kithtest.Org, release) {
	archive, err := zip.OpenReader(path)
	require.NoError(t, err)
	defer archive.Close()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, archive))
	read := func(name string) []byte {
		content, err := fs.ReadFile(archive, name)
		require.NoError(t, err)
		return content
	}
	var r release
	require.NoError(t, json.Unmarshal(read(releaseFile), &r))

	servers := kithtest.PrivateStack(t)
	empty := kithtest.InstallOn(t, servers.Endpoints)
	owner, application := restore(t, empty, filepath.Join(dir, dumpFile))
	if filepath.Base(path) == "release-1.zip" { // the oldest has the most migrations ahead of it
		assertRestorable(t, empty, owner, "KITH_MASTER_KEY="+r.MasterKey)
	}
	succeeds(t, empty, "migrate", owner)
	migrated := restoredSchema(t, empty, urlOf(owner))
	assertSameSchema(t, restoredSchema(t, empty, empty.SQL.Config().ConnString()), migrated)
	// release-1.zip has a search function without this setting, whose pages can repeat customers.
	assert.Regexp(
		t,
		`FUNCTION public\.search_customers[^$]*SET synchronize_seqscans TO 'off'`,
		strings.Join(migrated, ""),
	)
	settings := []string{application, "KITH_MASTER_KEY=" + r.MasterKey, loopbackWebhooks}
	if r.Running != nil {
		restoreTemporal(t, empty, servers, dir)
		settings = append(settings, "KITH_TEMPORAL_NAMESPACE="+r.Running.Namespace)
	}
	k := kithtest.InstallOn(t, servers.Endpoints, settings...)
	require.NoError(t, k.App.Blobs.Prepare(t.Context()))
	for _, file := range archive.File {
		if key, isObject := strings.CutPrefix(file.Name, objectsFolder); isObject && !file.Mode().IsDir() {
			require.NoError(t, k.App.Blobs.Put(t.Context(), key, "application/octet-stream", read(file.Name)))
		}
	}
	k.Clock.Advance(time.Until(r.StoredAt))
	k.RunAPI(t)
	client := kithtest.Client{T: t, BaseURL: k.URL, Token: r.APIKey, OrgID: r.OrgID, Logs: k.Logs}
	return &kithtest.Org{Kith: k, Client: client}, r
}

// assertRestorable backs up a release's database as it was stored, and restores that into this version's schema.
func assertRestorable(t *testing.T, k *kithtest.Kith, owner, key string) {
	require.NoError(t, k.App.Blobs.Prepare(t.Context()))
	file, target := filepath.Join(t.TempDir(), "release.backup"), k.NewDatabase(t)
	k.Command(t, []string{owner, key}, "backup", file).Succeeds(t)
	k.Command(t, []string{target, key}, "restore", file).Succeeds(t)
	// The grants on an extension's functions depend on whether a superuser has made it.
	withoutGrants := func(objects []string) []string {
		return slices.DeleteFunc(objects, func(object string) bool {
			return strings.Contains(object, " ON FUNCTION public.")
		})
	}
	assertSameSchema(t, withoutGrants(freshSchema(t)), withoutGrants(dumpSchema(t, k, urlOf(target))))
}

// restoreTemporal replaces the servers' Temporal databases with the dumps in a folder.
func restoreTemporal(t *testing.T, k *kithtest.Kith, servers *stack.Stack, dir string) {
	servers.Temporal.Stop()
	for _, database := range temporalDatabases {
		k.Exec(t, "DROP DATABASE "+database+" WITH (FORCE)")
		k.Exec(t, "CREATE DATABASE "+database)
		dump := filepath.Join(dir, database+".dump")
		postgresTool(t, k, "pg_restore", "--exit-on-error", "--dbname="+servers.SuperuserURL(database), dump)
	}
	require.NoError(t, servers.Temporal.Start(t.Context()))
}
