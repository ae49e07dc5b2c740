package backup

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Checked is an archive that has been read to its end, and that this program can restore.
type Checked struct {
	Contents
	// Key is the one that opens it.
	Key keyring.Key

	file io.ReadSeeker
}

// Check reads a whole archive, and changes nothing.
func Check(file io.ReadSeeker, keys []keyring.Key) (*Checked, error) {
	r, err := archive.Open(file, keys)
	if err != nil {
		return nil, err
	}
	known, err := postgres.KnowsMigrations(r.Migrations)
	if err != nil {
		return nil, err
	}
	if !known {
		return nil, archive.ErrNewer
	}
	if _, err := postgres.KeyringOf(keyring.NewMaster(r.Key, keys...), r.RootKey); err != nil {
		return nil, errOtherKey
	}
	totals, err := r.Check()
	if err != nil {
		return nil, err
	}
	return &Checked{Contents: Contents{r.Manifest, totals}, Key: r.Key, file: file}, nil
}

var errOtherKey = errors.New("the backup was made while the master key was being rotated, and needs both keys: " +
	"add the other one to KITH_OTHER_MASTER_KEYS")

func (c *Checked) orgIDs() []uuid.UUID {
	ids := make([]uuid.UUID, len(c.Organisations))
	for i, o := range c.Organisations {
		ids[i] = o.ID
	}
	return ids
}

// A Restore puts an archive in the place of an installation's data. Its steps are Survey, Replace and CatchUp. No
// process starts between the last two, and a restore that was cut off can be run again.
type Restore struct {
	*Checked
	// Into must have the database's owner in its URL.
	Into Installation
	Map  datamap.Map
	// Journals are further places to look for the journal, besides the installation's bucket.
	Journals []Store
	// SkipNumbers is how many invoices and credit notes may have been issued that nothing tells of.
	SkipNumbers int64

	Report Report
}

func (r *Restore) journal(more ...Store) (journal, error) {
	keys, err := postgres.KeyringOf(r.Into.master(), r.RootKey)
	if err != nil {
		return journal{}, err
	}
	return newJournal(keys, append([]Store{r.Into.Blobs}, more...)...), nil
}

// Survey makes sure that the restore can begin, and returns what it would replace.
func (r *Restore) Survey(ctx context.Context) (Replaced, error) {
	replacement, err := postgres.BeginReplacement(ctx, r.Into.DatabaseURL)
	if err != nil {
		return Replaced{}, err
	}
	defer replacement.Close(ctx)
	if err := r.Into.Blobs.Prepare(ctx); err != nil {
		return Replaced{}, err
	}
	for _, store := range r.Journals {
		if _, err := store.List(ctx, numbersKey(uuid.Nil)); err != nil {
			return Replaced{}, fmt.Errorf("look for the journal beside the backups: %w", err)
		}
	}
	var replaced Replaced
	if err := ifReadable(ctx, replacement, &replaced.Unreadable, func() error {
		return replaced.survey(ctx, replacement, r.Checked)
	}); err != nil {
		return Replaced{}, err
	}
	return replaced, nil
}

// Replace loads the rows, all or none, and then the objects.
func (r *Restore) Replace(ctx context.Context) error {
	if _, err := r.file.Seek(0, io.SeekStart); err != nil {
		return fmt.Errorf("read the backup again: %w", err)
	}
	reader, err := archive.Open(r.file, []keyring.Key{r.Key})
	if err != nil {
		return err
	}
	first, err := r.replaceRows(ctx, reader)
	if err != nil {
		return fmt.Errorf("the database is as it was, because the restore failed: %w", err)
	}
	if err := r.putObjects(ctx, reader, first); err != nil {
		return Unfinished(fmt.Errorf("put the objects back: %w", err))
	}
	if _, err := postgres.Rewrap(ctx, r.Into.DatabaseURL, r.Into.master()); err != nil {
		return Unfinished(err)
	}
	return nil
}

