package listexport

import (
	"encoding/binary"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

// fingerprints stand for the customers in a file. Each is the random end of an ID, so that a million take 4 MB. Two
// customers who share one cost no more than a file that is withdrawn without need.
type fingerprints = postgres.Array[int64]

func fingerprintsOf(ids []uuid.UUID) fingerprints {
	prints := make(fingerprints, len(ids))
	for i, id := range ids {
		prints[i] = int64(binary.BigEndian.Uint32(id[12:]) >> 1)
	}
	return prints
}

// withdraw expires the files that hold a customer, and makes those being written start again. A file of the first
// release does not say whom it holds, so it goes too.
func withdraw(tx *postgres.Tx, customerID uuid.UUID) error {
	// Held until the erasure commits, so that no file begins from a snapshot in which the person is still there.
	if err := tx.Serialise(subject); err != nil {
		return err
	}
	// This comes first, because it waits for a file that is just being completed.
	if err := tx.Exec("UPDATE list_exports SET file_id = NULL WHERE status = 'processing'").Error; err != nil {
		return fmt.Errorf("restart the exports: %w", err)
	}
	ids, err := merge.FormerIDs(tx, customerID)
	if err != nil {
		return fmt.Errorf("find the merged records: %w", err)
	}
	expired, err := postgres.Values[uuid.UUID](tx.Raw(`
		UPDATE list_exports e SET status = 'expired', withdrawn = expires_at > ?, expires_at = least(expires_at, ?)
		WHERE status = 'completed'
			AND NOT EXISTS (SELECT FROM list_export_contents c WHERE c.id = e.id AND NOT c.fingerprints && ?::int[])
		RETURNING id`, tx.Now, tx.Now, fingerprintsOf(append(ids, customerID))))
	if err != nil {
		return fmt.Errorf("expire the exports: %w", err)
	}
	for _, id := range expired {
		if err := Workflow.SignalThat(tx, id, "customer_erased"); err != nil {
			return fmt.Errorf("signal an export's workflow: %w", err)
		}
	}
	return nil
}

func onOffer(tx *postgres.Tx) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw("SELECT file_id FROM list_exports WHERE status = 'completed'"))
}
