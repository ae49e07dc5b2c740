package document

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	// MaxSize is the limit on one file.
	MaxSize      = 25 << 20
	uploadWindow = 24 * time.Hour
	purgeBatch   = 200
)

var (
	errExpired  = fault.New(fault.Gone, "This document has expired")
	errUploaded = fault.New(fault.Conflict, "This document already has its file; add another document to replace it")
	imageTypes  = []string{"image/jpeg", "image/png", "image/gif", "image/webp"}
)

// Service moves documents' files to and from S3.
type Service struct {
	DB    *postgres.DB
	Blobs *blob.Store
}

// Upload gives a pending document its file. Sending the same file again changes nothing.
func (s Service) Upload(ctx context.Context, id uuid.UUID, content []byte) error {
	digest := sha256.Sum256(content)
	file := Document{
		ContentType: http.DetectContentType(content),
		Size:        int64(len(content)),
		SHA256:      hex.EncodeToString(digest[:]),
	}
	sealed, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]byte, error) {
		d, err := Get(tx, id)
		if err != nil || d.SHA256 == file.SHA256 && d.Status == Stored {
			return nil, err
		}
		typ, err := d.field(tx)
		if err != nil {
			return nil, err
		}
		switch {
		case d.Status != Pending:
			return nil, errUploaded
		case len(content) == 0:
			return nil, fault.New(fault.Invalid, "The file is empty")
		case typ == customfield.Image && !slices.Contains(imageTypes, file.ContentType):
			return nil, fault.New(fault.Invalid, "This field takes a JPEG, PNG, GIF or WebP image")
		}
		// A key of its own, so that a parallel upload cannot overwrite this one.
		file.ObjectKey = objects.Key(tx.Actor.OrgID, d.CustomerID, postgres.NewID())
		return vault.SealBytes(tx, d.CustomerID, content)
	})
	if err != nil {
		return err
	}
	if sealed == nil {
		return nil // the document has this file already
	}
	if err := s.Blobs.Put(ctx, file.ObjectKey, "application/octet-stream", sealed); err != nil {
		return err
	}
	err = s.DB.Tx(ctx, func(tx *postgres.Tx) error { return store(tx, id, file) })
	if fault.Has(err, fault.Conflict) || fault.Has(err, fault.NotFound) {
		return errors.Join(err, s.Blobs.Remove(context.WithoutCancel(ctx), file.ObjectKey))
	}
	return err
}

func store(tx *postgres.Tx, id uuid.UUID, file Document) error {
	d, err := rows.Modify(tx, id, "uploaded", func(d *Document) error {
		if d.Status != Pending {
			return errUploaded
		}
		d.Status, d.ObjectKey = Stored, file.ObjectKey
		d.ContentType, d.Size, d.SHA256 = file.ContentType, file.Size, file.SHA256
		return nil
	})
	if err != nil || d.FieldID == nil {
		return err
	}
	c, err := customer.Lock(tx, d.CustomerID)
	if err != nil {
		return err
	}
	name, err := d.Name(tx)
	if err != nil {
		return fmt.Errorf("open the file's name: %w", err)
	}
	value, err := json.Marshal(customfield.Upload{DocumentID: d.ID, Filename: name})
	if err != nil {
		return err
	}
	if err := d.setField(tx, value); err != nil {
		return err
	}
	if replaced := uploadIn(c, *d.FieldID); replaced != uuid.Nil {
		if err := Delete(tx, replaced); !errors.Is(err, ErrNotFound) {
			return err
		}
	}
	return nil
}

// File is a document's content.
type File struct {
	Name, ContentType string
	Content           []byte
}

// Download returns a document's file, and audits that.
func (s Service) Download(ctx context.Context, id uuid.UUID) (*File, error) {
	now, err := s.DB.Now(ctx)
	if err != nil {
		return nil, err
	}
	d, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Document, error) { return Get(tx, id) })
	switch {
	case err != nil:
		return nil, err
	case d.Status == Pending:
		return nil, fault.New(fault.NotFound, "This document's file has not been uploaded")
	case d.StatusAt(now) != Stored:
		return nil, errExpired
	}
	sealed, err := s.Blobs.Get(ctx, d.ObjectKey)
	if err != nil {
		return nil, err
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*File, error) {
		name, err := d.Name(tx)
		if err != nil {
			return nil, fmt.Errorf("open the file's name: %w", err)
		}
		content, err := vault.OpenBytes(tx, sealed)
		if err != nil {
			return nil, fmt.Errorf("open the file: %w", err)
		}
		return &File{Name: name, ContentType: d.ContentType, Content: content}, audit.Record(tx, audit.Change{
			Entity: "document", Verb: "downloaded", ID: d.ID, CustomerID: d.CustomerID, Details: actor.OriginFrom(ctx),
		})
	})
}

// RemoveFile takes a deleted or expired document's file out of S3, and only then forgets where it was.
// It runs as the system.
func (s Service) RemoveFile(ctx context.Context, id uuid.UUID) error {
	d, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Document, error) {
		return postgres.One[Document](tx.Where("id = ? AND status IN (?, ?)", id, Deleted, Expired), ErrNotFound)
	})
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read the document: %w", err)
	}
	if d.ObjectKey != "" {
		if err := s.DB.NoBackupUnderWay(ctx); err != nil {
			return err
		}
		if err := s.Blobs.Remove(ctx, d.ObjectKey); err != nil {
			return err
		}
	}
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		if d.Status == Deleted {
			return tx.Delete(d).Error
		}
		return tx.Exec("UPDATE documents SET object_key = '' WHERE id = ?", id).Error
	})
}

// Purge ends a batch of the documents whose time is up, removes their files, and returns how many.
// It runs as the system.
func (s Service) Purge(ctx context.Context) (int64, error) {
	due, err := postgres.Get(ctx, s.DB, retireDue)
	if err != nil {
		return 0, err
	}
	for _, d := range due {
		if err := s.RemoveFile(ctx, d.ID); err != nil {
			return 0, fmt.Errorf("remove a document's file: %w", err)
		}
	}
	return int64(len(due)), nil
}

// retireDue retires a batch of the documents whose time is up, and returns those whose files must be removed.
func retireDue(tx *postgres.Tx) ([]Document, error) {
	retention, err := org.CurrentRetention(tx)
	if err != nil {
		return nil, fmt.Errorf("read the retention settings: %w", err)
	}
	lapsed, args := health.Lapsed(tx.Now, retention.HealthMonths)
	rules := []struct {
		verb   string
		status Status
		query  *gorm.DB
	}{{
		verb: "purged", status: Deleted,
		query: tx.Locked().Where("kind = 'medical' AND "+Listed+" AND "+lapsed, args...),
	}, {
		verb: "abandoned", status: Deleted,
		query: tx.Locked().Where("status = 'pending' AND created_at < ?", tx.Now.Add(-uploadWindow)),
	}, {
		verb: "expired", status: Expired,
		query: tx.Locked().Where("status = 'stored' AND expires_at <= ?", tx.Now),
	}}
	var retired int
	for _, rule := range rules {
		found, err := postgres.All[Document](rule.query.Limit(purgeBatch))
		if err != nil {
			return nil, fmt.Errorf("find the documents that are due: %w", err)
		}
		for _, d := range found {
			if _, err := retire(tx, d.ID, rule.verb, rule.status); err != nil {
				return nil, fmt.Errorf("retire a document: %w", err)
			}
		}
		retired += len(found)
	}
	const fileRemains = "status = 'deleted' OR status = 'expired' AND object_key <> ''"
	return postgres.All[Document](tx.Where(fileRemains).Limit(retired + purgeBatch))
}
