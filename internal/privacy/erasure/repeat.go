package erasure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// A Trace is what must be known of an erasure to repeat it on an older backup. It holds no personal data.
type Trace struct {
	ID           uuid.UUID   `json:"id"`
	CustomerID   uuid.UUID   `json:"customer_id"`
	MergedIDs    []uuid.UUID `json:"merged_ids"`
	ParentID     *uuid.UUID  `json:"parent_id"`
	Status       Status      `json:"status"`
	RequestedBy  actor.Kind  `json:"requested_by"`
	Dormant      bool        `json:"dormant"`
	Confirmation string      `json:"confirmation"`
	Receipt      []byte      `json:"receipt"`
	Signature    []byte      `json:"signature"`
	// Hashes are its rows of erased_contacts, in hexadecimal.
	Hashes     []string   `json:"hashes"`
	DueAt      time.Time  `json:"due_at"`
	FinishedAt *time.Time `json:"finished_at"`
	CreatedAt  time.Time  `json:"created_at"`
}

// TraceSQL is the Trace of the row e of erasures, as JSON. It works on the schema of every release.
const TraceSQL = `(to_jsonb(e) - '{originals,pseudonym,counts,findings}'::text[] || jsonb_build_object(
	'receipt', encode(e.receipt, 'base64'), 'signature', encode(e.signature, 'base64'), 'hashes',
	array(SELECT encode(hash, 'hex') FROM erased_contacts h WHERE (h.org_id, h.erasure_id) = (e.org_id, e.id))))::text`

// Later returns whichever of two traces of one erasure has come further.
func (t Trace) Later(other Trace) Trace {
	stage := map[Status]int{Scheduled: 1, Running: 2, Restored: 3, Completed: 4}
	if stage[other.Status] > stage[t.Status] {
		return other
	}
	return t
}

// Outcome is what Repeat has done.
type Outcome int

// The outcomes.
const (
	Unchanged   Outcome = iota
	ErasedAgain         // the customer is gone
	ClosedAgain         // the customer is hidden for the rest of the grace period
	Reopened            // the backup had the customer hidden, and that had been undone since
	StillClosed         // the same, but it cannot be undone here, so the grace period has begun again
)

// NotEnded returns those of some erasures that the database lacks, or has as scheduled or running, in the same order.
func NotEnded(tx *postgres.Tx, ids []uuid.UUID) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw(`
		SELECT given.id FROM unnest(?::uuid[]) WITH ORDINALITY given (id, place)
		WHERE NOT EXISTS (SELECT FROM erasures e WHERE e.id = given.id AND e.status IN (?, ?)) ORDER BY place`,
		postgres.Array[uuid.UUID](ids), Completed, Restored))
}

// Repeat brings a restored database as far as an erasure had come. The erasure keeps its ID, its times and its receipt,
// so the links that the person was sent still work. It runs as the system.
func (s *Service) Repeat(ctx context.Context, t Trace) (Outcome, error) {
	outcome, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (Outcome, error) { return s.follow(tx, t) })
	if err != nil || t.Status == Scheduled || t.Status == Restored {
		return outcome, err
	}
	// Dependents have traces of their own. Records that were merged into this one have none.
	running, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) {
		return postgres.Values[uuid.UUID](tx.Raw(
			"SELECT id FROM erasures WHERE status = ? AND (id = ? OR customer_id = ANY (?))",
			Running, t.ID, postgres.Array[uuid.UUID](t.MergedIDs)))
	})
	if err != nil {
		return outcome, fmt.Errorf("list what is to be erased: %w", err)
	}
	for _, id := range running {
		if err := s.runSteps(ctx, id); err != nil {
			return outcome, err
		}
		if id == t.ID && t.Status == Completed {
			if err := s.update(ctx, id, t.complete); err != nil {
				return outcome, fmt.Errorf("put the receipt back: %w", err)
			}
		}
		if err := s.Complete(ctx, id); err != nil {
			return outcome, err
		}
	}
	return outcome, nil
}

func (t Trace) complete(_ *postgres.Tx, e *Erasure) error {
	e.Status, e.Pseudonym, e.Receipt, e.Signature, e.FinishedAt = Completed, nil, t.Receipt, t.Signature, t.FinishedAt
	return nil
}

