package export

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// downloadLease keeps a second download out while one runs, and lapses if its process dies.
const downloadLease = 10 * time.Minute

// Download is an export that one caller may now receive.
type Download struct {
	Content               []byte
	ContentType, Filename string

	db        *postgres.DB
	orgID, id uuid.UUID
}

// Open reserves the export that a link's token names. The caller must go on to Send it.
func (s *Service) Open(ctx context.Context, token string) (*Download, error) {
	ticket, ok := s.DB.Keys.Redeem(linkPurpose, token)
	if !ok {
		return nil, fault.New(fault.NotFound, "This download link is not valid")
	}
	ctx = actor.AsSystem(ctx, ticket.OrgID)
	e, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Export, error) { return reserve(tx, ticket.ID) })
	if err != nil {
		return nil, err
	}
	d := &Download{db: s.DB, orgID: ticket.OrgID, id: e.ID, ContentType: "application/json", Filename: "my-data.json"}
	if e.Options.CSV {
		d.ContentType, d.Filename = spreadsheet.CSV.ContentType(), "my-data.csv"
	}
	d.Content, err = s.fetch(ctx, objects.Key(ticket.OrgID, e.CustomerID, e.ID))
	if err != nil {
		d.release(ctx)
		return nil, fmt.Errorf("read the export: %w", err)
	}
	return d, nil
}

// fetch returns the opened content of an object.
func (s *Service) fetch(ctx context.Context, key string) ([]byte, error) {
	sealed, err := s.Blobs.Get(ctx, key)
	if err != nil {
		return nil, err
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]byte, error) { return vault.OpenBytes(tx, sealed) })
}

func reserve(tx *postgres.Tx, id uuid.UUID) (*Export, error) {
	e, err := lock(tx, id)
	switch {
	case err != nil:
		return nil, err
	case e.Status == Building:
		return nil, &fault.Error{
			Kind:       fault.Conflict,
			Message:    "The export is not ready yet; try again shortly",
			RetryAfter: 5 * time.Second,
		}
	case e.Status != Ready || !tx.Now.Before(e.ExpiresAt):
		return nil, errGone
	case e.LeasedUntil != nil && e.LeasedUntil.After(tx.RealNow):
		return nil, fault.New(fault.Conflict, "The export is being downloaded right now")
	}
	e.LeasedUntil = new(tx.RealNow.Add(downloadLease))
	return e, tx.Rewrite(e)
}

// Send writes the export and uses its link up. The last byte waits for that to be recorded, so a
// download is either whole and logged, or broken off and can be repeated.
func (d *Download) Send(ctx context.Context, w io.Writer) error {
	ctx = actor.AsSystem(ctx, d.orgID)
	last := len(d.Content) - 1
	if _, err := w.Write(d.Content[:last]); err != nil {
		d.release(ctx)
		return fmt.Errorf("send the export: %w", err)
	}
	if err := d.db.Tx(ctx, d.markDownloaded); err != nil {
		d.release(ctx)
		return fmt.Errorf("record the download: %w", err)
	}
	_, err := w.Write(d.Content[last:])
	return err
}

func (d *Download) markDownloaded(tx *postgres.Tx) error {
	e, err := postgres.One[Export](tx.Locked().Where("id = ? AND status = ?", d.id, Ready), errGone)
	if err != nil {
		return err
	}
	e.Status, e.DownloadedAt, e.LeasedUntil = Downloaded, &tx.Now, nil
	if err := tx.Rewrite(e); err != nil {
		return err
	}
	if err := e.record(tx, "downloaded", actor.OriginFrom(tx.Context())); err != nil {
		return err
	}
	return Workflow.SignalThat(tx, e.ID, "export_downloaded")
}

// release lets the next download begin after this one has failed. If that fails too, the lease runs out by itself.
func (d *Download) release(ctx context.Context) {
	_ = d.db.Tx(context.WithoutCancel(ctx), func(tx *postgres.Tx) error {
		return tx.Model(&Export{ID: d.id}).Update("leased_until", nil).Error
	})
}
