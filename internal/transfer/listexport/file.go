package listexport

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Service writes and serves the files.
type Service struct {
	DB      *postgres.DB
	Blobs   *blob.Store
	BaseURL string
	Map     datamap.Map
}

// Build streams the list from one snapshot of the database into S3. It runs as the system.
func (s Service) Build(ctx context.Context, id uuid.UUID) error {
	progress.Begin(ctx)
	// An earlier attempt may have stored its file and died before it could say so.
	if err := s.Remove(ctx, id); err != nil {
		return err
	}
	e, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Export, error) {
		if err := tx.Serialise(subject); err != nil {
			return nil, err
		}
		return postgres.One[Export](tx.Raw(
			"UPDATE list_exports SET file_id = ? WHERE id = ? AND status = 'processing' RETURNING *",
			postgres.NewID(), id), errGone)
	})
	if errors.Is(err, errGone) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("begin the export: %w", err)
	}

	var people fingerprints
	key := files.SharedKey(e.RequestedBy.OrgID, *e.FileID)
	e.Size, err = s.Blobs.Write(ctx, key, e.Format.ContentType(), func(w io.Writer) error {
		return s.DB.Snapshot(actor.With(ctx, e.RequestedBy), func(tx *postgres.Tx) error {
			if e.Type == Organisation {
				return s.writeOrganisation(tx, progress.Writer(ctx, w), e)
			}
			return e.write(tx, progress.Writer(ctx, w), &people)
		})
	})
	if err != nil {
		return fmt.Errorf("write the file: %w", err)
	}
	err = s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		same := tx.Locked().Where("id = ? AND file_id = ? AND status = 'processing'", id, e.FileID)
		if _, err := postgres.One[Export](same, errOvertaken); err != nil {
			return err
		}
		// Everyone is in the whole organisation, so it says nobody, and any erasure withdraws it.
		const note = "INSERT INTO list_export_contents (id, fingerprints) SELECT ?, ?::int[] WHERE ?"
		if err := tx.Exec(note, id, people, e.Type != Organisation).Error; err != nil {
			return fmt.Errorf("note who is in the file: %w", err)
		}
		e.Status, e.Filter, e.ExpiresAt = Completed, nil, new(tx.Now.Add(lifetime))
		return tx.Rewrite(e)
	})
	if errors.Is(err, errOvertaken) {
		return errors.Join(err, s.Blobs.Remove(ctx, key))
	}
	return err
}

// write adds whom it has written about to people.
func (e *Export) write(tx *postgres.Tx, w io.Writer, people *fingerprints) error {
	source := sources[e.Type]
	filter, err := directory.Unwrap(tx, e.Filter)
	if err != nil {
		return fmt.Errorf("open the filter: %w", err)
	}
	headers, err := source.headers(tx)
	if err != nil {
		return fmt.Errorf("read the headers: %w", err)
	}
	query, err := source.query(tx, filter)
	if err != nil {
		return fmt.Errorf("apply the filter: %w", err)
	}
	out, err := spreadsheet.NewWriter(w, e.Format, headers...)
	if err != nil {
		return fmt.Errorf("write the header: %w", err)
	}
	err = tx.EachBatch(query, func(ids postgres.Array[uuid.UUID]) error {
		lines, err := source.lines(tx, ids)
		if err != nil {
			return fmt.Errorf("read a batch: %w", err)
		}
		for _, line := range lines {
			if err := out.Write(line...); err != nil {
				return fmt.Errorf("write a row: %w", err)
			}
		}
		e.RowCount += int64(len(lines))
		customerIDs, err := source.people(tx, ids)
		if err != nil {
			return fmt.Errorf("read whom a batch is about: %w", err)
		}
		*people = append(*people, fingerprintsOf(customerIDs)...)
		return nil
	})
	if err != nil {
		return err
	}
	return out.Close()
}

// Remove deletes an export's file unless it is on offer. It runs as the system.
func (s Service) Remove(ctx context.Context, id uuid.UUID) error {
	e, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Export, error) { return rows.Get(tx, id) })
	if err != nil || e.FileID == nil || e.Status == Completed {
		return err
	}
	return s.Blobs.Remove(ctx, files.SharedKey(e.RequestedBy.OrgID, *e.FileID))
}

// Link returns where a completed export can be downloaded without a login, or nothing.
func (s Service) Link(tx *postgres.Tx, e *Export) string {
	if e.StatusAt(tx.Now) != Completed {
		return ""
	}
	return s.BaseURL + DownloadPath + tx.Keys.Issue(linkPurpose, keyring.Ticket{OrgID: tx.Actor.OrgID, ID: e.ID})
}

// Open returns the export that a link's token names and its file, and audits the download.
func (s Service) Open(ctx context.Context, token string) (*Export, io.ReadCloser, error) {
	ticket, ok := s.DB.Keys.Redeem(linkPurpose, token)
	if !ok {
		return nil, nil, fault.New(fault.NotFound, "This download link is not valid")
	}
	e, err := postgres.Get(actor.AsSystem(ctx, ticket.OrgID), s.DB, func(tx *postgres.Tx) (*Export, error) {
		offered := tx.Where("id = ? AND status = 'completed' AND expires_at > ?", ticket.ID, tx.Now)
		e, err := postgres.One[Export](offered, errGone)
		if err != nil {
			return nil, err
		}
		return e, audit.Record(tx, audit.Change{Entity: rows.Entity, Verb: "downloaded", ID: e.ID})
	})
	if err != nil {
		return nil, nil, err
	}
	file, _, err := s.Blobs.Read(ctx, files.SharedKey(ticket.OrgID, *e.FileID))
	return e, file, err
}
