// Package kithtest runs Kith for tests, on real PostgreSQL, Temporal and S3, and talks to it over HTTP.
//
// A package calls Main from its TestMain. Its tests then share one installation (Shared), each in an
// organisation of its own, or start another when they need their own settings or clock (Start).
package kithtest

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/api"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/telemetry"
	"github.com/kith-crm/kith/worker"
)

var atExit []func()

// Main runs a package's tests, and stops what they shared.
func Main(m *testing.M) {
	code := m.Run()
	for _, stop := range slices.Backward(atExit) {
		stop()
	}
	os.Exit(code)
}

// Root returns the checkout's folder.
var Root = sync.OnceValue(func() string {
	module, _ := exec.CommandContext(context.Background(), "go", "env", "GOMOD").Output()
	return filepath.Dir(string(module))
})

const stackVariable = "KITH_TEST_STACK"

// programs builds bin/kith and bin/kith-stack, unless "make test" has.
var programs = sync.OnceValue(func() error {
	if os.Getenv(stackVariable) != "" {
		return nil
	}
	if output, err := exec.CommandContext(context.Background(), "make", "-C", Root(), "deps", "build").
		CombinedOutput(); err != nil {
		return fmt.Errorf("make build: %w\n%s", err, output)
	}
	return nil
})

func stackOptions() stack.Options {
	return stack.Options{Program: filepath.Join(Root(), "bin", "kith-stack"), Log: slog.Default()}
}

// sharedStack is the stack of "make test". Under a plain "go test" the package starts its own.
var sharedStack = sync.OnceValues(func() (endpoints stack.Endpoints, err error) {
	if given := os.Getenv(stackVariable); given != "" {
		err = json.Unmarshal([]byte(given), &endpoints)
		return endpoints, err
	}
	if err := programs(); err != nil {
		return endpoints, err
	}
	servers, remove, err := stack.StartTemporary(context.Background(), stackOptions())
	if err != nil {
		return endpoints, err
	}
	atExit = append(atExit, remove)
	return servers.Endpoints, nil
})

// Kith is one installation, with a database, a bucket and a Temporal namespace to itself.
type Kith struct {
	URL string
	// App shares the installation's database and keys. Under Start and Shared it is the running one.
	App      *app.App
	Clock    *clock.Clock
	Temporal client.Client
	// SQL connects as the superuser, which no policy binds.
	SQL  *pgxpool.Pool
	Logs *Buffer
	// Environment holds the installation's KITH_* settings.
	Environment []string

	superuserURL string
	listener     net.Listener
	stops        []func()
	forget       func()
}

var shared = sync.OnceValues(func() (*Kith, error) {
	k := new(Kith)
	endpoints, err := sharedStack()
	if err != nil {
		return nil, err
	}
	atExit = append(atExit, k.remove)
	if err := k.install(endpoints, nil); err != nil {
		return nil, err
	}
	return k, k.run()
})

// Shared returns the package's installation.
func Shared(t testing.TB) *Kith {
	t.Helper()
	k, err := shared()
	require.NoError(t, err)
	return k
}

// Start returns a new installation with an API and a worker in this process. Settings are KITH_NAME=value.
func Start(t testing.TB, settings ...string) *Kith {
	t.Helper()
	k := Install(t, settings...)
	k.Run(t)
	return k
}

// Run starts an API and a worker in this process.
func (k *Kith) Run(t testing.TB) {
	t.Helper()
	require.NoError(t, k.run())
}

// RunAPI starts only the API, so that nothing changes in the background until RunWorker is called.
func (k *Kith) RunAPI(t testing.TB) {
	t.Helper()
	require.NoError(t, k.runAPI())
}

// RunWorker starts only the worker.
func (k *Kith) RunWorker(t testing.TB) {
	t.Helper()
	require.NoError(t, k.runWorker())
}

// Install returns a new installation on which nothing runs yet. See Spawn.
func Install(t testing.TB, settings ...string) *Kith {
	t.Helper()
	endpoints, err := sharedStack()
	require.NoError(t, err)
	return InstallOn(t, endpoints, settings...)
}

