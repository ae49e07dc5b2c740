package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/api"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/telemetry"
	"github.com/kith-crm/kith/worker"
)

// process is what every role is built from.
type process struct {
	app      *app.App
	temporal client.Client
}

func openProcess(ctx context.Context, environment []string, mailbox bool) (*process, error) {
	return openProcessWith(ctx, environment, app.Options{Mailbox: mailbox})
}

func openProcessWith(ctx context.Context, environment []string, options app.Options) (*process, error) {
	c, err := config.Load(environment)
	if err != nil {
		return nil, err
	}
	options.Log, options.Clock = cmp.Or(options.Log, telemetry.NewLogger(os.Stderr, c.LogLevel)), new(clock.Clock)
	a, err := app.Open(ctx, c, options)
	if err != nil {
		return nil, err
	}
	temporal, err := worker.Dial(c.Temporal, a.Log)
	if err != nil {
		_ = a.Close()
		return nil, err
	}
	return &process{app: a, temporal: temporal}, nil
}

// serveMetrics serves /metrics and /healthz at KITH_METRICS_LISTEN, if that is set, until ctx ends.
func (p *process) serveMetrics(ctx context.Context) error {
	if p.app.Config.MetricsListen == "" {
		return nil
	}
	listener, err := listen(ctx, p.app.Config.MetricsListen, "KITH_METRICS_LISTEN")
	if err != nil {
		return err
	}
	go func() {
		if err := api.Serve(ctx, listener, p.app.Metrics.Handler(worker.Collector(p.app, p.temporal))); err != nil {
			p.app.Log.ErrorContext(ctx, "metrics are no longer served", "error", err)
		}
	}()
	return nil
}

func (p *process) close() {
	p.temporal.Close()
	_ = p.app.Close()
}

// A door serves the API somewhere until ctx ends.
type door func(ctx context.Context, handler http.Handler) error

func doorAt(listener net.Listener) door {
	return func(ctx context.Context, handler http.Handler) error { return api.Serve(ctx, listener, handler) }
}

// serve runs the API, and work beside it. Work stops last, because requests that are still running may wait for it.
func (p *process) serve(ctx context.Context, doors []door, work func(context.Context) error) error {
	handler, err := api.Handler(p.app, worker.Ping(p.temporal))
	if err != nil {
		return err
	}
	if err := p.serveMetrics(ctx); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	background, drained := context.WithCancel(context.WithoutCancel(ctx))
	group.Go(func() error { return work(background) })
	group.Go(func() error {
		defer drained()
		open, ctx := errgroup.WithContext(ctx)
		for _, serve := range doors {
			open.Go(func() error { return serve(ctx, handler) })
		}
		return open.Wait()
	})
	return group.Wait()
}

func listen(ctx context.Context, address, setting string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("the port of %s is already in use: stop the program that has it, "+
			"or choose another with %s", address, setting)
	}
	if errors.Is(err, syscall.EACCES) {
		return nil, fmt.Errorf("this user may not listen on %s: run Kith as the service in docs/go-live.md, "+
			"or choose another port with %s", address, setting)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", setting, err)
	}
	return listener, nil
}

// tuneGarbageCollector lets a small heap grow further between collections, and has the collector work harder as
// it nears 200 MB for each role of the process. GOGC and GOMEMLIMIT take precedence.
func tuneGarbageCollector(roles int64) {
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(200)
		debug.SetMemoryLimit(roles * 200 << 20)
	}
}

func apiCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "api",
		Short: "Serve HTTP, configured by KITH_* variables",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			tuneGarbageCollector(1)
			p, err := openProcess(ctx, os.Environ(), false)
			if err != nil {
				return err
			}
			defer p.close()
			listener, err := listen(ctx, p.app.Config.Listen, "KITH_LISTEN")
			if err != nil {
				return err
			}
			p.app.Log.InfoContext(ctx, "the API is listening", "address", listener.Addr().String())
			return p.serve(ctx, []door{doorAt(listener)}, func(ctx context.Context) error {
				worker.Relay{App: p.app, Temporal: p.temporal}.Run(ctx)
				return nil
			})
		},
	}
}

func workerCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "worker",
		Short: "Run workflows, configured by KITH_* variables",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			tuneGarbageCollector(1)
			p, err := openProcess(ctx, os.Environ(), false)
			if err != nil {
				return err
			}
			defer p.close()
			if err := p.serveMetrics(ctx); err != nil {
				return err
			}
			return worker.Run(ctx, p.app, p.temporal, func() { p.app.Log.InfoContext(ctx, "the worker is running") })
		},
	}
}

func migrateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "migrate",
		Short: "Bring the schema at KITH_DATABASE_URL up to date",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := config.Read[config.Database](os.Environ())
			if err != nil {
				return err
			}
			applied, err := postgres.Migrate(cmd.Context(), c.DatabaseURL)
			if err != nil {
				return err
			}
			fmt.Printf("The schema is up to date; %d migrations were applied.\n", applied)
			purge, err := postgres.StatisticsNeedPurge(cmd.Context(), c.DatabaseURL)
			if purge {
				fmt.Println("PostgreSQL's statistics still hold names and addresses from before the upgrade.\n" +
					"As a superuser, run this in Kith's database: CALL purge_statistics();")
			}
			return err
		},
	}
}
