package erasure

import (
	"fmt"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// ResendRestoreLink sends the link of a closed account again, if its confirmation went to this address and it can still
// be restored. It runs as the system.
func (s *Service) ResendRestoreLink(tx *postgres.Tx, address contact.Address) error {
	const suppressing = "id IN (SELECT erasure_id FROM erased_contacts WHERE hash = ?)"
	closed, err := postgres.All[Erasure](tx.Where(suppressing, SuppressionHash(tx, address.Value)).
		Where("status = ? AND due_at > ? AND confirmation_id IS NOT NULL", Scheduled, tx.Now).Order("id DESC").Limit(1))
	if err != nil || len(closed) == 0 {
		return err
	}
	kept, err := vault.Open[originals](tx, closed[0].Originals)
	if err != nil {
		return fmt.Errorf("open the originals: %w", err)
	}
	if kept.Login == nil || kept.Notify == nil || *kept.Notify != address {
		return nil
	}
	// The erasure is not stored again, so it keeps the ID of its first confirmation.
	return s.confirm(tx, &closed[0], kept)
}
