package message

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// ErrNothingToRetry refuses to send again what has left, or what cannot be put together again.
var ErrNothingToRetry = fault.New(fault.Conflict, "There is no message that can be sent again")

// mendable matches the messages that did not leave for a reason that the studio can put right.
const mendable = "(status = 'failed' OR status = 'dropped' AND reason IN ('no_provider', 'provider_down', 'expired'))"

// Retryable reports whether a message has not left, and can be tried again. One that carried a code or a link cannot,
// because those are forgotten as soon as a message is given up.
func Retryable(m *Message, content Content) bool {
	givenUp := m.Status == Failed || m.Status == Dropped && m.Reason != Erased && m.Reason != Superseded
	if !givenUp || content.FollowsRecord {
		return givenUp
	}
	t, known := builtIn[m.Template]
	return known && t.usesOnly(append(slices.Collect(maps.Keys(content.Values)), "org", unsubscribeName)) == nil
}

// Retry queues a message again. The gate decides anew whether it may leave.
func Retry(tx *postgres.Tx, id uuid.UUID) error {
	m, err := postgres.One[Message](tx.Where("id = ?", id), errNotFound)
	if err != nil {
		return err
	}
	return tx.AsSystem(func() error {
		if m, err = lock(tx, m.ID); err != nil {
			return err
		}
		content, err := vault.Peek[Content](tx, m.Content)
		if err != nil {
			return fmt.Errorf("open the message: %w", err)
		}
		if !Retryable(m, content) {
			return ErrNothingToRetry
		}
		if _, err := requeue(tx, defaultLifetime, "id = ?", id); err != nil {
			return err
		}
		customerID := postgres.IDOf(m.CustomerID)
		change := audit.Change{Entity: "message", Verb: "retried", ID: id, CustomerID: customerID}
		if err := audit.Record(tx, change); err != nil {
			return fmt.Errorf("audit the retry: %w", err)
		}
		if m.BatchID != nil {
			return BatchWorkflow.Signal(tx, *m.BatchID)
		}
		return Workflow.Signal(tx, id)
	})
}

// RetryBatch queues again those of a batch's messages that the provider did not take. It runs as the system.
func RetryBatch(tx *postgres.Tx, batchID uuid.UUID) error {
	count, err := requeue(tx, batchLifetime,
		"batch_id = ? AND customer_id NOT IN (SELECT hidden_customers()) AND "+mendable, batchID)
	if err != nil {
		return err
	}
	if count == 0 {
		return ErrNothingToRetry
	}
	return BatchWorkflow.Signal(tx, batchID)
}

func requeue(tx *postgres.Tx, lifetime time.Duration, condition string, id uuid.UUID) (int64, error) {
	queued := tx.Exec(`
		UPDATE messages SET status = 'queued', reason = '', attempts = 0, settled_devices = '{}', not_before = ?,
			expires_at = ?
		WHERE `+condition, tx.Now, tx.Now.Add(lifetime), id)
	if queued.Error != nil {
		return 0, fmt.Errorf("queue the messages again: %w", queued.Error)
	}
	return queued.RowsAffected, nil
}

// Unsent counts the messages of a batch that did not leave for one reason.
type Unsent struct {
	Reason   Reason
	Count    int64
	Mendable bool
}

// UnsentOf returns why messages of a batch did not leave, the commonest reason first.
func UnsentOf(tx *postgres.Tx, batchID uuid.UUID) ([]Unsent, error) {
	return postgres.All[Unsent](tx.Raw(`
		SELECT reason, count(*), bool_or(`+mendable+`) AS mendable FROM messages
		WHERE batch_id = ? AND status IN ('failed', 'dropped') GROUP BY reason ORDER BY 2 DESC, 1`, batchID))
}
