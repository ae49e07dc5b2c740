package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// RetentionName is the name under which a schedule starts Retention.
const RetentionName = "Retention"

// Retention removes the health data and the documents that may no longer be kept.
func Retention(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		if err := run(ctx, do.PurgeHealthRecords, org); err != nil {
			return err
		}
		return run(ctx, do.PurgeDocuments, org)
	})
}

// RemoveDocument takes a deleted document's file out of S3.
func RemoveDocument(ctx workflow.Context, ref outbox.Ref) error {
	return run(withRetries(ctx, time.Minute), do.RemoveDocumentFile, ref)
}
