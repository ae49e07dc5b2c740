package accounting

import (
	"archive/zip"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/turn"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

// MaxInvoices is how many one download holds. Printing them takes about a minute for each few thousand.
const MaxInvoices = 20_000

// InvoicesOf returns the IDs of a month's invoices and credit notes, by number.
func InvoicesOf(tx *postgres.Tx, m Month) ([]uuid.UUID, error) {
	ids, err := postgres.Values[uuid.UUID](tx.Raw(
		"SELECT id FROM invoices WHERE issued_on BETWEEN ? AND ? ORDER BY number LIMIT ?", m.First, m.Last,
		MaxInvoices+1))
	if err != nil {
		return nil, fmt.Errorf("list the invoices: %w", err)
	}
	if len(ids) > MaxInvoices {
		return nil, fault.New(fault.TooLarge, "One download holds at most %d invoices", MaxInvoices)
	}
	return ids, audit.Record(tx, audit.Change{
		Entity: "organisation", Verb: "invoices_downloaded", ID: tx.Actor.OrgID, Details: m,
	})
}

// printers keeps such downloads from taking every core.
var printers = turn.Queue{Size: 1}

// WriteInvoices prints invoices into a ZIP, each in a transaction of its own, so that a slow reader holds none open.
func WriteInvoices(ctx context.Context, db *postgres.DB, ids []uuid.UUID, w io.Writer) error {
	archive := zip.NewWriter(w)
	for _, id := range ids {
		giveBack, err := printers.Take(ctx, 1, time.Minute)
		if err != nil {
			return err
		}
		file, err := postgres.Get(ctx, db, func(tx *postgres.Tx) (invoice.File, error) {
			return invoice.Print(tx, id, "")
		})
		giveBack()
		if err != nil {
			return fmt.Errorf("print an invoice: %w", err)
		}
		member, err := archive.CreateHeader(&zip.FileHeader{Name: file.Name, Modified: db.Clock.Now()})
		if err != nil {
			return fmt.Errorf("add an invoice: %w", err)
		}
		if _, err := member.Write(file.Content); err != nil {
			return fmt.Errorf("write an invoice: %w", err)
		}
	}
	return archive.Close()
}
