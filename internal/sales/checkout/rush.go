package checkout

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
)

// rush is how many renewals must be waiting for their mail to leave in batches. A run for each invoice costs Temporal
// as much as the renewal does.
const rush = 100

func poolMailInARush(tx *postgres.Tx) error {
	if tx.InSandbox() { // its clock would have to stop for the batch
		return nil
	}
	today, err := billing.Today(tx)
	if err != nil {
		return err
	}
	crowded, err := postgres.Value[bool](tx.Raw("SELECT more_renewals_than(?, ?)", rush, today))
	if err != nil || !crowded {
		return err
	}
	return message.Pool(tx, uuid.NewSHA1(tx.Actor.OrgID, []byte("renewals of "+today)))
}
