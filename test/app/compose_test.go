package app_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider"
	"github.com/kith-crm/kith/test/kithtest"
)

// loadCompose loads a copy of the file, beside a .env with some lines.
func loadCompose(t *testing.T, lines []string) (*types.Project, error) {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(kithtest.Root(), "docker-compose.yml"))
	require.NoError(t, err)
	dir := t.TempDir()
	file := filepath.Join(dir, "docker-compose.yml")
	require.NoError(t, os.WriteFile(file, content, 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, ".env"), []byte(strings.Join(lines, "\n")), 0o600))
	options, err := cli.NewProjectOptions([]string{file}, cli.WithEnvFiles(), cli.WithDotEnv,
		cli.WithProfiles([]string{"*"}))
	require.NoError(t, err)
	return options.LoadProject(t.Context())
}

func settingsOf(service types.ServiceConfig) (settings []string) {
	for variable, value := range service.Environment {
		settings = append(settings, variable+"="+*value)
	}
	return settings
}

func newEnv(t *testing.T) []string {
	t.Helper()
	printed, err := exec.CommandContext(t.Context(), filepath.Join(kithtest.Root(), "deploy", "compose", "new-env")).
		Output()
	require.NoError(t, err)
	return strings.Fields(string(printed))
}

func TestComposeHandsKithItsSettingsAndNoOtherSecrets(t *testing.T) {
	t.Parallel()
	for _, mailer := range [][]string{
		{"KITH_SENDGRID_API_KEY=key", "KITH_SENDGRID_FROM=studio@example.com"},
		{"KITH_BREVO_API_KEY=key", "KITH_BREVO_FROM=studio@example.com"},
	} {
		project, err := loadCompose(t, slices.Concat(newEnv(t), mailer, []string{
			"KITH_OIDC_0_NAME=google", "KITH_OIDC_0_ISSUER=https://issuer.example", "KITH_OIDC_0_CLIENT_ID=id",
			"KITH_OIDC_0_CLIENT_SECRET=secret",
		}))
		require.NoError(t, err)
		for _, role := range []string{"api", "worker"} {
			settings := settingsOf(project.Services[role])
			c, err := config.Load(settings)
			require.NoError(t, err)
			assert.Len(t, c.OIDC, 1)
			providers, err := provider.NewDirectory(c.Providers, c.Egress, c.BaseURL)
			require.NoError(t, err)
			assert.Contains(t, strings.ToLower(mailer[0]), providers.Shared(message.ByEmail).Kind+"_api_key")
			for _, secret := range []string{"POSTGRES_PASSWORD", "KITH_OWNER_PASSWORD", "TEMPORAL_PASSWORD"} {
				assert.NotContains(t, strings.Join(settings, " "), project.Environment[secret], secret)
			}
		}
	}
	dynamic, err := os.ReadFile(filepath.Join(kithtest.Root(), "deploy", "compose", "temporal.yaml"))
	require.NoError(t, err)
	assert.NotContains(t, string(dynamic), "forceSearchAttributesCacheRefreshOnRead", "it is not for production")
}

