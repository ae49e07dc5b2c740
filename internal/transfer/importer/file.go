package importer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// A file is stored as encrypted parts of partSize, so that a workbook can be read at any offset.
const partSize = 4 << 20

type file struct {
	ctx    context.Context // for ReadAt, which takes none
	blobs  *blob.Store
	folder string
	key    keyring.Key
	size   int64

	number int64
	part   []byte
}

func folder(ctx context.Context, id uuid.UUID) string {
	return objects.SharedKey(actor.From(ctx).OrgID, id) + "/"
}

func (f *file) partKey(number int64) string { return fmt.Sprintf("%s%04d", f.folder, number) }

// ReadAt implements io.ReaderAt, for one goroutine.
func (f *file) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) && offset >= 0 && offset < f.size {
		if number := offset / partSize; f.part == nil || f.number != number {
			sealed, err := f.blobs.Get(f.ctx, f.partKey(number))
			if err != nil {
				return n, err
			}
			if f.part, err = f.key.Open(sealed, []byte(f.partKey(number))); err != nil {
				return n, err
			}
			f.number = number
		}
		copied := copy(p[n:], f.part[offset%partSize:])
		n, offset = n+copied, offset+int64(copied)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Upload stores an import's file and starts its dry run. An upload that broke off can be repeated.
func (s *Service) Upload(ctx context.Context, id uuid.UUID, content io.Reader) error {
	f := &file{blobs: s.Blobs, folder: folder(ctx, id)}
	began, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Import, error) {
		i, err := lock(tx, id)
		if err != nil {
			return nil, err
		}
		if i.Status != AwaitingFile {
			return nil, fault.New(fault.Conflict, "The import is %s. Create another for a new file.", i.Status)
		}
		if f.key, err = i.key(tx); err != nil {
			return nil, err
		}
		i.Run++
		return i, tx.Rewrite(i)
	})
	if err != nil {
		return err
	}
	f.folder += fmt.Sprintf("%d/", began.Run) // an attempt that was overtaken must not write into this one
	if err := s.storeFile(ctx, f, began, content); err != nil {
		// The upload's own error is what the caller needs. Clean removes any parts that are left.
		_, _ = s.Blobs.RemoveAll(context.WithoutCancel(ctx), f.folder)
		return err
	}
	return nil
}

// storeFile writes the file's parts, and then hands the import to its dry run.
func (s *Service) storeFile(ctx context.Context, f *file, began *Import, content io.Reader) error {
	if err := f.write(ctx, content); err != nil {
		return err
	}
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		i, err := lockRun(tx, began)
		if err != nil {
			return err
		}
		i.Size, i.Folder = f.size, f.folder
		return i.advance(tx, Analysing, "uploaded")
	})
}

func (f *file) write(ctx context.Context, content io.Reader) error {
	var part bytes.Buffer
	for {
		part.Reset()
		n, err := io.CopyN(&part, content, partSize)
		switch {
		case f.size+n > spreadsheet.MaxSize:
			return spreadsheet.ErrTooLarge
		case err != nil && !errors.Is(err, io.EOF):
			return fault.New(fault.Malformed, "The upload broke off. Send the file again.")
		case n == 0:
			return nil
		}
		key := f.partKey(f.size / partSize)
		if err := f.blobs.Put(ctx, key, "application/octet-stream", f.key.Seal(part.Bytes(), []byte(key))); err != nil {
			return fmt.Errorf("store a part of the file: %w", err)
		}
		f.size += n
	}
}
