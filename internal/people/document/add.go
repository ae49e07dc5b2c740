package document

import (
	"context"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Add is Create and Upload in one, for a file that is at hand. It leaves nothing behind if the upload fails.
func (s Service) Add(ctx context.Context, customerID uuid.UUID, draft Draft, content []byte) error {
	d, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Document, error) { return Create(tx, customerID, draft) })
	if err != nil {
		return err
	}
	if err := s.Upload(ctx, d.ID, content); err != nil {
		_ = s.DB.Tx(ctx, func(tx *postgres.Tx) error { return Delete(tx, d.ID) }) // or else it is dropped after a day
		return err
	}
	return nil
}
