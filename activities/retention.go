package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

// PurgeHealthRecords deletes the health records of an organisation's customers who have stayed away.
func (a *Activities) PurgeHealthRecords(ctx context.Context, _ outbox.Ref) (int64, error) {
	return untilNone(ctx, func() (int64, error) { return postgres.Get(ctx, a.App.DB, health.Purge) })
}

// PurgeDocuments removes an organisation's expired, abandoned and lapsed medical documents.
func (a *Activities) PurgeDocuments(ctx context.Context, _ outbox.Ref) (int64, error) {
	return untilNone(ctx, func() (int64, error) { return a.App.Documents.Purge(ctx) })
}

// DestroyArchivedInvoices destroys the keys of an organisation's archived invoices whose period is over.
func (a *Activities) DestroyArchivedInvoices(ctx context.Context, _ outbox.Ref) (int64, error) {
	return untilNone(ctx, func() (int64, error) { return postgres.Get(ctx, a.App.DB, invoice.DestroyArchived) })
}

// EraseDormantCustomers starts the erasures of a batch of warned customers, and reports whether there are more.
func (a *Activities) EraseDormantCustomers(ctx context.Context, _ outbox.Ref) (bool, error) {
	return a.App.Retention.Erase(ctx)
}

// WarnDormantCustomers looks at a batch of customers, and reports whether there are more.
func (a *Activities) WarnDormantCustomers(ctx context.Context, _ outbox.Ref) (bool, error) {
	return postgres.Get(ctx, a.App.DB, a.App.Retention.Warn)
}

// RemoveDocumentFile deletes a document's object.
func (a *Activities) RemoveDocumentFile(ctx context.Context, ref outbox.Ref) error {
	return a.App.Documents.RemoveFile(ctx, ref.ID)
}

// untilNone repeats a batch until it finds nothing to do, and returns how much all of them did.
func untilNone(ctx context.Context, batch func() (int64, error)) (total int64, err error) {
	for {
		done, err := batch()
		total += done
		progress.Add(ctx, int(done))
		if done == 0 || err != nil {
			return total, err
		}
	}
}
