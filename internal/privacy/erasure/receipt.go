package erasure

import (
	"context"
	"encoding/json"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Receipt is the signed evidence of an erasure. It holds no personal data.
type Receipt struct {
	Format     string    `json:"format"`
	ErasureID  uuid.UUID `json:"erasure_id"`
	OrgID      uuid.UUID `json:"organisation_id"`
	CustomerID uuid.UUID `json:"customer_id"`
	// MergedIDs are the records that had been merged into the customer's.
	MergedIDs   []uuid.UUID `json:"merged_customer_ids,omitempty"`
	RequestedBy actor.Kind  `json:"requested_by"`
	RequestedAt time.Time   `json:"requested_at"`
	CompletedAt time.Time   `json:"completed_at"`
	// Confirmation is what became of the last message.
	Confirmation string        `json:"confirmation" enum:"sent,failed,dropped,no_address"`
	Steps        []ReceiptStep `json:"steps"`
}

// ReceiptStep is what one step changed.
type ReceiptStep struct {
	Step    datamap.Step     `json:"step"`
	Count   int64            `json:"count"`
	Details map[string]int64 `json:"details,omitempty"`
}

// Complete signs the receipt of a verified erasure, and files a copy outside the database.
func (s *Service) Complete(ctx context.Context, id uuid.UUID) error {
	if err := s.sign(ctx, id); err != nil {
		return err
	}
	return s.file(ctx, id)
}

func (s *Service) sign(ctx context.Context, id uuid.UUID) error {
	return s.update(ctx, id, func(tx *postgres.Tx, e *Erasure) (err error) {
		if e.Status != Running {
			return errNotRunning
		}
		receipt := Receipt{
			Format:       "kith-erasure-receipt/1",
			ErasureID:    e.ID,
			OrgID:        tx.Actor.OrgID,
			CustomerID:   e.CustomerID,
			MergedIDs:    e.MergedIDs,
			RequestedBy:  e.RequestedBy,
			RequestedAt:  e.CreatedAt,
			CompletedAt:  tx.Now,
			Confirmation: e.Confirmation,
		}
		for _, step := range datamap.Steps {
			counts := e.Counts[step]
			receipt.Steps = append(receipt.Steps, ReceiptStep{Step: step, Count: sum(counts), Details: counts})
		}
		e.Receipt, err = json.Marshal(receipt)
		if err != nil {
			return err
		}
		e.Status, e.Signature, e.Pseudonym, e.FinishedAt = Completed, tx.Keys.Sign(e.Receipt), nil, &tx.Now
		return nil
	})
}
