package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/transfer/importer"
)

// ReviewImport reads an import's state, expiring it if its time is up.
func (a *Activities) ReviewImport(ctx context.Context, ref outbox.Ref) (importer.State, error) {
	return onRow(ctx, a, ref, importer.Review)
}

// AnalyseImport is an import's dry run.
func (a *Activities) AnalyseImport(ctx context.Context, ref outbox.Ref) error {
	return a.App.Imports.Analyse(ctx, ref.ID)
}

// CommitImportBatches commits some of an import's batches, and returns the counts so far.
func (a *Activities) CommitImportBatches(ctx context.Context, ref outbox.Ref) (importer.Counts, error) {
	return a.App.Imports.CommitSome(ctx, ref.ID)
}

// UndoImportBatches takes some of an import's batches back, and returns the counts so far.
func (a *Activities) UndoImportBatches(ctx context.Context, ref outbox.Ref) (importer.UndoCounts, error) {
	return a.App.Imports.UndoSome(ctx, ref.ID)
}

// CleanImport deletes what a finished import no longer needs.
func (a *Activities) CleanImport(ctx context.Context, ref outbox.Ref) error {
	return a.App.Imports.Clean(ctx, ref.ID)
}
