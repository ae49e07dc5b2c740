package scan

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// RedeemedReward is the value of something that a customer has been given. It moves no money, and never changes.
type RedeemedReward struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID *uuid.UUID `json:"-"`
	Pseudonym  *uuid.UUID `json:"pseudonym" doc:"Stands for the customer after an erasure"`
	ScanID     *uuid.UUID `json:"-"`
	Amount     int64      `json:"amount" doc:"Minor units"`
	Sealed     []byte     `json:"-" gorm:"column:description"` // a sealed string
	CreatedAt  time.Time  `json:"created_at"`
}

var rewards = audit.Rows[RedeemedReward]{
	Entity: "redeemed_reward",
	IDs:    func(r *RedeemedReward) (uuid.UUID, uuid.UUID) { return r.ID, postgres.IDOf(r.CustomerID) },
	Refusals: postgres.Refusals{
		"redeemed_rewards_scan": fault.New(fault.Conflict, "This scan's reward has already been redeemed").On("scan"),
	},
}

// Redemption describes a reward that is being redeemed.
type Redemption struct {
	Amount      int64      `json:"amount" doc:"Minor units"`
	Description string     `json:"description,omitempty"`
	ScanID      *uuid.UUID `json:"-"`
}

// Redeem records a reward. The scan that earned it, if one is named, must be a successful one of the same customer.
func Redeem(tx *postgres.Tx, customerID uuid.UUID, r Redemption) (*RedeemedReward, error) {
	if err := money.CheckAmount("amount", r.Amount); err != nil {
		return nil, err
	}
	description, err := text.Line("description", 500)(r.Description)
	if err != nil {
		return nil, err
	}
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, fmt.Errorf("lock the customer: %w", err)
	}
	if r.ScanID != nil {
		own := tx.Where("id = ? AND customer_id = ? AND successful", r.ScanID, customerID)
		missing := fault.Field("scan", "The scan must be a successful one of the same customer")
		if _, err := postgres.One[Scan](own, missing); err != nil {
			return nil, err
		}
	}
	reward := &RedeemedReward{ID: postgres.NewID(), CustomerID: &customerID, ScanID: r.ScanID, Amount: r.Amount}
	if reward.Sealed, err = vault.Seal(tx, customerID, description); err != nil {
		return nil, err
	}
	return reward, rewards.Create(tx, reward)
}
