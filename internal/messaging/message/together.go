package message

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Together makes one batch of the messages that work queues, since a run for each would cost more than the work does.
// Within another batch, they join that.
func Together(tx *postgres.Tx, work func() error) error {
	if tx.Remembers(gatherKey{}) {
		return work()
	}
	batchID := postgres.NewID()
	Gather(tx, batchID)
	defer tx.Forget(gatherKey{})
	if err := work(); err != nil {
		return err
	}
	return tx.AsSystem(func() error {
		counts, err := CountBatch(tx, batchID)
		if err != nil || len(counts) == 0 {
			return err
		}
		return StartBatch(tx, batchID)
	})
}

// WillHear reports whether the transaction has queued a message on a topic for a customer, and the gate's rules let it
// leave as things stand. It runs as the system.
func WillHear(tx *postgres.Tx, customerID uuid.UUID, topic customer.Topic) (bool, error) {
	queued, err := postgres.All[Message](tx.Where("customer_id = ? AND topic = ?", customerID, topic).
		Where("status = 'queued' AND created_at = ?", tx.Now).Limit(1))
	if err != nil || len(queued) == 0 {
		return false, err
	}
	a, err := open(tx, &queued[0])
	if err != nil {
		return false, err
	}
	decided, err := a.decide(tx.Now, storedHistory{tx})
	return decided.reason == "", err
}