// follow does the part of Repeat that a request would have done.
func (s *Service) follow(tx *postgres.Tx, t Trace) (Outcome, error) {
	e, err := lock(tx, t.ID)
	switch {
	case errors.Is(err, ErrNotFound) && t.Status == Restored:
		return Unchanged, nil
	case errors.Is(err, ErrNotFound):
		return s.requestAgain(tx, t)
	case err != nil:
		return Unchanged, err
	case t.Status == Restored && e.Status == Scheduled:
		return s.undoAgain(tx, e)
	case t.Status == Restored, t.Status == Scheduled, e.Status == Completed, e.Status == Restored:
		return Unchanged, nil
	}
	e.Status, e.DueAt, e.Confirmation = Running, t.DueAt, cmp.Or(t.Confirmation, "dropped")
	return ErasedAgain, tx.Rewrite(e)
}

func (s *Service) undoAgain(tx *postgres.Tx, e *Erasure) (Outcome, error) {
	undone := *e
	err := tx.Try(func() error { return s.undo(tx, &undone) })
	if !fault.Has(err, fault.Conflict) {
		return Reopened, err
	}
	e.DueAt = tx.Now.Add(s.Grace)
	return StillClosed, tx.Rewrite(e)
}

// requestAgain hides whichever of an erasure's records the backup has. The first gets the erasure's ID.
func (s *Service) requestAgain(tx *postgres.Tx, t Trace) (Outcome, error) {
	tx.Now = t.CreatedAt // memberships end when they did, and undoing the erasure finds them by that time
	request := Request{Immediate: t.Status != Scheduled, Dormant: t.Dormant, repeat: true, earlier: &t}
	parentID := t.ParentID
	for _, id := range append([]uuid.UUID{t.CustomerID}, t.MergedIDs...) {
		c, err := customer.LockForErasure(tx, id)
		if errors.Is(err, customer.ErrNotFound) || err == nil && c.DeletedAt != nil {
			continue
		}
		if err != nil {
			return Unchanged, err
		}
		if _, err := s.hide(tx, c, request, parentID); err != nil {
			return Unchanged, err
		}
		merged := t
		merged.ID = postgres.NewID()
		request.earlier, parentID = &merged, &t.ID
	}
	switch found := request.earlier.ID != t.ID; {
	case found && t.Status == Scheduled:
		return ClosedAgain, addSuppressions(tx, t.ID, t.Hashes)
	case found:
		return ErasedAgain, addSuppressions(tx, t.ID, t.Hashes)
	case t.Status == Completed:
		return Unchanged, t.remember(tx)
	}
	return Unchanged, nil
}

// remember stores the erasure of someone who came after the backup, for their receipt and to keep imports off.
func (t Trace) remember(tx *postgres.Tx) error {
	hidden, err := postgres.Value[bool](
		tx.Raw("SELECT EXISTS (SELECT FROM erasures WHERE customer_id = ? AND status <> ?)",
			t.CustomerID, Restored))
	if err != nil || hidden {
		return err
	}
	e := &Erasure{
		ID: t.ID, CustomerID: t.CustomerID, MergedIDs: t.MergedIDs, ParentID: t.ParentID, RequestedBy: t.RequestedBy,
		Dormant: t.Dormant, Confirmation: t.Confirmation, Counts: Counts{}, DueAt: t.DueAt,
	}
	if err := t.complete(tx, e); err != nil {
		return err
	}
	if err := recordDeletion(tx, e); err != nil {
		return err
	}
	if err := tx.Create(e).Error; err != nil {
		return fmt.Errorf("store the erasure: %w", err)
	}
	return addSuppressions(tx, t.ID, t.Hashes)
}

// lastBackupExpiry returns the day on which the last of Kith's own backups that may hold an erased customer expires, or
// nothing if there is none.
func lastBackupExpiry(tx *postgres.Tx, e *Erasure) (date.Date, error) {
	since := tx.RealNow
	for _, id := range append([]uuid.UUID{e.CustomerID}, e.MergedIDs...) {
		if madeAt := postgres.TimeOf(id); madeAt.Before(since) {
			since = madeAt
		}
	}
	// A backup's snapshot follows its row after a moment, or after a migration.
	day, err := postgres.Value[string](tx.Raw(`
		SELECT coalesce(max(expires_on)::text, '') FROM backups WHERE status <> 'failed' AND taken_at >= ?`,
		since.Add(-time.Hour)))
	return date.Date(day), err
}
