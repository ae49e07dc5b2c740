package kithtest

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/protobuf/proto"
)

// Query returns the one column of a statement's rows, as the superuser.
func Query[T any](t testing.TB, k *Kith, statement string, args ...any) []T {
	t.Helper()
	rows, _ := k.SQL.Query(t.Context(), statement, args...)
	values, err := pgx.CollectRows(rows, pgx.RowTo[T])
	require.NoError(t, err, statement)
	return values
}

// Count returns the number of rows in "table WHERE condition".
func (k *Kith) Count(t testing.TB, from string, args ...any) int {
	t.Helper()
	return Query[int](t, k, "SELECT count(*) FROM "+from, args...)[0]
}

// Exec runs a statement as the superuser.
func (k *Kith) Exec(t testing.TB, statement string, args ...any) {
	t.Helper()
	_, err := k.SQL.Exec(t.Context(), statement, args...)
	require.NoError(t, err, statement)
}

// Tables lists the tables and materialised views of the schema.
func (k *Kith) Tables(t testing.TB) []string {
	t.Helper()
	return Query[string](t, k, `SELECT relname::text FROM pg_class WHERE relnamespace = 'public'::regnamespace
		AND relkind IN ('r', 'p', 'm') AND relname <> 'goose_db_version' ORDER BY 1`)
}

// Objects lists the keys under a prefix of the bucket.
func (k *Kith) Objects(t testing.TB, prefix string) []string {
	t.Helper()
	keys, err := k.App.Blobs.List(t.Context(), prefix)
	require.NoError(t, err)
	return keys
}

// Workflows lists the runs that match a Temporal visibility query.
func (k *Kith) Workflows(t testing.TB, query string) (runs []*workflow.WorkflowExecutionInfo) {
	t.Helper()
	request := &workflowservice.ListWorkflowExecutionsRequest{Query: query}
	for {
		page, err := k.Temporal.ListWorkflow(t.Context(), request)
		require.NoError(t, err)
		runs = append(runs, page.GetExecutions()...)
		request.NextPageToken = page.GetNextPageToken()
		if len(request.NextPageToken) == 0 {
			return runs
		}
	}
}

// AwaitWorkflow waits until a workflow has been started and has completed, and returns its history.
func (k *Kith) AwaitWorkflow(t testing.TB, workflowID string) *history.History {
	t.Helper()
	var status enums.WorkflowExecutionStatus
	Eventually(t, "the end of "+workflowID, func() bool {
		run, err := k.describe(t, workflowID, "")
		status = run.GetWorkflowExecutionInfo().GetStatus()
		return err == nil && status != enums.WORKFLOW_EXECUTION_STATUS_RUNNING
	})
	require.Equal(t, enums.WORKFLOW_EXECUTION_STATUS_COMPLETED, status, workflowID)
	h := k.History(t, workflowID, "")
	keepHistory(t, h)
	return h
}

// keepHistory writes a history to workflows/testdata for the replay test, if KITH_KEEP_HISTORIES is
// set. It never replaces one: what a release ran must go on replaying.
func keepHistory(t testing.TB, h *history.History) {
	t.Helper()
	name := h.GetEvents()[0].GetWorkflowExecutionStartedEventAttributes().GetWorkflowType().GetName() + "-" +
		filepath.Base(t.Name())
	path := filepath.Join(Root(), "workflows", "testdata", name+".json")
	if _, err := os.Stat(path); err == nil || os.Getenv("KITH_KEEP_HISTORIES") == "" {
		return
	}
	encoded, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(h)
	require.NoError(t, err)
	host, _ := os.Hostname()
	require.NoError(t, os.WriteFile(path, bytes.ReplaceAll(encoded, []byte(host), []byte("host")), 0o644))
}

func (k *Kith) describe(
	t testing.TB, workflowID, runID string,
) (*workflowservice.DescribeWorkflowExecutionResponse, error) {
	return k.Temporal.WorkflowService().
		DescribeWorkflowExecution(t.Context(), &workflowservice.DescribeWorkflowExecutionRequest{
			Namespace: k.App.Config.Temporal.Namespace,
			Execution: &common.WorkflowExecution{WorkflowId: workflowID, RunId: runID},
		})
}

// History returns the events of a run so far.
func (k *Kith) History(t testing.TB, workflowID, runID string) *history.History {
	t.Helper()
	h := new(history.History)
	events := k.Temporal.GetWorkflowHistory(t.Context(), workflowID, runID, false,
		enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for events.HasNext() {
		event, err := events.Next()
		require.NoError(t, err)
		h.Events = append(h.Events, event)
	}
	return h
}

// Activities lists the activities that a history scheduled, in order.
func Activities(h *history.History) (names []string) {
	for _, event := range h.GetEvents() {
		if scheduled := event.GetActivityTaskScheduledEventAttributes(); scheduled != nil {
			names = append(names, scheduled.GetActivityType().GetName())
		}
	}
	return names
}

// Traces lists the tables, statistics, objects, logs and workflows that contain a text, in any case.
func (k *Kith) Traces(t testing.TB, texts ...string) (places []string) {
	t.Helper()
	for place, content := range k.everything(t) {
		content = strings.ToLower(content)
		for _, text := range texts {
			if strings.Contains(content, strings.ToLower(text)) ||
				strings.Contains(content, hex.EncodeToString([]byte(text))) {
				places = append(places, fmt.Sprintf("%s in %s", text, place))
			}
		}
	}
	return places
}

// AssertNoTrace checks that Traces finds none of the texts.
func (k *Kith) AssertNoTrace(t testing.TB, texts ...string) {
	t.Helper()
	assert.Empty(t, k.Traces(t, texts...))
}

func (k *Kith) everything(t testing.TB) map[string]string {
	t.Helper()
	all := map[string]string{"the log": k.Logs.String()}
	for _, table := range k.Tables(t) {
		all["table "+table] = strings.Join(Query[string](t, k, "SELECT whole::text FROM "+table+" whole"), "\n")
	}
	const statistics = "SELECT s::text FROM pg_stats s WHERE schemaname = 'public'"
	all["the planner's statistics"] = strings.Join(Query[string](t, k, statistics), "\n")
	for _, key := range k.Objects(t, "") {
		content, _ := k.App.Blobs.Get(t.Context(), key) // it may have been removed since
		all["object "+key] = key + string(content)
	}
	for _, run := range k.Workflows(t, "") {
		id, runID := run.GetExecution().GetWorkflowId(), run.GetExecution().GetRunId()
		// The description has what histories lack: the last failure and heartbeat of pending activities.
		description, err := k.describe(t, id, runID)
		require.NoError(t, err)
		for _, message := range []proto.Message{description, k.History(t, id, runID)} {
			wire, err := proto.Marshal(message)
			require.NoError(t, err)
			all["workflow "+id] += string(wire)
		}
	}
	return all
}