// Unfinished says what to do about a failure after the rows have been replaced.
func Unfinished(cause error) error {
	return errors.New("the restore is not finished, and Kith will not start until you have run it again: " +
		cause.Error())
}

// replaceRows returns the entry that follows the rows, which is the zero value if there are no objects.
func (r *Restore) replaceRows(ctx context.Context, reader *archive.Reader) (archive.Entry, error) {
	replacement, err := postgres.BeginReplacement(ctx, r.Into.DatabaseURL)
	if err != nil {
		return archive.Entry{}, err
	}
	defer replacement.Close(ctx)
	if err := r.learnFromReplaced(ctx, replacement); err != nil {
		return archive.Entry{}, err
	}
	if err := replacement.Empty(ctx, r.Migrations); err != nil {
		return archive.Entry{}, err
	}
	var entry archive.Entry
	for {
		entry, err = reader.Next()
		if errors.Is(err, io.EOF) || entry.IsObject() {
			break
		}
		if err != nil {
			return entry, err
		}
		if err := replacement.Load(ctx, entry.Table, entry); err != nil {
			return entry, err
		}
	}
	if err := r.complete(ctx, replacement); err != nil {
		return entry, err
	}
	return entry, replacement.Commit(ctx)
}

func (r *Restore) complete(ctx context.Context, replacement *postgres.Replacement) error {
	for _, fingerprint := range r.OtherKeys {
		if r.Into.master().Has(fingerprint) {
			continue
		}
		needed, err := replacement.HoldsSecretsOf(ctx, fingerprint)
		if err != nil {
			return fmt.Errorf("look for secrets under another key: %w", err)
		}
		if needed {
			return errOtherKey
		}
	}
	if err := replacement.Complete(ctx, r.Migrations); err != nil {
		return err
	}
	if err := r.carryOver(ctx, replacement); err != nil {
		return err
	}
	_, err := replacement.Exec(ctx, `
		WITH cleared AS (DELETE FROM backups)
		INSERT INTO restores (id, taken_at, restored_at) VALUES ($1, $2, clock_timestamp())`,
		postgres.NewID(), r.TakenAt)
	if err != nil {
		return fmt.Errorf("record the restore: %w", err)
	}
	return nil
}

// putObjects leaves the objects that are newer than the backup, which are sealed under keys that an erasure destroys.
// Lists and imported files belong to no one person, and nothing would remove them later, so those go now.
func (r *Restore) putObjects(ctx context.Context, reader *archive.Reader, entry archive.Entry) error {
	for _, prefix := range r.Map.Prefixes {
		if !prefix.Shared {
			continue
		}
		for _, o := range r.Organisations {
			if _, err := r.Into.Blobs.RemoveAll(ctx, prefix.SharedFolder(o.ID)); err != nil {
				return err
			}
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(objectsAtOnce)
	readErr := r.putEach(ctx, group, reader, entry)
	if err := group.Wait(); err != nil {
		return err
	}
	return readErr
}

func (r *Restore) putEach(ctx context.Context, group *errgroup.Group, reader *archive.Reader, e archive.Entry) error {
	for e.IsObject() {
		if err := r.put(ctx, group, e); err != nil {
			return err
		}
		var err error
		if e, err = reader.Next(); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
	}
	return nil
}

func (r *Restore) put(ctx context.Context, group *errgroup.Group, e archive.Entry) error {
	if e.Size > smallObject {
		_, err := r.Into.Blobs.Write(ctx, e.Key, binary, func(w io.Writer) error {
			_, err := io.Copy(w, e)
			return err
		})
		return err
	}
	content := make([]byte, e.Size)
	if _, err := io.ReadFull(e, content); err != nil {
		return err
	}
	group.Go(func() error { return r.Into.Blobs.Put(ctx, e.Key, binary, content) })
	return ctx.Err()
}
