package workflows

import (
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// RetentionName is the name under which a schedule starts Retention.
const RetentionName = "Retention"

// retentionBatchesPerRun keeps a history short, however many customers there are.
const retentionBatchesPerRun = 200

// Retention removes what may no longer be kept: health data, documents, archived invoices and dormant customers.
func Retention(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		if err := run(ctx, do.PurgeHealthRecords, org); err != nil {
			return err
		}
		if err := run(ctx, do.PurgeDocuments, org); err != nil {
			return err
		}
		// A run of the first release visits all organisations itself, and leaves the rest to the next.
		if sweep.OrgID == uuid.Nil || workflow.GetVersion(ctx, "retention-rules", workflow.DefaultVersion, 1) < 1 {
			return nil
		}
		if err := run(ctx, do.DestroyArchivedInvoices, org); err != nil {
			return err
		}
		return applyDormancyRule(ctx, org)
	})
}

// applyDormancyRule erases those whose warning has run out, and warns the next.
func applyDormancyRule(ctx workflow.Context, org outbox.Ref) (err error) {
	batches := 0
	for _, batch := range []any{do.EraseDormantCustomers, do.WarnDormantCustomers} {
		for more := true; more; batches++ {
			if batches == retentionBatchesPerRun {
				return workflow.NewContinueAsNewError(ctx, RetentionName, Sweep{OrgID: org.OrgID})
			}
			if more, err = get[bool](ctx, batch, org); err != nil {
				return err
			}
		}
	}
	return nil
}

// RemoveDocument takes a deleted document's file out of S3.
func RemoveDocument(ctx workflow.Context, ref outbox.Ref) error {
	return run(withRetries(ctx, time.Minute), do.RemoveDocumentFile, ref)
}
