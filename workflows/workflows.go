// Package workflows holds Kith's deterministic orchestration. PostgreSQL is the truth: a workflow
// carries time and retries, and reads its row again whenever a timer or a signal wakes it.
//
// Runs outlive releases. Guard any change to a workflow's commands with workflow.GetVersion; the
// histories in testdata/ must still replay.
package workflows

import (
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/activities"
	"github.com/kith-crm/kith/internal/app/sandbox"
	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/marketing/campaign"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/webhook"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
	"github.com/kith-crm/kith/internal/privacy/merge"
	"github.com/kith-crm/kith/internal/sales/bank"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

// Registry is a worker, a replayer or a test environment.
type Registry interface {
	RegisterWorkflowWithOptions(definition any, options workflow.RegisterOptions)
}

// Register makes every workflow known under the name that starts it.
func Register(r Registry) { Installation{}.Register(r) }

// Register makes every workflow known, as one of this installation.
func (in Installation) Register(r Registry) {
	as := func(name string, definition any) {
		r.RegisterWorkflowWithOptions(narrated(definition, in), workflow.RegisterOptions{Name: name})
	}
	as(verification.ContactChangeWorkflow.Name, ContactChange)
	as(verification.LoginCodeWorkflow.Name, LoginCode)
	as(message.Workflow.Name, DeliverMessage)
	as(message.BatchWorkflow.Name, DeliverBatch)
	as(consent.OptInWorkflow.Name, ConfirmOptIn)
	as(picture.Workflow.Name, RemovePicture)
	as(export.Workflow.Name, Export)
	as(importer.Workflow.Name, Import)
	as(webhook.Workflow.Name, Webhook)
	as(erasure.Workflow.Name, Erasure)
	as(document.RemovalWorkflow.Name, RemoveDocument)
	as(merge.Workflow.Name, Merge)
	as(merge.DuplicateWorkflow.Name, FindDuplicates)
	as(DuplicatesName, Duplicates)
	as(listexport.Workflow.Name, ExportList)
	as(bulk.Workflow.Name, BulkAction)
	as(FactsName, Facts)
	as(SegmentsName, Segments)
	as(refreshSegmentsName, RefreshSegments)
	as(segment.Workflow.Name, RefreshSegment)
	as(campaign.Workflow.Name, Campaign)
	as(AutomationsName, Automations)
	as(automation.Workflow.Name, Journey)
	as(AnalyticsName, Analytics)
	as(RetentionName, Retention)
	as(erasure.OutsideWorkflow.Name, OutsideDeletion)
	as(membership.Workflow.Name, Membership)
	as(checkout.PaymentWorkflow.Name, Payment)
	as(checkout.MethodWorkflow.Name, PaymentMethod)
	as(checkout.FetchWorkflow.Name, FetchPaymentMethods)
	as(sandbox.Workflow.Name, AdvanceClock)
	as(bank.Workflow.Name, MatchBankStatement)
	as(booking.ReminderWorkflow.Name, BookingReminders)
	as(booking.WaitingWorkflow.Name, WaitingList)
	as(TimetableName, Timetable)
	as(InvoiceRemindersName, InvoiceReminders)
	as(analytics.Workflow.Name, RefreshFigures)
	as(ExpiryName, Expiry)
	as(HousekeepingName, Housekeeping)
	as(BackupName, Backup)
}

// do names activities. It is never called.
var do *activities.Activities

// heartbeatTimeout is how soon a dead worker's activity is given to another. The worker heartbeats
// for every activity.
const heartbeatTimeout = 10 * time.Second

// withRetries runs activities until they succeed or are refused, with growing pauses up to maxPause.
func withRetries(ctx workflow.Context, maxPause time.Duration) workflow.Context {
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: 10 * time.Minute,
		HeartbeatTimeout:    heartbeatTimeout,
		RetryPolicy: &temporal.RetryPolicy{
			InitialInterval: time.Second, BackoffCoefficient: 2, MaximumInterval: maxPause,
		},
	})
}

// run executes an activity whose result does not matter.
func run(ctx workflow.Context, activity any, args ...any) error {
	return workflow.ExecuteActivity(ctx, activity, args...).Get(ctx, nil)
}

// get executes an activity and returns its result.
func get[T any](ctx workflow.Context, activity any, args ...any) (T, error) {
	var result T
	err := workflow.ExecuteActivity(ctx, activity, args...).Get(ctx, &result)
	return result, err
}
