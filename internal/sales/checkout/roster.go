package checkout

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
)

// CheckInOnRoster is CheckIn for a booking on the actor's roster, which is all that an instructor sees.
func (s *Service) CheckInOnRoster(tx *postgres.Tx, id uuid.UUID) error {
	if _, err := postgres.One[booking.RosterEntry](tx.Where("id = ?", id), booking.ErrNotFound); err != nil {
		return err
	}
	return tx.AsSystem(func() error { return s.CheckIn(tx, id) })
}
