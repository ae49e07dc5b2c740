package main

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"time"

	uiserver "github.com/temporalio/ui-server/v2/server"
	uiconfig "github.com/temporalio/ui-server/v2/server/config"
	"github.com/temporalio/ui-server/v2/server/server_options"
	"go.temporal.io/server/common/authorization"
	clustermeta "go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/temporal"
)

// runTemporal serves Temporal and its UI. It returns without draining them: all their state is in
// PostgreSQL, and a drain only helps when there is another node to hand over to.
func runTemporal(ctx context.Context, s settings, ready func()) error {
	if os.Getenv("GOGC") == "" {
		// Its heap is small and its garbage plenty, so a little memory saves much of the processor's time.
		debug.SetGCPercent(300)
	}
	logger := log.NewZapLogger(log.BuildZapLogger(log.Config{Level: "error"}))
	if err := prepareDatabases(ctx, s, logger); err != nil {
		return err
	}
	server, err := temporal.NewServer(
		temporal.WithConfig(temporalConfig(s)),
		temporal.ForServices(temporal.DefaultServices),
		temporal.WithLogger(logger),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
		temporal.WithDynamicConfigClient(dynamicconfig.StaticClient{
			// On one node a new namespace, with its search attributes, can be used at once.
			dynamicconfig.NamespaceCacheRefreshInterval.Key(): 500 * time.Millisecond,
			// Organisations take turns in a task queue's backlog.
			dynamicconfig.MatchingEnableFairness.Key(): true,
			// Partitions spread a queue over nodes; on one they only add hops.
			dynamicconfig.MatchingNumTaskqueueReadPartitions.Key():  1,
			dynamicconfig.MatchingNumTaskqueueWritePartitions.Key(): 1,
			// When thousands of timers fire at one midnight, the default of 512 workers for each kind of task would
			// all queue for the database, ahead of the run that somebody is waiting for.
			dynamicconfig.TimerProcessorSchedulerWorkerCount.Key():      4,
			dynamicconfig.VisibilityProcessorSchedulerWorkerCount.Key(): 2,
			dynamicconfig.ShardIOConcurrency.Key():                      4,
		}),
	)
	if err != nil {
		return fmt.Errorf("configure Temporal: %w", err)
	}
	if err := server.Start(); err != nil {
		return fmt.Errorf("start Temporal: %w", err)
	}

	ui := uiserver.NewServer(server_options.WithConfigProvider(&uiconfig.Config{
		TemporalGRPCAddress: address(s.TemporalPort), Host: loopback, Port: s.TemporalUIPort,
		EnableUI: true, DefaultNamespace: s.Namespace, DisableNewsFetch: true, HideLogs: true,
		CORS: uiconfig.CORS{CookieInsecure: true},
	}))
	stopped := make(chan error, 1)
	go func() { stopped <- ui.Start() }()
	for _, port := range []int{s.TemporalPort, s.TemporalUIPort} {
		if err := await(ctx, stopped, listening(port)); err != nil {
			return err
		}
	}
	ready()
	select {
	case err := <-stopped:
		return err
	case <-ctx.Done():
		return nil
	}
}

func temporalConfig(s settings) *config.Config {
	service := func(grpcPort, membershipPort int) config.Service {
		return config.Service{
			RPC: config.RPC{GRPCPort: grpcPort, MembershipPort: membershipPort, BindOnLocalHost: true},
		}
	}
	const name = "active"
	ports := s.TemporalInternal
	return &config.Config{
		Global: config.Global{
			Membership: config.Membership{MaxJoinDuration: 30 * time.Second, BroadcastAddress: loopback},
		},
		Persistence: config.Persistence{
			DefaultStore: historyDatabase, VisibilityStore: visibilityDatabase,
			NumHistoryShards: 4, // fixed for the life of a data folder
			DataStores: map[string]config.DataStore{
				historyDatabase:    {SQL: sqlConfig(s, historyDatabase, 10)},
				visibilityDatabase: {SQL: sqlConfig(s, visibilityDatabase, 4)},
			},
		},
		ClusterMetadata: &clustermeta.Config{
			FailoverVersionIncrement: 10, MasterClusterName: name, CurrentClusterName: name,
			ClusterInformation: map[string]clustermeta.ClusterInformation{
				name: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: address(s.TemporalPort)},
			},
		},
		DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
		PublicClient:        config.PublicClient{HostPort: address(s.TemporalPort)},
		Services: map[string]config.Service{
			"frontend": service(s.TemporalPort, ports[0]),
			"history":  service(ports[1], ports[2]),
			"matching": service(ports[3], ports[4]),
			"worker":   service(ports[5], ports[6]),
		},
	}
}
