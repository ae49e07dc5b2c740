package importer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
)

const (
	// committers work side by side, which they can because no two rows of a plan are the same person.
	committers = 2
	// batchesPerTurn is how many each commits before the workflow looks at the import again.
	batchesPerTurn = 25
)

var errNoBatch = errors.New("no batch is left")

// CommitSome carries out some of the plan's batches, completes the import if they were the last, and
// returns the counts so far.
func (s *Service) CommitSome(ctx context.Context, id uuid.UUID) (Counts, error) {
	progress.Begin(ctx)
	current, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (stage, error) { return beginTurn(tx, id) })
	if err != nil && !errors.Is(err, errReplaced) {
		return Counts{}, err
	}
	batches := batchesPerTurn
	// A membership that is due today must find its card. If Stripe fails, the workflow that the end starts tries again.
	if current == holdingStage {
		if fetched, err := s.Checkout.FetchMethods(ctx); err == nil && fetched > 0 {
			batches = 0
		}
	}
	var group errgroup.Group
	for range committers {
		group.Go(func() error {
			for range batches {
				err := s.DB.Tx(ctx, func(tx *postgres.Tx) error { return s.commitBatch(tx, id, current) })
				if errors.Is(err, errNoBatch) || errors.Is(err, errReplaced) {
					break
				}
				if err != nil {
					return err
				}
				progress.Add(ctx, 1)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return Counts{}, err
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (Counts, error) { return completeIfDone(tx, id) })
}

// beginTurn makes the products and the like that the plan needs, and returns the stage whose turn it is.
func beginTurn(tx *postgres.Tx, id uuid.UUID) (stage, error) {
	i, err := postgres.One[Import](tx.Locked().Where("id = ? AND status = ?", id, Committing), errReplaced)
	if err != nil {
		return 0, err
	}
	details, err := i.Open(tx)
	if err != nil {
		return 0, fmt.Errorf("open the details: %w", err)
	}
	tx.Actor.Kind, tx.Actor.ID = i.ActorKind, postgres.IDOf(i.ActorID)
	if err := details.Additions.create(tx, id); err != nil {
		return 0, err
	}
	return postgres.Value[stage](tx.Raw(
		"SELECT coalesce(min(stage), 0) FROM import_batches WHERE import_id = ? AND plan IS NOT NULL", id))
}

// startWorkflows starts those of what an import has made. They wait for its end, so as not to slow it down.
func startWorkflows(tx *postgres.Tx, id uuid.UUID) error {
	running, err := postgres.All[membership.Membership](tx.Select("id, customer_id").
		Where("status <> 'cancelled' AND customer_id IS NOT NULL").
		Where("id IN (SELECT row_id FROM imported_rows WHERE import_id = ? AND created)", id).Order("renews_on"))
	if err != nil {
		return fmt.Errorf("list the memberships: %w", err)
	}
	for _, m := range running {
		if err := membership.Workflow.Start(tx, m.ID, *m.CustomerID, outbox.RefTo(tx, m.ID)); err != nil {
			return fmt.Errorf("start a membership's workflow: %w", err)
		}
	}
	return checkout.StartFetching(tx)
}

func completeIfDone(tx *postgres.Tx, id uuid.UUID) (Counts, error) {
	// This waits for a batch that a dead worker's transaction still holds, instead of spinning on it.
	left := tx.Locked().Select("last_line").Where("import_id = ? AND plan IS NOT NULL", id)
	_, err := postgres.One[batch](left, errNoBatch)
	done := errors.Is(err, errNoBatch)
	if err != nil && !done {
		return Counts{}, err
	}
	i, err := lock(tx, id)
	if err != nil {
		return Counts{}, err
	}
	if !done || i.Status != Committing {
		return i.Committed, nil
	}
	if err := i.sendWelcomes(tx); err != nil {
		return Counts{}, fmt.Errorf("send the welcomes: %w", err)
	}
	if err := startWorkflows(tx, id); err != nil {
		return Counts{}, err
	}
	if err := customer.TidyIndex(tx); err != nil {
		return Counts{}, fmt.Errorf("tidy the search index: %w", err)
	}
	i.Status, i.FinishedAt = Completed, &tx.Now
	if err := tx.Rewrite(i); err != nil {
		return Counts{}, fmt.Errorf("save the import: %w", err)
	}
	return i.Committed, i.record(tx, "completed")
}

// commitBatch writes one batch's rows, logs that, and marks the batch as done, in one transaction.
func (s *Service) commitBatch(tx *postgres.Tx, id uuid.UUID, current stage) error {
	began, err := postgres.One[Import](tx.Where("id = ? AND status = ?", id, Committing), errReplaced)
	if err != nil {
		return err
	}
	b, err := postgres.One[batch](tx.Clauses(clause.Locking{Strength: "UPDATE", Options: "SKIP LOCKED"}).
		Where("import_id = ? AND plan IS NOT NULL AND stage = ?", id, current).Order("last_line"), errNoBatch)
	if err != nil {
		return err
	}
	key, err := began.key(tx)
	if err != nil {
		return fmt.Errorf("unwrap the key: %w", err)
	}
	details, err := began.Open(tx)
	if err != nil {
		return fmt.Errorf("open the details: %w", err)
	}
	planned, err := unpack[plan](key, b.Plan)
	if err != nil {
		return fmt.Errorf("unpack the plan: %w", err)
	}

	tx.Actor.Kind, tx.Actor.ID = began.ActorKind, postgres.IDOf(began.ActorID)
	w, err := newWriter(tx, id, details, planned)
	if err != nil {
		return err
	}
	w.portalURL = s.BaseURL + "/portal?o=" + tx.Actor.OrgID.String()
	if err := w.write(); err != nil {
		return err
	}
	if err := w.storeLog(key, b); err != nil {
		return err
	}
	b.Report, err = amend(key, b.Report, w.notes)
	if err != nil {
		return fmt.Errorf("amend the report: %w", err)
	}
	err = tx.Exec(`
		UPDATE import_batches SET plan = NULL, report = ? WHERE import_id = ? AND last_line = ? AND stage = ?`,
		postgres.Bytes(b.Report), id, b.LastLine, b.Stage).Error
	if err != nil {
		return fmt.Errorf("mark the batch as done: %w", err)
	}
	// The import is locked last, so that batches can overlap. A cancellation that has committed still stops this one.
	i, err := lockRun(tx, began)
	if err != nil {
		return err
	}
	i.Committed.addAll(w.Counts)
	return tx.Rewrite(i)
}

// amend replaces the dry run's notes on the rows that turned out otherwise.
func amend(key keyring.Key, sealed []byte, notes []Note) ([]byte, error) {
	if len(notes) == 0 {
		return sealed, nil
	}
	r, err := unpack[report](key, sealed)
	if err != nil {
		return nil, err
	}
	r.Notes = slices.DeleteFunc(r.Notes, func(old Note) bool {
		return slices.ContainsFunc(notes, func(n Note) bool { return n.Line == old.Line })
	})
	r.Notes = append(r.Notes, notes...)
	slices.SortStableFunc(r.Notes, func(a, b Note) int { return a.Line - b.Line })
	return r.pack(key)
}
