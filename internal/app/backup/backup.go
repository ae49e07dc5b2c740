// Package backup makes backups of a whole installation, on request and on a schedule, and restores them.
//
// A restore must not undo what cannot be taken back, such as an erasure or a number on an invoice. It learns of those
// from the database that it replaces, and from the journal, which lies outside the database.
package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("backups", "names and times of files"),
	datamap.Impersonal("restores", "times"),
	datamap.Impersonal("journal_queue", "IDs only, deleted within seconds"),
}}

const (
	// objectsAtOnce is how many objects travel side by side. Each takes up to smallObject of memory.
	objectsAtOnce = 8
	smallObject   = 1 << 20
	binary        = "application/octet-stream"
)

// Installation is where one Kith has its data. The schema may be of any version.
type Installation struct {
	DatabaseURL string
	// Keys are the master key, and then the others.
	Keys  []keyring.Key
	Blobs *blob.Store
	// FirstLogin is set under "kith up".
	FirstLogin archive.Login
}

func (in Installation) master() keyring.Master { return keyring.NewMaster(in.Keys[0], in.Keys[1:]...) }

// Contents describe an archive.
type Contents struct {
	archive.Manifest
	archive.Totals
}

// Write writes an archive of the installation, which may be serving.
func (in Installation) Write(ctx context.Context, to io.Writer) (Contents, error) {
	dump, err := postgres.BeginDump(ctx, in.DatabaseURL)
	if err != nil {
		return Contents{}, err
	}
	defer dump.Close(ctx)
	// An archive under any other key would open, and hold nothing that can be read.
	if _, err := postgres.KeyringOf(in.master(), dump.RootKey); err != nil {
		return Contents{}, err
	}
	dump.OtherKeys, dump.FirstLogin = in.master().Retiring(), in.FirstLogin
	w, err := archive.NewWriter(progress.Writer(ctx, to), in.Keys[0], dump.Manifest)
	if err != nil {
		return Contents{}, fmt.Errorf("begin the archive: %w", err)
	}
	if err := dump.Rows(ctx, w.Row); err != nil {
		return Contents{}, err
	}
	if err := in.writeObjects(ctx, w); err != nil {
		return Contents{}, fmt.Errorf("copy the objects: %w", err)
	}
	totals, err := w.Finish()
	if err != nil {
		return Contents{}, fmt.Errorf("end the archive: %w", err)
	}
	return Contents{dump.Manifest, totals}, nil
}

// writeObjects finds the objects that the rows name, because an object is stored before its row, and its removal waits
// for the dump. Only erasures and expiry do not wait, and a restore repeats those.
func (in Installation) writeObjects(ctx context.Context, w *archive.Writer) error {
	var writing sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(objectsAtOnce)
	listErr := in.Blobs.Walk(ctx, func(key string) error {
		if !strings.HasPrefix(key, journalFolder) && !strings.HasSuffix(key, "/") {
			group.Go(func() error { return in.writeObject(ctx, w, &writing, key) })
		}
		return ctx.Err()
	})
	if err := group.Wait(); err != nil {
		return err
	}
	return listErr
}

func (in Installation) writeObject(ctx context.Context, w *archive.Writer, writing *sync.Mutex, key string) error {
	object, size, err := in.Blobs.Read(ctx, key)
	if errors.Is(err, blob.ErrMissing) {
		return nil // it has expired or been erased since it was listed
	}
	if err != nil {
		return err
	}
	defer object.Close()
	start := make([]byte, min(size, smallObject))
	if _, err := io.ReadFull(object, start); blob.IsMissing(err) {
		return nil
	} else if err != nil {
		return err
	}
	writing.Lock()
	defer writing.Unlock()
	return w.Object(key, size, io.MultiReader(bytes.NewReader(start), object))
}
