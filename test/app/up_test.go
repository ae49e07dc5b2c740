package app_test

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/test/kithtest"
)

// up starts "kith up" on a folder and returns it when it is ready, with an admin's client.
func up(t *testing.T, data string, settings ...string) (*kithtest.Process, stack.Access, *kithtest.Org) {
	t.Helper()
	process := kithtest.Run(t, append(settings, kithtest.Patient), "up", "--data", data, "--port", "0", "--demo")
	process.AwaitOutput(t, "Kith is running", 1)
	access, err := stack.ReadAccess(data)
	require.NoError(t, err)
	return process, access, &kithtest.Org{Client: kithtest.Client{
		T: t, BaseURL: access.BaseURL, Token: access.APIKey, OrgID: access.OrgID.String(), Logs: process.Output,
	}}
}

func TestTheReadmesWalkThrough(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	data := filepath.Join(dir, ".kith")
	process, access, org := up(t, data)
	info, err := os.Stat(filepath.Join(data, stack.AccessFile))
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())
	org.Get("/healthz").Is(200)
	org.Get("/readyz").Is(200).Has(JSON{"status": "ok"})
	org.Anonymous().Post("/api/v1/auth/staff/login", JSON{
		"email": access.AdminEmail, "password": access.AdminPassword,
	}).
		Is(200)
	assert.NotEmpty(t, org.Get("/api/v1/customers").Texts("data.#.id"), "--demo")

	readme, err := os.ReadFile(filepath.Join(kithtest.Root(), "README.md"))
	require.NoError(t, err)
	script := regexp.MustCompile("(?s)## Walk-through.*?```sh\n(.*?)```").FindSubmatch(readme)
	require.NotNil(t, script)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-euo", "pipefail", "-c", string(script[1]))
	shell.Dir = dir
	output, err := shell.CombinedOutput()
	require.NoError(t, err, string(output))
	for _, expected := range []string{
		`"membership_tier":"basic"`, "Phone number verified successfully", `"first_name": "Jane"`, "Account deletion",
		"delete_customer_record",
	} {
		assert.Contains(t, string(output), expected)
	}

	ui := kithtest.Client{T: t, BaseURL: access.TemporalUIURL}
	ui.Get("/").Is(200).Says("<html")
	for _, name := range []string{"ContactChange", "Export", "Erasure"} {
		query := url.QueryEscape(fmt.Sprintf("WorkflowType = '%s' AND KithOrg = '%s' AND ExecutionStatus = 'Completed'",
			name, access.OrgID))
		kithtest.Eventually(t, name+" in the Temporal UI", func() bool {
			return ui.Get("/api/v1/namespaces/"+access.TemporalNamespace+"/workflows?query="+query).Is(200).
				Get("executions.#").Int() == 1
		})
	}

	// What a second start on the same folder or port says, and a second organisation.
	refused(t, kithtest.Run(t, nil, "up", "--data", data, "--port", "0"), "already running", "--data")
	refused(t, kithtest.Run(t, nil, "up", "--data", t.TempDir(), "--port",
		access.BaseURL[strings.LastIndex(access.BaseURL, ":")+1:]), "already in use", "--port")
	created := kithtest.Run(t, nil, "org", "create", "Second", "--data", data)
	require.Zero(t, created.Wait(), created.Output)
	second := org.As(gjson.Get(created.Output.String(), "api_key").String())
	second.OrgID = gjson.Get(created.Output.String(), "org_id").String()
	second.Get("/api/v1/organisations").Is(200).Has(JSON{"data.#.attributes.name": []string{"Second"}})

	assert.Zero(t, process.Stop())
	assert.NoFileExists(t, filepath.Join(data, stack.AccessFile))
	assert.NoFileExists(t, filepath.Join(data, "postgres", "data", "postmaster.pid"))
	_, err = new(net.Dialer).DialContext(t.Context(), "tcp", access.TemporalAddress)
	assert.Error(t, err, "Temporal has stopped")
	refused(t, kithtest.Run(t, nil, "up", "--data", data, "--port", "0", "--sandbox"), "not a sandbox", "--data")
}

