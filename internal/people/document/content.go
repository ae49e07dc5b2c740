package document

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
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
	file := Document{ContentType: http.DetectContentType(content), Size: int64(len(content)), SHA256: hex.EncodeToString(digest[:])}
	sealed, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]byte, error) {
		d, err := Get(tx, id)
		if err != nil || d.SHA256 == file.SHA256 && d.Status == Stored {
			return nil, err
		}
		switch typ, err := d.field(tx); {
		case err != nil:
			return nil, err
		case d.Status != Pending:
			return nil, errUploaded
		case len(content) == 0:
			return nil, fault.New(fault.Invalid, "The file is empty")
		case typ == customfield.Image && !slices.Contains(imageTypes, file.ContentType):
			return nil, fault.New(fault.Invalid, "This field takes a JPEG, PNG, GIF or WebP image")
		}
		// A key of its own, so that a rival upload cannot overwrite this one.
		file.ObjectKey = objects.Key(tx.Actor.OrgID, d.CustomerID, postgres.NewID())
		return vault.SealBytes(tx, d.CustomerID, content)
	})
	if sealed == nil || err != nil {
		return err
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
		d.Status, d.ContentType, d.Size, d.SHA256, d.ObjectKey = Stored, file.ContentType, file.Size, file.SHA256, file.ObjectKey
		return nil
	})
	if err != nil || d.FieldID == nil {
		return err
	}
	c, lockErr := customer.Lock(tx, d.CustomerID)
	name, nameErr := d.Name(tx)
	value, err := json.Marshal(customfield.Upload{DocumentID: d.ID, Filename: name})
	if err := fault.First(lockErr, nameErr, err); err != nil {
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
	d, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Document, error) { return Get(tx, id) })
	switch {
	case err != nil:
		return nil, err
	case d.Status == Pending:
		return nil, fault.New(fault.NotFound, "This document's file has not been uploaded")
	case d.StatusAt(s.DB.Clock.Now()) != Stored:
		return nil, errExpired
	}
	sealed, err := s.Blobs.Get(ctx, d.ObjectKey)
	if err != nil {
		return nil, err
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*File, error) {
		name, nameErr := d.Name(tx)
		content, err := vault.OpenBytes(tx, sealed)
		if err := fault.First(nameErr, err); err != nil {
			return nil, err
		}
		return &File{name, d.ContentType, content}, audit.Record(tx, audit.Change{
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
	if err == nil && d.ObjectKey != "" {
		err = s.Blobs.Remove(ctx, d.ObjectKey)
	}
	if err != nil {
		return err
	}
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		if d.Status == Deleted {
			return tx.Delete(d).Error
		}
		return tx.Direct("UPDATE documents SET object_key = '' WHERE id = $1", id)
	})
}

// Purge ends a batch of the documents whose time is up, removes their files, and returns how many.
// It runs as the system.
func (s Service) Purge(ctx context.Context) (int64, error) {
	due, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]Document, error) {
		lapsed, args := health.Lapsed("documents", tx.Now)
		var ended int
		for _, rule := range []struct {
			verb      string
			status    Status
			condition string
			args      []any
		}{
			{"purged", Deleted, "kind = 'medical' AND " + Listed + " AND " + lapsed, args},
			{"abandoned", Deleted, "status = 'pending' AND created_at < ?", []any{tx.Now.Add(-uploadWindow)}},
			{"expired", Expired, "status = 'stored' AND expires_at <= ?", []any{tx.Now}},
		} {
			found, err := postgres.All[Document](tx.Locked().Where(rule.condition, rule.args...).Limit(purgeBatch))
			for i := 0; i < len(found) && err == nil; i++ {
				_, err = retire(tx, found[i].ID, rule.verb, rule.status)
			}
			if ended += len(found); err != nil {
				return nil, err
			}
		}
		return postgres.All[Document](tx.Where("status = 'deleted' OR status = 'expired' AND object_key <> ''").Limit(ended + purgeBatch))
	})
	for i := 0; i < len(due) && err == nil; i++ {
		err = s.RemoveFile(ctx, due[i].ID)
	}
	return int64(len(due)), err
}
