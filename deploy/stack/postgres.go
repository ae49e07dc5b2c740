package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

const superuser = "postgres"

func runPostgres(ctx context.Context, s settings, ready func()) error {
	c, err := openCluster(filepath.Join(s.Dir, "postgres"))
	if err != nil {
		return err
	}
	if err := c.initialise(ctx, s.PostgresPassword); err != nil {
		return err
	}
	if err := c.stopOrphan(ctx, s.PostgresPassword); err != nil {
		return err
	}

	args := []string{"-D", c.path("data"), "-p", strconv.Itoa(s.PostgresPort)}
	for _, setting := range []string{
		"listen_addresses=" + loopback, "unix_socket_directories=", "max_connections=400",
		"shared_buffers=512MB", "work_mem=16MB", "max_wal_size=4GB", "random_page_cost=1.1", "jit=off",
		// Errors and statements quote values, which may be personal, so the log holds neither.
		"log_min_messages=log", "log_min_error_statement=panic", "log_error_verbosity=terse", "log_checkpoints=off",
	} {
		args = append(args, "-c", setting)
	}
	cmd := c.command(ctx, "postgres", args...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGINT) } // fast shutdown
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("start PostgreSQL: %w", err)
	}
	stopped := make(chan error, 1)
	go func() { stopped <- cmd.Wait() }()

	if err := await(ctx, stopped, func(ctx context.Context) error {
		return ping(ctx, s.PostgresPort, s.PostgresPassword)
	}); err != nil {
		return err
	}
	ready()
	if err := <-stopped; ctx.Err() == nil {
		return errors.Join(errors.New("PostgreSQL stopped"), err)
	}
	return nil
}

// initialise builds the cluster beside its final place, so an interrupted first start leaves no half of one.
func (c *cluster) initialise(ctx context.Context, password string) error {
	if _, err := os.Stat(filepath.Join(c.dir, "data")); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	draft, passwordFile := filepath.Join(c.dir, "draft"), filepath.Join(c.dir, "password")
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	if err := os.WriteFile(passwordFile, []byte(password), 0o600); err != nil {
		return err
	}
	defer os.Remove(passwordFile)
	if err := c.own(passwordFile); err != nil {
		return err
	}
	initdb := c.command(ctx, "initdb", "-D", c.path("draft"), "-U", superuser, "--pwfile", c.path("password"),
		"--auth", "scram-sha-256", "--encoding", "UTF8", "--locale", "C")
	if err := initdb.Run(); err != nil {
		return fmt.Errorf("initdb: %w", err)
	}
	return os.Rename(draft, filepath.Join(c.dir, "data"))
}

// stopOrphan ends a PostgreSQL that outlived a killed kith-stack. Process IDs are reused, so the one
// in the lock file is signalled only if the server on the recorded port accepts this folder's password.
func (c *cluster) stopOrphan(ctx context.Context, password string) error {
	lockFile := filepath.Join(c.dir, "data", "postmaster.pid")
	content, err := os.ReadFile(lockFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	lines := strings.Split(string(content), "\n")
	if len(lines) < 4 {
		return os.Remove(lockFile)
	}
	pid, _ := strconv.Atoi(lines[0])
	port, _ := strconv.Atoi(lines[3])
	return await(ctx, nil, func(ctx context.Context) error {
		if _, err := os.Stat(lockFile); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		err := ping(ctx, port, password)
		switch {
		case err == nil && pid > 1:
			_ = syscall.Kill(pid, syscall.SIGINT)
		case !startingOrStopping(err):
			// PostgreSQL's shared-memory interlock still refuses to start beside surviving backends.
			return os.Remove(lockFile)
		}
		return errors.New("the previous PostgreSQL is still running")
	})
}

func startingOrStopping(err error) bool {
	var refusal interface{ SQLState() string }
	return errors.As(err, &refusal) && refusal.SQLState() == "57P03"
}

func connect(ctx context.Context, port int, password, database string) (*pgx.Conn, error) {
	return pgx.Connect(ctx,
		fmt.Sprintf("postgres://%s:%s@%s/%s?sslmode=disable", superuser, password, address(port), database))
}

func ping(ctx context.Context, port int, password string) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	conn, err := connect(ctx, port, password, "postgres")
	if err != nil {
		return err
	}
	return conn.Close(ctx)
}