func refused(t *testing.T, process *kithtest.Process, phrases ...string) {
	t.Helper()
	assert.Equal(t, 1, process.Wait())
	for _, phrase := range phrases {
		assert.Contains(t, process.Output.String(), phrase)
	}
}

func TestDataAndTimersOutliveAKill(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	process, access, org := up(t, data, "KITH_ERASURE_GRACE=20s")
	stays, leaves := org.SignUp(), org.SignUp()
	id := leaves.Delete("/api/mobile/v1/profile", JSON{"confirmation": "DELETE"}).Is(200).Text("data.erasure_id")
	ui := kithtest.Client{T: t, BaseURL: access.TemporalUIURL}
	kithtest.Eventually(t, "the timer", func() bool {
		return strings.Contains(ui.Get("/api/v1/namespaces/kith/workflows/Erasure-"+id+"/history").
			Body, "TIMER_STARTED")
	})
	execAt(t, access.DatabaseURL, "DELETE FROM schema_definitions WHERE name = 'fold'") // as if the program were newer
	process.Kill()

	process, again, org := up(t, data)
	before, err := filepath.Glob(filepath.Join(data, "backups", "*-before-upgrade-*.backup"))
	require.NoError(t, err)
	require.Len(t, before, 1)
	assert.Contains(t, process.Output.String(), before[0])
	kithtest.Run(t, nil, "restore", "--check", before[0], "--data", data).Succeeds(t)
	assert.Equal(t, access.Credentials, again.Credentials)
	stays.BaseURL = again.BaseURL
	stays.Get("/api/v1/customers/profile").Is(200)
	erased := org.AwaitErasure(id)
	assert.False(t,
		erased.Get("data.attributes.finished_at").Time().Before(erased.Get("data.attributes.due_at").Time()))
}

func TestProductionRolesSayWhatIsMissing(t *testing.T) {
	t.Parallel()
	for _, role := range []string{"api", "worker"} {
		refused(t, kithtest.Run(t, nil, role), "KITH_DATABASE_URL is not set", "KITH_MASTER_KEY is not set",
			"openssl rand", "KITH_S3_SECRET_KEY is not set")
	}
	refused(t, kithtest.Run(t, nil, "migrate"), "KITH_DATABASE_URL is not set")

	k := kithtest.Install(t)
	with := func(setting string) []string { return append(slices.Clone(k.Environment), setting) }
	refused(t, kithtest.Run(t, with("KITH_MASTER_KEY=short"), "api"), "KITH_MASTER_KEY: must be 32 bytes")
	refused(t, kithtest.Run(t, with("KITH_MASTER_KEY="+keyring.NewKey().Encode()), "api"),
		"not the key that this database")
	refused(t, kithtest.Run(t, with("KITH_OTP_TTL=soon"), "api"), "KITH_OTP_TTL")
	refused(t, kithtest.Run(t, with("KITH_RATE_CODES=many"), "api"), "KITH_RATE_CODES: must be a count")
}

func TestAnOwnerWhoIsNoSuperuserMigratesAndServes(t *testing.T) {
	t.Parallel()
	k, name := kithtest.Install(t), kithtest.Unique()
	k.Exec(t, "CREATE ROLE "+name+" LOGIN PASSWORD 'secret' IN ROLE kith_app")
	k.Exec(t, "CREATE DATABASE "+name+" OWNER "+name)
	server := k.SQL.Config().ConnConfig
	database := fmt.Sprintf("KITH_DATABASE_URL=postgres://%[1]s:secret@%[2]s/%[1]s", name,
		stack.Address(int(server.Port)))

	refused(t, kithtest.Run(t, append(slices.Clone(k.Environment), database), "api"), `run "kith migrate"`)
	migrate := kithtest.Run(t, []string{database}, "migrate")
	require.Zero(t, migrate.Wait(), migrate.Output)
	created := kithtest.Run(t, []string{database}, "org", "create")
	require.Zero(t, created.Wait(), created.Output)

	api := k.Spawn(t, "api", database)
	org := &kithtest.Org{
		Client: kithtest.Client{
			T: t, BaseURL: k.URL, OrgID: gjson.Get(created.Output.String(), "org_id").String(), Logs: k.Logs,
		},
	}
	org.SignUp().Get("/api/v1/customers/profile").Is(200)
	assert.Zero(t, api.Stop())
}