// No Docker runs here. The file is loaded by Compose's own library, and its SQL, commands and settings
// run as plain processes, with each container's name replaced by a loopback address.
func TestTheComposeFile(t *testing.T) {
	t.Parallel()
	_, err := loadCompose(t, nil)
	require.ErrorContains(t, err, "required variable", "there are no default secrets")

	// A studio that moves here, under a master key of its own.
	old, backups := kithtest.Install(t), t.TempDir()
	require.NoError(t, old.App.Blobs.Prepare(t.Context()))
	old.RunAPI(t)
	moved := old.NewOrg(t)
	member := moved.SignUp()
	setPicture(member)
	old.Command(t, nil, "backup", filepath.Join(backups, "studio.backup")).Succeeds(t)

	servers, mail := kithtest.PrivateStack(t), kithtest.NewSMTP(t)
	secrets := append(newEnv(t), "S3_ACCESS_KEY="+servers.S3AccessKey, "S3_SECRET_KEY="+servers.S3SecretKey)
	project, err := loadCompose(t, secrets)
	require.NoError(t, err)
	for name, service := range project.Services {
		assert.Regexp(t, `:(v?\d|RELEASE|local)`, service.Image, "%s is pinned", name)
		assert.True(t, service.HealthCheck != nil || service.Restart == "", "%s has a health check", name)
		for _, port := range service.Ports {
			assert.True(t, name == "api" || port.HostIP == "127.0.0.1", "%s is exposed", name)
		}
	}

	// This stack's Temporal has its databases already.
	script, err := os.ReadFile(filepath.Join(kithtest.Root(), "deploy", "compose", "databases.sql"))
	require.NoError(t, err)
	admin, err := pgx.Connect(t.Context(), servers.SuperuserURL("postgres"))
	require.NoError(t, err)
	defer admin.Close(t.Context())
	var bin string
	require.NoError(t, admin.QueryRow(t.Context(), "SELECT setting FROM pg_config WHERE name = 'BINDIR'").Scan(&bin))
	psql := exec.CommandContext(t.Context(), filepath.Join(bin, "psql"), "--set=ON_ERROR_STOP=1",
		servers.SuperuserURL("postgres"))
	psql.Env = secrets
	psql.Stdin = strings.NewReader(strings.ReplaceAll(string(script), "DATABASE temporal", "DATABASE unused"))
	output, err := psql.CombinedOutput()
	require.NoError(t, err, string(output))

	address := stack.Address(stack.FreePort())
	run := func(name string, args ...string) *kithtest.Process {
		local := strings.NewReplacer(
			"postgres:5432", stack.Address(servers.PostgresPort), "temporal:7233", stack.Address(servers.TemporalPort),
			"minio:9000", stack.Address(servers.S3Port),
			"mail:1025", strings.TrimPrefix(mail.Settings[0], "KITH_SMTP_URL=smtp://"), ":9090",
			stack.Address(stack.FreePort()), "localhost:8000", address, "/backups", backups)
		service, settings := project.Services[name], []string{"KITH_LISTEN=" + address}
		for _, setting := range settingsOf(service) {
			settings = append(settings, local.Replace(setting))
		}
		if args == nil {
			args = service.Command
		}
		return kithtest.Run(t, settings, args...)
	}
	migrate := run("migrate")
	require.Zero(t, migrate.Wait(), migrate.Output)
	restore := slices.Concat(project.Services["restore"].Entrypoint[1:], []string{
		filepath.Join(backups, "studio.backup"),
	})
	project.Services["restore"].Environment["KITH_OTHER_MASTER_KEYS"] = new(old.App.Config.MasterKey.Encode())
	run("restore", restore...).Succeeds(t)
	created := run("migrate", "org", "create", "My Studio")
	require.Zero(t, created.Wait(), created.Output)
	run("api").AwaitOutput(t, "the API is listening", 1)
	run("worker").AwaitOutput(t, "the worker is running", 1)

	credentials := gjson.Parse(created.Output.String())
	org := &kithtest.Org{
		Client: kithtest.Client{
			T:       t,
			BaseURL: "http://" + address,
			Token:   credentials.Get("api_key").String(),
			OrgID:   credentials.Get("org_id").String(),
		},
	}
	jane := org.SignUp()
	jane.Export().Says(jane.Email)
	org.Erase(jane.ID)
	assert.Contains(t, mail.Await(t, jane.Email, 1).Text, "last message")

	moved.BaseURL = org.BaseURL
	member = moved.CustomerFrom(moved.LogIn(member.Email).Is(200))
	member.As("").Get(member.Get("/api/mobile/v1/profile").Text("data.profile_picture_url")).Is(200)
	kithtest.Eventually(t, "a scheduled backup", func() bool {
		return moved.Get("/api/v1/backup-status").Text("state") == "current"
	})
}
