package app_test

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/test/kithtest"
)

// command runs a command to its end with an installation's settings, and returns its exit code and output.
func command(t *testing.T, k *kithtest.Kith, name string, settings ...string) (int, string) {
	t.Helper()
	p := kithtest.Run(t, slices.Concat(k.Environment, settings), name)
	return p.Wait(), p.Output.String()
}

func succeeds(t *testing.T, k *kithtest.Kith, name string, settings ...string) string {
	t.Helper()
	code, output := command(t, k, name, settings...)
	require.Zero(t, code, output)
	return output
}

func TestRotatingTheMasterKey(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t)
	org := k.NewOrg(t)
	jane := populate(org)
	receipt := org.Erase(org.SignUp().ID)
	old, next := k.App.Config.MasterKey.Encode(), keyring.NewKey().Encode()
	owner := "KITH_DATABASE_URL=" + k.SQL.Config().ConnString()

	code, output := command(t, k, "rotate-key", owner, "KITH_MASTER_KEY="+next)
	assert.Equal(t, 1, code)
	assert.Contains(t, output, "neither")
	output = succeeds(t, k, "rotate-key", owner, "KITH_MASTER_KEY="+next, "KITH_OTHER_MASTER_KEYS="+old)
	assert.Contains(t, output, "customer_keys.wrapped: 1")
	assert.Contains(t, output, "installation.root_key: 1")
	assert.NotContains(t,
		succeeds(t, k, "rotate-key", owner, "KITH_MASTER_KEY="+next, "KITH_OTHER_MASTER_KEYS="+old), ": ")

	code, _ = command(t, k, "verify")
	assert.Equal(t, 1, code, "the old key opens nothing")
	address := stack.Address(stack.FreePort())
	kithtest.Run(t, append(slices.Clone(k.Environment), "KITH_MASTER_KEY="+next, "KITH_LISTEN="+address), "api").
		AwaitOutput(t, "listening", 1)
	org.BaseURL, jane.BaseURL = "http://"+address, "http://"+address
	jane.Get("/api/v1/customers/profile").Is(200)
	org.Get("/api/v1/audit-entries?filter[action]=CUSTOMER_CREATED&filter[customer]=" + jane.ID).Has(JSON{
		"data.0.attributes.after.email": jane.Email,
	})
	org.Get("/api/v1/erasures").Has(JSON{"data.0.attributes.public_key": receipt.Text("data.attributes.public_key")})
}

// postgresTool runs pg_dump or pg_restore of the server's own version.
func postgresTool(t *testing.T, k *kithtest.Kith, name string, args ...string) {
	t.Helper()
	bin := kithtest.Query[string](t, k, "SELECT setting FROM pg_config WHERE name = 'BINDIR'")[0]
	output, err := exec.CommandContext(t.Context(), filepath.Join(bin, name), args...).CombinedOutput()
	require.NoError(t, err, string(output))
}

// restore reads a dump into a new database, and returns the settings that reach it as its owner and as Kith.
func restore(t *testing.T, k *kithtest.Kith, dump string) (owner, application string) {
	t.Helper()
	name := kithtest.Unique()
	k.Exec(t, "CREATE DATABASE "+name)
	rename := strings.NewReplacer("/"+k.SQL.Config().ConnConfig.Database+"?", "/"+name+"?").Replace
	postgresTool(t, k, "pg_restore", "--exit-on-error", "--dbname="+rename(k.SQL.Config().ConnString()), dump)
	return "KITH_DATABASE_URL=" + rename(k.SQL.Config().ConnString()), "KITH_DATABASE_URL=" +
		rename(k.App.Config.DatabaseURL)
}

func TestARestoredBackupForgetsThoseErasedSince(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t)
	org := k.NewOrg(t)
	stays, goes, closing := populate(org), populate(org), org.SignUp()
	double := org.Create("customers", JSON{"email": kithtest.Email()})
	payment := org.Create("payments", JSON{"amount": 100, "status": "pending"}, goes.Link())
	scheduled := org.Create("erasures", nil, closing.Link())
	dump := filepath.Join(t.TempDir(), "kith.dump")
	postgresTool(t, k, "pg_dump", "--format=custom", "--file="+dump, k.SQL.Config().ConnString())

	org.Update("payments", payment, JSON{"status": "cancelled"}).Is(200)
	org.Post("/api/v1/customers/"+double+"/merge", JSON{"referenceId": goes.ID})
	kithtest.Eventually(t, "the merge", func() bool { return k.Count(t, "merges WHERE status = 'completed'") == 1 })
	org.Erase(goes.ID)
	org.Post("/api/v1/erasures/"+scheduled+"/hasten", nil).Is(200)
	kithtest.Eventually(t, "the receipts", func() bool { return len(k.Objects(t, "receipts/")) == 2 })
	succeeds(t, k, "verify")

	_, restored := restore(t, k, dump)
	code, output := command(t, k, "verify", restored)
	assert.Equal(t, 1, code)
	assert.Contains(t, output, goes.ID)
	assert.Contains(t, succeeds(t, k, "reapply-erasures", restored), "3 customers")
	assert.Contains(t, succeeds(t, k, "reapply-erasures", restored), "0 customers")
	succeeds(t, k, "verify", restored)

	address := stack.Address(stack.FreePort())
	kithtest.Run(t, append(slices.Clone(k.Environment), restored, "KITH_LISTEN="+address), "api").
		AwaitOutput(t, "listening", 1)
	org.BaseURL = "http://" + address
	org.Get("/api/v1/customers").Has(JSON{"data.#.id": []string{stays.ID}})
	org.LogIn(stays.Email).Is(200)
	org.LogIn(goes.Email).Is(401).Says("Account not found")
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	k, address := kithtest.Install(t), stack.Address(stack.FreePort())
	listen := "KITH_METRICS_LISTEN=" + address
	code, _ := command(t, k, "health", listen)
	assert.Equal(t, 1, code)

	k.Spawn(t, "api", listen) // no worker has made the namespace, so nothing can start
	org, scraper := k.NewOrg(t), kithtest.Client{T: t, BaseURL: "http://" + address}
	kithtest.Eventually(t, "a healthy process", func() bool {
		code, _ := command(t, k, "health", listen)
		return code == 0
	})
	jane := org.SignUp()
	id := org.Create("erasures", nil, jane.Link())
	scraped := scraper.Get("/metrics").Is(200).
		Says(`kith_http_request_duration_seconds_count{method="POST",route="/api/v1/erasures",status="201"} 1`).Body
	assert.Regexp(t, `kith_outbox_rows [1-9]`, scraped)
	assert.NotContains(t, scraped, "kith_outbox_lag_seconds 0\n")
	assert.NotContains(t, scraped, jane.ID)
	org.Get("/metrics").Is(404)

	k.Spawn(t, "worker")
	kithtest.Eventually(t, "the workflow", func() bool {
		return k.Temporal.TerminateWorkflow(t.Context(), "Erasure-"+id, "", "") == nil
	})
	kithtest.Eventually(t, "the count", func() bool {
		return strings.Contains(scraper.Get("/metrics").Body, "kith_workflows_failed 1\n")
	})
}
