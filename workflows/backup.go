package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// BackupName is the name under which a schedule starts Backup.
const BackupName = "Backup"

// Backup makes the backup that is due, if one is, and deletes those that have expired.
func Backup(ctx workflow.Context, _ Sweep) error {
	ctx = withRetries(ctx, time.Minute)
	// Each attempt reads the whole database, so there are few. The schedule's next run tries again.
	making := workflow.WithRetryPolicy(workflow.WithStartToCloseTimeout(ctx, 24*time.Hour),
		temporal.RetryPolicy{InitialInterval: 30 * time.Second, MaximumAttempts: 3})
	failure := run(making, do.MakeBackup)
	// Receipts have named the days, so backups expire whether or not a new one could be made.
	return errors.Join(failure, run(workflow.WithScheduleToCloseTimeout(ctx, visitTimeout), do.ExpireBackups))
}
