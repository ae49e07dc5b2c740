package backup

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

// The journal has, for each organisation, a file with the last number of each series and a file for each erasure. It
// lies in Kith's bucket, and a copy beside the scheduled backups. It holds no personal data, and is sealed so that
// nobody without the keys can have a restore erase someone.
const (
	journalFolder = "journal/"
	journalBatch  = 100
)

func numbersKey(orgID uuid.UUID) string     { return journalFolder + orgID.String() + "/numbers" }
func erasuresFolder(orgID uuid.UUID) string { return journalFolder + orgID.String() + "/erasures/" }

// numbers has the last number of each series.
type numbers map[string]int64

// Later returns the higher number of each series.
func (n numbers) Later(other numbers) numbers {
	later := numbers{}
	for _, one := range []numbers{n, other} {
		for series, last := range one {
			later[series] = max(later[series], last)
		}
	}
	return later
}

// An entry only ever moves forward, so that of two copies the later can be told. Its zero value is the earliest.
type entry[E any] interface{ Later(E) E }

// A journal is all copies of one installation's.
type journal struct {
	key    keyring.Key
	copies []Store
}

func newJournal(keys *keyring.Keyring, stores ...Store) journal {
	stores = slices.DeleteFunc(stores, func(store Store) bool { return store == nil })
	return journal{key: keys.TokenKey("journal"), copies: stores}
}

var errUnreadable = errors.New("a file of the journal is damaged")

func readCopy[E any](ctx context.Context, j journal, store Store, key string) (e E, err error) {
	sealed, err := store.Get(ctx, key)
	if errors.Is(err, blob.ErrMissing) {
		return e, nil
	}
	if err != nil {
		return e, fmt.Errorf("read the journal: %w", err)
	}
	plain, err := j.key.Open(sealed, []byte(key))
	if err != nil || json.Unmarshal(plain, &e) != nil {
		return e, errUnreadable
	}
	return e, nil
}

// read returns the latest of an entry's copies, and whether one of them is damaged.
func read[E entry[E]](ctx context.Context, j journal, key string) (latest E, damaged bool, err error) {
	for _, store := range j.copies {
		e, err := readCopy[E](ctx, j, store, key)
		switch {
		case errors.Is(err, errUnreadable):
			damaged = true
		case err != nil:
			return latest, damaged, err
		default:
			latest = latest.Later(e)
		}
	}
	return latest, damaged, nil
}

// write brings each copy of an entry forward.
func write[E entry[E]](ctx context.Context, j journal, key string, e E) error {
	for _, store := range j.copies {
		known, err := readCopy[E](ctx, j, store, key)
		if err != nil && !errors.Is(err, errUnreadable) {
			return err
		}
		plain, err := json.Marshal(known.Later(e))
		if err != nil {
			return err
		}
		if err := store.Put(ctx, key, binary, j.key.Seal(plain, []byte(key))); err != nil {
			return fmt.Errorf("write the journal: %w", err)
		}
	}
	return nil
}

// erasures lists an organisation's, the oldest first.
func (j journal) erasures(ctx context.Context, orgID uuid.UUID) (ids []uuid.UUID, err error) {
	for _, store := range j.copies {
		keys, err := store.List(ctx, erasuresFolder(orgID))
		if err != nil {
			return nil, fmt.Errorf("list the journal: %w", err)
		}
		for _, key := range keys {
			if id, err := uuid.Parse(path.Base(key)); err == nil {
				ids = append(ids, id)
			}
		}
	}
	slices.SortFunc(ids, func(a, b uuid.UUID) int { return slices.Compare(a[:], b[:]) })
	return slices.Compact(ids), nil
}

// WriteJournal writes a batch of each organisation's changes to the journal. Any number of processes may.
func (s *Service) WriteJournal(ctx context.Context) (failures error) {
	ids, err := postgres.Get(actor.AsPlatform(ctx), s.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) {
		return postgres.Values[uuid.UUID](tx.Raw("SELECT * FROM organisations_to_journal()"))
	})
	if err != nil {
		return err
	}
	for _, id := range ids {
		failures = cmp.Or(s.DB.Tx(actor.AsSystem(ctx, id), s.writeBatch), failures)
	}
	return failures
}

// writeBatch writes outside the database from within a transaction, because its lock keeps two processes from
// overwriting each other. A repeat does no harm.
func (s *Service) writeBatch(tx *postgres.Tx) error {
	const lock = "SELECT pg_try_advisory_xact_lock(hashtextextended(current_org() || ' journal', 0))"
	if locked, err := postgres.Value[bool](tx.Raw(lock)); err != nil || !locked {
		return err
	}
	type change struct {
		ID        uuid.UUID
		ErasureID *uuid.UUID
	}
	changes, err := postgres.All[change](tx.Raw(`
		(SELECT id, erasure_id FROM journal_queue WHERE erasure_id IS NULL LIMIT 10000)
		UNION ALL (SELECT id, erasure_id FROM journal_queue WHERE erasure_id IS NOT NULL LIMIT ?)`, journalBatch))
	if err != nil || len(changes) == 0 {
		return err
	}
	var done, erasures postgres.Array[uuid.UUID]
	for _, c := range changes {
		done = append(done, c.ID)
		if c.ErasureID != nil {
			erasures = append(erasures, *c.ErasureID)
		}
	}
	j := newJournal(tx.Keys, s.Blobs, s.Destination)
	if len(erasures) < len(done) {
		if err := writeNumbers(tx, j); err != nil {
			return err
		}
	}
	if len(erasures) > 0 {
		if err := writeErasures(tx, j, erasures); err != nil {
			return err
		}
	}
	return tx.Exec("DELETE FROM journal_queue WHERE id = ANY (?)", done).Error
}

func writeNumbers(tx *postgres.Tx, j journal) error {
	encoded, err := postgres.Value[string](
		tx.Raw("SELECT coalesce(json_object_agg(name, value), '{}')::text FROM counters"))
	if err != nil {
		return fmt.Errorf("read the counters: %w", err)
	}
	var last numbers
	if err := json.Unmarshal([]byte(encoded), &last); err != nil {
		return fmt.Errorf("decode the counters: %w", err)
	}
	return write(tx.Context(), j, numbersKey(tx.Actor.OrgID), last)
}

func writeErasures(tx *postgres.Tx, j journal, ids postgres.Array[uuid.UUID]) error {
	all, err := postgres.Values[string](tx.Raw("SELECT "+erasure.TraceSQL+" FROM erasures e WHERE id = ANY (?)", ids))
	if err != nil {
		return fmt.Errorf("read the erasures: %w", err)
	}
	for _, encoded := range all {
		if err := writeErasure(tx.Context(), j, tx.Actor.OrgID, encoded); err != nil {
			return err
		}
	}
	return nil
}

func writeErasure(ctx context.Context, j journal, orgID uuid.UUID, encoded string) error {
	var trace erasure.Trace
	if err := json.Unmarshal([]byte(encoded), &trace); err != nil {
		return fmt.Errorf("decode an erasure: %w", err)
	}
	return write(ctx, j, erasuresFolder(orgID)+trace.ID.String(), trace)
}
