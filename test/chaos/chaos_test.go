// This test kills Kith's processes and servers under load, terminates its runs and empties Temporal. It then holds
// what is stored against its own record of what was acknowledged.
package chaos_test

import (
	"cmp"
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/workflowservice/v1"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

type JSON = kithtest.JSON

func TestMain(m *testing.M) { kithtest.Main(m) }

func setting(t *testing.T, name, otherwise string) int {
	n, err := strconv.Atoi(cmp.Or(os.Getenv(name), otherwise))
	require.NoError(t, err, name)
	return n
}

func TestNothingAcknowledgedIsLostOrAppliedTwice(t *testing.T) {
	servers := kithtest.PrivateStack(t)
	k := kithtest.InstallOn(t, servers.Endpoints, "KITH_LOG_LEVEL=info", "KITH_REQUEST_WAIT=10s",
		"KITH_RECONCILE_INTERVAL=2s", "KITH_EGRESS_ALLOWED=127.0.0.1/32")
	second := stack.Address(stack.FreePort())
	urls := []string{k.URL, "http://" + second}
	victims := []func(){
		process(t, k, "api"), process(t, k, "api", "KITH_LISTEN="+second), process(t, k, "worker"),
		process(t, k, "worker"),
		func() { require.NoError(t, servers.Temporal.Kill()) },
		func() { require.NoError(t, servers.S3.Kill()) },
		func() { killPostgres(t, servers) },
		func() { terminateRuns(t, k) },
		func() { emptyTemporal(t, k, servers) },
	}
	load := newLoad(t, k, urls)

	running, stop := context.WithCancel(t.Context())
	var group sync.WaitGroup
	defer group.Wait()
	defer stop()
	for _, work := range load.kinds() {
		group.Go(func() {
			for running.Err() == nil && !t.Failed() {
				if !load.isAhead() {
					work.run()
				}
				pause(running, work.pause)
			}
		})
	}

	// Each round kills every victim once, in a new order.
	kills := setting(t, "KITH_CHAOS_KILLS", strconv.Itoa(len(victims)))
	random := rand.New(rand.NewPCG(uint64(setting(t, "KITH_CHAOS_SEED", "1")), 0))
	for i := 0; i < kills && !t.Failed(); i++ {
		if i%len(victims) == 0 {
			random.Shuffle(len(victims), func(a, b int) { victims[a], victims[b] = victims[b], victims[a] })
		}
		pause(running, time.Duration(300+random.IntN(1700))*time.Millisecond)
		victims[i%len(victims)]()
		kithtest.Eventually(t, "the servers", func() bool { return load.ready(urls[0]) })
	}
	stop()
	group.Wait()

	for _, check := range load.checks {
		check()
	}
	kithtest.Eventually(t, "the outbox to drain", func() bool { return k.Count(t, "outbox") == 0 })
	kithtest.Eventually(t, "every live row to have a run, and none to be due", func() bool {
		return isSettled(load.org) && isSettled(load.importer)
	})
	for _, declared := range app.Workflows {
		assert.Empty(t,
			k.Workflows(t, "ExecutionStatus IN ('Failed', 'TimedOut') AND WorkflowType = '"+declared.Name+"'"))
	}
	kithtest.Eventually(t, "every workflow with an end to reach it", func() bool {
		return len(k.Workflows(t,
			"ExecutionStatus = 'Running' AND WorkflowType IN ('Erasure', 'Merge', 'DeliverMessage')")) == 0
	})
	k.AssertNoTrace(t, erasedName)
	verify := kithtest.Run(t, k.Environment, "verify")
	assert.Zero(t, verify.Wait(), verify.Output)
	t.Logf("%d kills; %d requests acknowledged, %d attempts repeated; %v", kills, load.acknowledged.Load(),
		load.repeated.Load(), load.done)
}

// process starts a role, and returns what kills and replaces it.
func process(t *testing.T, k *kithtest.Kith, role string, settings ...string) func() {
	p := k.Spawn(t, role, settings...)
	return func() {
		p.Kill()
		p = k.Spawn(t, role, settings...)
	}
}

// killPostgres kills the server itself, so that it comes back through crash recovery.
func killPostgres(t *testing.T, servers *stack.Stack) {
	file, err := os.ReadFile(filepath.Join(servers.Dir, "postgres", "data", "postmaster.pid"))
	require.NoError(t, err)
	line, _, _ := strings.Cut(string(file), "\n")
	pid, err := strconv.Atoi(line)
	require.NoError(t, err)
	require.NoError(t, syscall.Kill(pid, syscall.SIGKILL))
	kithtest.Eventually(t, "a new PostgreSQL", func() bool {
		now, _ := os.ReadFile(filepath.Join(servers.Dir, "postgres", "data", "postmaster.pid"))
		return !strings.HasPrefix(string(now), line+"\n") && strings.Contains(string(now), "ready")
	})
}

// terminateRuns ends every run, as an operator can in the Temporal UI.
func terminateRuns(t *testing.T, k *kithtest.Kith) {
	kithtest.Eventually(t, "a list of runs", func() bool {
		running, err := k.Temporal.ListWorkflow(t.Context(),
			&workflowservice.ListWorkflowExecutionsRequest{Query: "ExecutionStatus = 'Running'"})
		var group errgroup.Group
		group.SetLimit(8)
		for _, run := range running.GetExecutions() {
			group.Go(func() error {
				return k.Temporal.TerminateWorkflow(t.Context(), run.GetExecution().GetWorkflowId(), "", "chaos")
			})
		}
		_ = group.Wait() // a run may have ended by itself since
		return err == nil && len(running.GetExecutions()) > 0
	})
}

// emptyTemporal drops its databases, and with them the namespace, the schedules and every run. The workers stay up.
func emptyTemporal(t *testing.T, k *kithtest.Kith, servers *stack.Stack) {
	servers.Temporal.Stop()
	for _, database := range []string{"temporal", "temporal_visibility"} {
		// The pool may still hold connections to a PostgreSQL that has been killed.
		kithtest.Eventually(t, "the end of "+database, func() bool {
			_, err := k.SQL.Exec(t.Context(), "DROP DATABASE IF EXISTS "+database+" WITH (FORCE)")
			return err == nil
		})
	}
	require.NoError(t, servers.Temporal.Start(t.Context()))
}

// isSettled reports whether each of an organisation's live rows has a run, which has done all that is due.
func isSettled(org *kithtest.Org) bool {
	var live []outbox.Work
	org.Tx(func(tx *postgres.Tx) (err error) {
		live, err = outbox.Live(tx)
		return err
	})
	return !slices.ContainsFunc(live, func(w outbox.Work) bool {
		return w.DueAt != nil && w.DueAt.Before(org.Kith.Clock.Now()) || !org.Kith.IsRunning(org.T, w.WorkflowID())
	})
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
