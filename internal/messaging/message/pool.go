package message

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// poolTurn is how often the messages of a pool leave.
const poolTurn = 10 * time.Second

type poolKey struct{}

// Pool lets what the transaction queues from now on leave with the messages of others that name the same pool. That
// takes up to two turns, and saves a run for each. It runs as the system.
func Pool(tx *postgres.Tx, poolID uuid.UUID) error {
	Gather(tx, poolID)
	tx.Remember(poolKey{}, tx.Now.Truncate(poolTurn).Add(2*poolTurn))
	// A message that stays for another turn keeps the batch's run going until this transaction has ended. If it takes
	// longer than that, the reconciler starts the run again.
	going, err := postgres.Value[bool](tx.Raw(
		"SELECT EXISTS (SELECT FROM messages WHERE batch_id = ? AND status = 'queued' AND not_before BETWEEN ? AND ?)",
		poolID, tx.Now.Add(poolTurn/2), tx.Now.Add(2*poolTurn)))
	if err != nil || going {
		return err
	}
	return BatchWorkflow.SignalThat(tx, poolID, "message_pooled")
}
