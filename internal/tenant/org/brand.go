package org

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Logo describes the image that heads the organisation's mail, portal and invoices.
type Logo struct {
	ID     uuid.UUID `json:"id"`
	Path   string    `json:"path" doc:"Where anyone can get it, below Kith's address"`
	Width  int       `json:"width"`
	Height int       `json:"height"`
}

// HeightWithin returns how high the logo is when it is made to fit a box.
func (l Logo) HeightWithin(width, height int) int { return max(1, min(height, width*l.Height/l.Width)) }

// SetLogo gives the transaction's organisation a logo, or none.
func SetLogo(tx *postgres.Tx, logo *Logo) error {
	_, err := rows.Modify(tx, tx.Actor.OrgID, "updated", func(o *Organisation) error {
		o.Logo = logo
		return nil
	})
	return err
}
