package workflows

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/google/uuid"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// The search attributes by which operators find runs, besides outbox.OrgAttribute.
var (
	CustomerAttribute = temporal.NewSearchAttributeKeyKeyword("KithCustomer")
	StatusAttribute   = temporal.NewSearchAttributeKeyKeyword("KithStatus")
)

// Installation is what runs need to know of where they run.
type Installation struct {
	// BaseURL starts the links to the admin.
	BaseURL string
	// LacksStatusAttribute is set on a managed Temporal whose operator has not added it. Setting an unknown
	// attribute would stop a run.
	LacksStatusAttribute bool
}

// A story is what one run says of itself in the Temporal UI: statuses, dates and IDs, never personal data.
type story struct {
	Installation
	// root is the run's first context. Details that are set on a derived one may not be seen.
	root workflow.Context

	version          workflow.Version
	status, searched string
	facts            []string
	waiting          string
	customerID       string
}

type storyKey struct{}

func newStory(ctx workflow.Context, in Installation) *story {
	s := &story{Installation: in, root: ctx, version: workflow.DefaultVersion}
	s.customerID, _ = workflow.GetTypedSearchAttributes(ctx).GetKeyword(CustomerAttribute) //workflowcheck:ignore
	return s
}

// storyOf returns the run's story. A workflow that a test calls without registering it has none that lasts.
func storyOf(ctx workflow.Context) *story {
	if s, ok := ctx.Value(storyKey{}).(*story); ok {
		return s
	}
	return newStory(ctx, Installation{})
}

// narrated gives a workflow function, whatever its arguments, a story that begins with its details and ends with its
// outcome.
func narrated(definition any, in Installation) any {
	function := reflect.ValueOf(definition)
	return reflect.MakeFunc(function.Type(), func(args []reflect.Value) []reflect.Value {
		ctx := args[0].Interface().(workflow.Context)
		s := newStory(ctx, in)
		s.show()
		args[0] = reflect.ValueOf(workflow.WithValue(ctx, storyKey{}, s))
		results := function.Call(args)
		takeSignals(ctx) // they carry nothing, and the SDK would warn of each that the run had no need to read
		var status string
		if results[0].Kind() == reflect.String {
			status = results[0].String()
		}
		err, _ := results[len(results)-1].Interface().(error)
		s.end(status, err)
		return results
	}).Interface()
}

// The statuses of runs whose rows have none to give.
const (
	statusWaiting = "waiting"
	statusDone    = "done"
	statusFailed  = "failed"
)

func (s *story) end(status string, err error) {
	switch {
	case workflow.IsContinueAsNewError(err):
		return
	case err != nil:
		s.status = statusFailed
	case status != "":
		s.status = status
	case s.status == "", s.status == statusWaiting:
		s.status = statusDone
	}
	s.publish()
}

// The versions of a run, after workflow.DefaultVersion, which is the first release's.
const (
	withoutStatus workflow.Version = iota + 1
	withStatus
)

// upToDate reports whether the run has reached the code that tells its story. Each workflow task asks anew, so a run
// of the first release replays as it was, and is up to date from its next task on.
func upToDate(ctx workflow.Context) bool { return storyOf(ctx).upToDate() }

func (s *story) upToDate() bool {
	if s.version == workflow.DefaultVersion {
		newest := withStatus
		if s.LacksStatusAttribute && !workflow.IsReplaying(s.root) { // a replay follows what was recorded
			newest = withoutStatus
		}
		task := fmt.Sprintf("story-%d", workflow.GetInfo(s.root).GetCurrentHistoryLength())
		s.version = workflow.GetVersion(s.root, task, workflow.DefaultVersion, newest)
	}
	return s.version != workflow.DefaultVersion
}

// report sets the status by which the run is found, and the facts that its details list.
func report[S ~string](ctx workflow.Context, status S, facts ...string) {
	s := storyOf(ctx)
	s.status, s.facts = string(status), facts
	s.publish()
}

// reportCustomer makes the details link to the customer who has the row now, as after a merge.
func reportCustomer(ctx workflow.Context, id uuid.UUID) {
	if id != uuid.Nil {
		storyOf(ctx).customerID = id.String()
	}
}

func (s *story) publish() {
	s.show()
	if s.status == s.searched || !s.upToDate() || s.version != withStatus {
		return
	}
	s.searched = s.status
	err := workflow.UpsertTypedSearchAttributes(s.root, StatusAttribute.ValueSet(s.status)) //workflowcheck:ignore
	if err != nil {
		workflow.GetLogger(s.root).Warn("the run's status cannot be searched for", "error", err)
	}
}

// show sets the details, which are Markdown. They are not part of the history.
func (s *story) show() {
	info := workflow.GetInfo(s.root)
	about := synopses[info.WorkflowType.Name]
	lines := []string{about.summary}
	if s.status != "" {
		lines = append(lines, "Status: `"+s.status+"`")
	}
	lines = append(lines, s.facts...)
	if s.waiting != "" {
		lines = append(lines, "Waiting: "+s.waiting)
	}
	_, rowID, _ := strings.Cut(info.WorkflowExecution.ID, "-")
	if page := about.pageOf(rowID, s.customerID); page != "" {
		lines = append(lines, "[Open in Kith]("+s.BaseURL+page+")")
	}
	workflow.SetCurrentDetails(s.root, strings.Join(lines, "\n\n"))
}

// withSummary labels the context's activities in the Temporal UI.
func withSummary(ctx workflow.Context, summary string) workflow.Context {
	options := workflow.GetActivityOptions(ctx)
	options.Summary = summary
	return workflow.WithActivityOptions(ctx, options)
}
