package backup

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

// Report is what a restore has done about the time since the backup, and what it does not know of it.
type Report struct {
	// Erasures counts the customers by what became of them.
	Erasures map[erasure.Outcome]int
	// StillClosed are the erasures that had been undone since, and cannot be undone in the restored data.
	StillClosed []uuid.UUID
	Skipped     []Skipped
	Carried     []Count

	// WaitingMessages and WaitingDeliveries were waiting at the time of the backup, and will now go out.
	WaitingMessages, WaitingDeliveries int64
	// NoJournal are the organisations of which no copy of the journal has anything.
	NoJournal []archive.Organisation
	// Damaged are the files of the journal, and the receipts, that could not be read.
	Damaged []string
	// Unreadable is why the replaced database could not tell all that it knew.
	Unreadable error
}

// Skipped is a run of numbers that an organisation will not issue.
type Skipped struct {
	Organisation string
	invoice.Gap
}

// Count is how many there are of something.
type Count struct {
	What  string
	Count int64
}

// CatchUp does again what the journal says has happened since the backup, and then lets processes start.
func (r *Restore) CatchUp(ctx context.Context, s *Service) error {
	if err := r.catchUp(ctx, s); err != nil {
		return Unfinished(err)
	}
	return nil
}

func (r *Restore) catchUp(ctx context.Context, s *Service) error {
	j, err := r.journal(r.Journals...)
	if err != nil {
		return err
	}
	if err := s.TakeStock(ctx); err != nil {
		return err
	}
	r.Report.Erasures = map[erasure.Outcome]int{}
	for _, o := range r.Organisations {
		ctx := actor.AsSystem(ctx, o.ID)
		hasNumbers, err := r.skipNumbers(ctx, s, j, o)
		if err != nil {
			return fmt.Errorf("skip the numbers of %s: %w", o.ID, err)
		}
		hasErasures, err := r.repeatErasures(ctx, s, j, o.ID)
		if err != nil {
			return fmt.Errorf("repeat the erasures of %s: %w", o.ID, err)
		}
		if !hasNumbers && !hasErasures {
			r.Report.NoJournal = append(r.Report.NoJournal, o)
		}
	}
	// The first release filed receipts, but kept no journal.
	erased, err := s.Erasures.Reapply(ctx)
	if forged, only := errors.AsType[erasure.ForgedReceipts](err); only {
		r.Report.Damaged = append(r.Report.Damaged, forged...)
	} else if err != nil {
		return fmt.Errorf("go through the receipts: %w", err)
	}
	r.Report.Erasures[erasure.ErasedAgain] += erased
	return s.exec(ctx, "UPDATE restores SET finished = true")
}

func (r *Restore) skipNumbers(ctx context.Context, s *Service, j journal, o archive.Organisation) (bool, error) {
	issued, damaged, err := read[numbers](ctx, j, numbersKey(o.ID))
	if err != nil {
		return false, err
	}
	if damaged {
		r.Report.Damaged = append(r.Report.Damaged, numbersKey(o.ID))
	}
	gaps, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]invoice.Gap, error) {
		before, err := invoice.Gaps(tx)
		if err != nil {
			return nil, err
		}
		for _, series := range slices.Sorted(maps.Keys(issued)) {
			if err := billing.SkipTo(tx, series, issued[series]); err != nil {
				return nil, err
			}
		}
		if err := invoice.Skip(tx, r.SkipNumbers); err != nil {
			return nil, err
		}
		after, err := invoice.Gaps(tx)
		return slices.DeleteFunc(after, func(g invoice.Gap) bool { return slices.Contains(before, g) }), err
	})
	for _, gap := range gaps {
		r.Report.Skipped = append(r.Report.Skipped, Skipped{Organisation: o.Name, Gap: gap})
	}
	return len(issued) > 0, err
}

func (r *Restore) repeatErasures(ctx context.Context, s *Service, j journal, orgID uuid.UUID) (bool, error) {
	ids, err := j.erasures(ctx, orgID)
	if err != nil || len(ids) == 0 {
		return false, err
	}
	open, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) {
		return erasure.NotEnded(tx, ids)
	})
	if err != nil {
		return false, err
	}
	for _, id := range open {
		key := erasuresFolder(orgID) + id.String()
		trace, damaged, err := read[erasure.Trace](ctx, j, key)
		if err != nil {
			return false, err
		}
		if damaged {
			r.Report.Damaged = append(r.Report.Damaged, key)
		}
		if trace.ID != id {
			continue // no copy can be read
		}
		outcome, err := s.Erasures.Repeat(ctx, trace)
		if err != nil {
			return false, fmt.Errorf("erasure %s: %w", id, err)
		}
		r.Report.Erasures[outcome]++
		if outcome == erasure.StillClosed {
			r.Report.StillClosed = append(r.Report.StillClosed, id)
		}
	}
	return true, nil
}

// Restored is one restore of the installation.
type Restored struct {
	TakenAt    time.Time `json:"backup_taken_at" doc:"What happened from then until restored_at is lost"`
	RestoredAt time.Time `json:"restored_at"`
}

// TableName implements GORM's Tabler.
func (Restored) TableName() string { return "restores" }

// RefuseUnfinished fails if a restore was cut off, since people who have been erased may then be back.
func RefuseUnfinished(ctx context.Context, db *postgres.DB) error {
	unfinished, err := postgres.Get(actor.AsPlatform(ctx), db, func(tx *postgres.Tx) (bool, error) {
		return postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM restores WHERE NOT finished)"))
	})
	if err == nil && unfinished {
		return errors.New(`a restore has not finished: wait for it, or run "kith restore" again`)
	}
	return err
}

// ReplaceRuns calls replace for each restore whose runs in Temporal nobody has replaced yet.
func (s *Service) ReplaceRuns(ctx context.Context, replace func(Restored) error) error {
	all, err := postgres.Get(actor.AsPlatform(ctx), s.DB, func(tx *postgres.Tx) ([]Restored, error) {
		return postgres.All[Restored](tx.Where("NOT runs_replaced"))
	})
	if err != nil || len(all) == 0 {
		return err
	}
	for _, restored := range all {
		if err := replace(restored); err != nil {
			return err
		}
	}
	return s.exec(ctx, "UPDATE restores SET runs_replaced = true")
}