// InstallOn is Install on a given stack. See PrivateStack.
func InstallOn(t testing.TB, endpoints stack.Endpoints, settings ...string) *Kith {
	t.Helper()
	k := new(Kith)
	t.Cleanup(k.remove)
	require.NoError(t, k.install(endpoints, settings))
	return k
}

// PrivateStack starts servers that the test may stop and kill.
func PrivateStack(t testing.TB) *stack.Stack {
	t.Helper()
	require.NoError(t, programs())
	servers, remove, err := stack.StartTemporary(t.Context(), stackOptions())
	require.NoError(t, err)
	t.Cleanup(remove)
	return servers
}

func (k *Kith) install(endpoints stack.Endpoints, settings []string) (err error) {
	ctx, name := context.Background(), "t"+strings.ToLower(rand.Text()[:12])
	k.forget = func() { forgetNamespace(endpoints, name) }
	if err := copyTemplate(ctx, endpoints, name); err != nil {
		return fmt.Errorf("copy the migrated database: %w", err)
	}
	k.Environment, err = endpoints.Provision(ctx, name)
	if err != nil {
		return err
	}
	k.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", stack.Address(stack.FreePort()))
	if err != nil {
		return err
	}
	k.superuserURL = endpoints.SuperuserURL(name)
	k.URL, k.Clock, k.Logs = "http://"+k.listener.Addr().String(), new(clock.Clock), new(Buffer)
	k.Environment = slices.Concat(k.Environment, []string{
		"KITH_BASE_URL=" + k.URL, "KITH_LOG_LEVEL=debug", "KITH_DATABASE_CONNECTIONS=16", Patient,
		// Every test comes from the same address.
		"KITH_RATE_ANONYMOUS=1000000/1m", "KITH_RATE_NETWORK_LOGIN_FAILURES=1000000/1m",
	}, settings)
	return k.connect()
}

func (k *Kith) connect() error {
	ctx := context.Background()
	k.onStop(func() { _ = k.listener.Close() })
	c, err := config.Load(k.Environment)
	if err != nil {
		return err
	}
	k.App, err = app.Open(ctx, c, app.Options{
		Log: telemetry.NewLogger(k.Logs, c.LogLevel), Clock: k.Clock, Mailbox: true,
	})
	if err != nil {
		return err
	}
	k.onStop(func() { _ = k.App.Close() })
	k.SQL, err = pgxpool.New(ctx, k.superuserURL)
	if err != nil {
		return err
	}
	k.onStop(k.SQL.Close)
	k.Temporal, err = worker.Dial(c.Temporal, k.App.Log)
	if err != nil {
		return err
	}
	k.onStop(k.Temporal.Close)
	return nil
}

func (k *Kith) run() error {
	if err := k.runAPI(); err != nil {
		return err
	}
	return k.runWorker()
}

// background returns a group that is cancelled and waited for when the installation stops.
func (k *Kith) background() (*errgroup.Group, context.Context) {
	ctx, cancel := context.WithCancel(context.Background())
	group, ctx := errgroup.WithContext(ctx)
	k.onStop(func() {
		cancel()
		_ = group.Wait()
	})
	return group, ctx
}

func (k *Kith) runAPI() error {
	handler, err := api.Handler(k.App, worker.Ping(k.Temporal))
	if err != nil {
		return err
	}
	group, ctx := k.background()
	group.Go(func() error { return api.Serve(ctx, k.listener, handler) })
	return nil
}

func (k *Kith) runWorker() error {
	group, ctx := k.background()
	ready := make(chan struct{})
	group.Go(func() error { return worker.Run(ctx, k.App, k.Temporal, func() { close(ready) }) })
	select {
	case <-ready:
		return nil
	case <-ctx.Done():
		return group.Wait()
	case <-timeout():
		return fmt.Errorf("the worker did not start:\n%s", k.Logs)
	}
}

func (k *Kith) remove() {
	k.stop()
	k.forget()
}

func (k *Kith) onStop(stop func()) { k.stops = append(k.stops, stop) }

func (k *Kith) stop() {
	for _, stop := range slices.Backward(k.stops) {
		stop()
	}
	k.stops = nil
}
