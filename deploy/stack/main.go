// Command kith-stack runs one of the servers that Kith depends on, on loopback:
//
//	kith-stack postgres | temporal | s3
//
// "kith up" starts it. It reads one line of JSON settings from standard input, writes "ready" to
// standard output once it serves, and stops when standard input closes. That last rule ends it even
// when its parent is killed with SIGKILL.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"syscall"
	"time"
)

const (
	loopback     = "127.0.0.1"
	startTimeout = 2 * time.Minute
)

// settings mirrors stack.Settings in the product's module, which cannot be imported from here.
type settings struct {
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

// A server calls ready once it answers, and returns when ctx ends.
type server func(ctx context.Context, s settings, ready func()) error

var servers = map[string]server{"postgres": runPostgres, "temporal": runTemporal, "s3": runS3}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "kith-stack:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) != 1 || servers[args[0]] == nil {
		return errors.New(`usage: kith-stack postgres|temporal|s3; "kith up" starts these for you`)
	}
	input := bufio.NewReader(os.Stdin)
	line, err := input.ReadBytes('\n')
	if err != nil {
		return fmt.Errorf("read settings: %w", err)
	}
	var s settings
	if err := json.Unmarshal(line, &s); err != nil {
		return fmt.Errorf("read settings: %w", err)
	}

	lock, err := os.OpenFile(filepath.Join(s.Dir, "run", args[0]+".lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return fmt.Errorf("lock the data folder: %w", err)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	go func() {
		_, _ = io.Copy(io.Discard, input)
		stop()
	}()

	// The embedded servers print banners; standard output is kept for the one word.
	parent := os.Stdout
	os.Stdout = os.Stderr
	signal.Ignore(syscall.SIGPIPE)
	return servers[args[0]](ctx, s, func() { _, _ = fmt.Fprintln(parent, "ready") })
}

func address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

// await polls probe until it succeeds, or the server behind it reports that it has stopped.
func await(ctx context.Context, stopped <-chan error, probe func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		err := probe(ctx)
		if err == nil {
			return nil
		}
		select {
		case cause := <-stopped:
			return errors.Join(errors.New("the server stopped while starting"), cause)
		case <-ctx.Done():
			return fmt.Errorf("the server did not come up: %w", err)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func listening(port int) func(context.Context) error {
	return func(ctx context.Context) error {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", address(port))
		if err != nil {
			return err
		}
		return conn.Close()
	}
}
