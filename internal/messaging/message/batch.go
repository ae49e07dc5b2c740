package message

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// BatchWorkflow delivers all messages of a batch. A batch is only an ID that messages share, usually
// that of the bulk action or campaign that they belong to.
var BatchWorkflow = outbox.Workflow[outbox.Ref]{Name: "DeliverBatch", Queue: outbox.Outbound}

const (
	// roundSize and roundTime bound what one activity takes on, so that other bulk work gets its turn.
	roundSize = 500
	roundTime = time.Minute
	// BatchSenders is how many messages of a batch are in flight at once.
	BatchSenders = 8
	// outageLimit is how many failures in a row mean that the provider is down, not the recipients.
	outageLimit = 3 * BatchSenders
	outagePause = 30 * time.Second
	// batchLifetime allows for a long queue at a slow provider.
	batchLifetime = 7 * 24 * time.Hour
)

// AddToBatch stages a composition for customers. Call it for as many pages as there are, each in a
// transaction that also records the caller's progress, and then StartBatch.
func AddToBatch(tx *postgres.Tx, batchID uuid.UUID, to []customer.Customer, c Composition) error {
	_, err := c.stage(tx, &batchID, to)
	return err
}

type gatherKey struct{}

// Gather makes what the transaction queues from now on part of a batch, in place of a run for each. StartBatch sends
// it.
func Gather(tx *postgres.Tx, batchID uuid.UUID) { tx.Remember(gatherKey{}, batchID) }

// StartBatch starts the workflow that delivers a batch. It runs once, so nothing may be added afterwards.
func StartBatch(tx *postgres.Tx, batchID uuid.UUID) error {
	return BatchWorkflow.Start(tx, batchID, uuid.Nil, outbox.RefTo(tx, batchID))
}

// CancelBatch drops what has not left yet.
func CancelBatch(tx *postgres.Tx, batchID uuid.UUID) error {
	err := tx.Exec(`
		UPDATE messages SET status = ?, reason = ?, secrets = NULL, leased_until = NULL
		WHERE batch_id = ? AND status = 'queued'`, Dropped, Cancelled, batchID).Error
	if err != nil {
		return fmt.Errorf("drop the queued messages: %w", err)
	}
	return BatchWorkflow.SignalThat(tx, batchID, "batch_cancelled")
}

// CountBatch returns how many messages of a batch have each outcome.
func CountBatch(tx *postgres.Tx, batchID uuid.UUID) (map[Outcome]int64, error) {
	rows, err := postgres.All[struct {
		Outcome Outcome
		Count   int64
	}](tx.Raw("SELECT outcome, count(*) FROM messages WHERE batch_id = ? GROUP BY outcome", batchID))
	if err != nil {
		return nil, err
	}
	counts := map[Outcome]int64{}
	for _, row := range rows {
		counts[row.Outcome] = row.Count
	}
	return counts, nil
}

// Round is how a batch stands after DeliverDue.
type Round struct {
	Done bool `json:"done"`
	// Wait is how long nothing is due.
	Wait time.Duration `json:"wait"`
}

// DeliverDue makes one attempt at each of a batch's next due messages. It stops early when the
// provider is throttling or down, since the rest would fare no better. When ctx ends it begins no further attempt, and
// lets those in flight finish: one that is cut off may arrive, and would then be sent twice. It runs as the system.
func (g *Gate) DeliverDue(ctx context.Context, batchID uuid.UUID) (Round, error) {
	due, err := postgres.Get(ctx, g.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) {
		return postgres.Values[uuid.UUID](tx.Raw(`
			SELECT id FROM messages WHERE batch_id = ? AND status = 'queued' AND not_before <= ?
			ORDER BY not_before, id LIMIT ?`, batchID, tx.Now, roundSize))
	})
	if err != nil {
		return Round{}, fmt.Errorf("read the due messages: %w", err)
	}
	pause, err := g.attemptAll(ctx, due)
	if err != nil {
		return Round{}, fmt.Errorf("deliver: %w", err)
	}
	return postgres.Get(context.WithoutCancel(ctx), g.DB, func(tx *postgres.Tx) (Round, error) {
		const nextDue = "SELECT min(not_before) FROM messages WHERE batch_id = ? AND status = 'queued'"
		next, err := postgres.Value[*time.Time](tx.Raw(nextDue, batchID))
		if err != nil {
			return Round{}, fmt.Errorf("find the next due message: %w", err)
		}
		if next == nil {
			return Round{Done: true}, nil
		}
		return Round{Wait: max(next.Sub(tx.Now), pause)}, nil
	})
}

// attemptAll tries the messages until the round's time is up, and returns the pause that the provider needs.
func (g *Gate) attemptAll(ctx context.Context, due []uuid.UUID) (time.Duration, error) {
	var (
		group           errgroup.Group
		pause, failures atomic.Int64
		broken          atomic.Bool
	)
	group.SetLimit(BatchSenders)
	round, cancel := context.WithTimeout(ctx, roundTime) // it ends no attempt that has begun
	defer cancel()
	over := func() bool { return pause.Load() > 0 || broken.Load() || round.Err() != nil }
	for _, id := range due {
		if over() {
			break
		}
		group.Go(func() error {
			if over() { // while it waited for its turn
				return nil
			}
			_, refusal, err := g.attempt(context.WithoutCancel(ctx), id)
			switch {
			case err != nil:
				broken.Store(true)
			case refusal == nil:
				failures.Store(0)
			case refusal.Reason == QuietHours, refusal.Reason == underWay:
			case refusal.RetryAfter > 0:
				pause.Store(int64(refusal.RetryAfter))
			case failures.Add(1) >= outageLimit:
				pause.Store(int64(outagePause))
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return 0, err
	}
	return time.Duration(pause.Load()), nil
}
