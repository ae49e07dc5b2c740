package app_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/test/kithtest"
)

func loadCompose(t *testing.T, environment []string) (*types.Project, error) {
	t.Helper()
	options, err := cli.NewProjectOptions([]string{filepath.Join(kithtest.Root(), "docker-compose.yml")},
		cli.WithEnv(environment))
	require.NoError(t, err)
	return options.LoadProject(t.Context())
}

// No Docker runs here. The file is loaded by Compose's own library, and its SQL, commands and settings
// run as plain processes, with each container's name replaced by a loopback address.
func TestTheComposeFile(t *testing.T) {
	t.Parallel()
	_, err := loadCompose(t, nil)
	require.ErrorContains(t, err, "required variable", "there are no default secrets")
	printed, err := exec.CommandContext(t.Context(), filepath.Join(kithtest.Root(), "deploy", "compose", "new-env")).
		Output()
	require.NoError(t, err)

	servers, mail := kithtest.PrivateStack(t), kithtest.NewSMTP(t)
	secrets := append(strings.Fields(string(printed)), "S3_ACCESS_KEY="+servers.S3AccessKey,
		"S3_SECRET_KEY="+servers.S3SecretKey)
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
			stack.Address(stack.FreePort()), "localhost:8000", address)
		service, settings := project.Services[name], []string{"KITH_LISTEN=" + address}
		for variable, value := range service.Environment {
			settings = append(settings, variable+"="+local.Replace(*value))
		}
		if args == nil {
			args = service.Command
		}
		return kithtest.Run(t, settings, args...)
	}
	migrate := run("migrate")
	require.Zero(t, migrate.Wait(), migrate.Output)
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
}
