// Package stack runs PostgreSQL, Temporal and S3 for "kith up" and for tests, each as a kith-stack
// process on loopback.
package stack

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	loopback = "127.0.0.1"
	// login is the PostgreSQL user of the API and the worker.
	login = "kith_server"
	// Namespace is the Temporal namespace, database and bucket of "kith up".
	Namespace = "kith"
)

// Settings are what kith-stack reads from its standard input.
type Settings struct {
	Dir              string `json:"dir"`
	PostgresPort     int    `json:"postgres_port"`
	PostgresPassword string `json:"postgres_password"`
	TemporalPort     int    `json:"temporal_port"`
	TemporalInternal [7]int `json:"temporal_internal_ports"`
	TemporalUIPort   int    `json:"temporal_ui_port"`
	Namespace        string `json:"namespace"`
	S3Port           int    `json:"s3_port"`
	S3AccessKey      string `json:"s3_access_key"`
	S3SecretKey      string `json:"s3_secret_key"`
}

// Endpoints are how to reach a running stack.
type Endpoints struct {
	Settings
	LoginPassword string `json:"login_password"`
	MasterKey     string `json:"master_key"`
}

// Stack is the three running servers.
type Stack struct {
	Endpoints
	Postgres, Temporal, S3 *Server
}

// Options say how to run the stack.
type Options struct {
	// Program is the path of kith-stack; by default the one beside this program, or on the PATH.
	Program string
	// UsualPorts prefers the ports that the servers are known by, where they are free.
	UsualPorts bool
	// WithoutTemporal is for a backup or a restore.
	WithoutTemporal bool
	Log             *slog.Logger
}

// Start runs the servers on a folder, and restarts any that dies.
func Start(ctx context.Context, folder *Folder, options Options) (*Stack, error) {
	program, err := findProgram(options.Program)
	if err != nil {
		return nil, err
	}
	s := new(Stack)
	for name, server := range map[string]**Server{"postgres": &s.Postgres, "temporal": &s.Temporal, "s3": &s.S3} {
		*server = &Server{name: name, program: program, settings: &s.Settings, log: options.Log}
		// The servers of a killed predecessor hold their ports until they have stopped.
		if err := folder.awaitStopped(ctx, name); err != nil {
			return nil, err
		}
	}
	s.Endpoints = folder.endpoints(&ports{usual: options.UsualPorts})

	var group errgroup.Group
	group.Go(func() error { return s.S3.Start(ctx) })
	group.Go(func() error {
		if err := s.Postgres.Start(ctx); err != nil || options.WithoutTemporal {
			return err
		}
		return s.Temporal.Start(ctx)
	})
	if err := group.Wait(); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

// StartTemporary runs the servers on a new folder, and returns a function that stops them and removes it.
func StartTemporary(ctx context.Context, options Options) (s *Stack, remove func(), err error) {
	path, err := os.MkdirTemp("", "kith-")
	if err != nil {
		return nil, nil, err
	}
	folder, err := OpenFolder(path)
	if err != nil {
		return nil, nil, err
	}
	s, err = Start(ctx, folder, options)
	if err != nil {
		folder.Close()
		return nil, nil, errors.Join(err, os.RemoveAll(path))
	}
	return s, func() {
		s.Stop()
		folder.Close()
		_ = os.RemoveAll(path)
	}, nil
}

// Stop stops the servers and waits for them.
func (s *Stack) Stop() {
	for _, server := range []*Server{s.Temporal, s.S3, s.Postgres} {
		server.Stop()
	}
}

func findProgram(given string) (string, error) {
	if given != "" {
		return given, nil
	}
	self, _ := os.Executable()
	if resolved, err := filepath.EvalSymlinks(self); err == nil {
		self = resolved
	}
	for _, candidate := range []string{filepath.Join(filepath.Dir(self), "kith-stack"), "kith-stack"} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", errors.New(`kith-stack is neither beside kith nor on the PATH: run "make build" or "make install"`)
}

// SuperuserURL returns the URL of a database, with every right.
func (e Endpoints) SuperuserURL(database string) string {
	return e.databaseURL("postgres", e.PostgresPassword, database)
}

func (e Endpoints) databaseURL(user, password, database string) string {
	return fmt.Sprintf("postgres://%s:%s@%s/%s?sslmode=disable", user, password, Address(e.PostgresPort), database)
}

// Provision creates and migrates a database, and returns the KITH_* settings of an installation that
// uses it along with the bucket and Temporal namespace of the same name.
func (e Endpoints) Provision(ctx context.Context, name string) ([]string, error) {
	if err := e.CreateDatabase(ctx, name); err != nil {
		return nil, err
	}
	if _, err := postgres.Migrate(ctx, e.SuperuserURL(name)); err != nil {
		return nil, err
	}
	return e.Environment(name), nil
}

// CreateDatabase makes an empty database, unless it exists.
func (e Endpoints) CreateDatabase(ctx context.Context, name string) error {
	return postgres.CreateDatabase(ctx, e.SuperuserURL("postgres"), name, login, e.LoginPassword)
}

// Environment returns the settings that Provision does.
func (e Endpoints) Environment(name string) []string {
	return []string{
		"KITH_DATABASE_URL=" + e.databaseURL(login, e.LoginPassword, name),
		"KITH_MASTER_KEY=" + e.MasterKey,
		"KITH_TEMPORAL_ADDRESS=" + Address(e.TemporalPort),
		"KITH_TEMPORAL_NAMESPACE=" + name,
		"KITH_TEMPORAL_UI_URL=http://" + Address(e.TemporalUIPort),
		"KITH_S3_ENDPOINT=http://" + Address(e.S3Port),
		"KITH_S3_ACCESS_KEY=" + e.S3AccessKey,
		"KITH_S3_SECRET_KEY=" + e.S3SecretKey,
		"KITH_S3_BUCKET=" + name,
		"KITH_S3_REGION=us-east-1",
	}
}

// Address returns the loopback address with a port.
func Address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

// ports hands out free ports, each once.
type ports struct {
	usual bool
	given []int
}

// next returns the usual port if that is wanted and free. Others lie below the range that outgoing
// connections draw from, so that none of those takes one before its server has started.
func (p *ports) next(usual int) int {
	port := usual
	if !p.usual || usual == 0 || slices.Contains(p.given, usual) || !free(usual) {
		port = randomPort()
	}
	p.given = append(p.given, port)
	return port
}

func randomPort() int {
	for {
		if port := 15_000 + rand.IntN(17_000); claim(port) && free(port) {
			return port
		}
	}
}

// claim keeps other stacks from choosing a port while its server starts, by holding the UDP port of that number.
func claim(port int) bool {
	const startTime = 2 * time.Minute
	marker, err := new(net.ListenConfig).ListenPacket(context.Background(), "udp", Address(port))
	if err != nil {
		return false
	}
	time.AfterFunc(startTime, func() { _ = marker.Close() })
	return true
}

// FreePort returns a loopback port that nothing listens on.
func FreePort() int { return new(ports).next(0) }

func free(port int) bool {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", Address(port))
	return err == nil && listener.Close() == nil
}
