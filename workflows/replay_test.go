package workflows_test

import (
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/workflows"
)

// Every history in testdata is one that a release can have running, so each must replay for ever.
func TestCommittedHistoriesReplay(t *testing.T) {
	replayer := worker.NewWorkflowReplayer()
	workflows.Register(replayer)
	files, err := filepath.Glob("testdata/*.json")
	require.NoError(t, err)
	for _, file := range files {
		assert.NoError(t, replayer.ReplayWorkflowHistoryFromJSONFile(quiet, file), file)
	}

	var registered names
	workflows.Register(&registered)
	for _, name := range registered {
		assert.NotEmpty(t, workflows.Summary(name), "%s needs a line in synopsis.go", name)
		assert.True(t, slices.ContainsFunc(files, func(file string) bool {
			return strings.HasPrefix(filepath.Base(file), name+"-")
		}),
			"%s has no history: await one in a test, and run that with KITH_KEEP_HISTORIES=1", name)
	}
}

var quiet = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

type names []string

func (n *names) RegisterWorkflowWithOptions(_ any, options workflow.RegisterOptions) {
	*n = append(*n, options.Name)
}
