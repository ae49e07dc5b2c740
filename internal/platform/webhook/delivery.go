package webhook

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	firstPause   = 2 * time.Second
	longestPause = time.Hour
	// maxAttempts spreads over a week.
	maxAttempts = 180
	retention   = 30 * 24 * time.Hour
)

// Status is where a delivery stands.
type Status string

// The statuses.
const (
	Pending   Status = "pending"
	Delivered Status = "delivered"
	Failed    Status = "failed"
)

// Delivery is one event on its way to one webhook.
type Delivery struct {
	ID          uuid.UUID  `json:"-"`
	WebhookID   uuid.UUID  `json:"-"`
	EventID     uuid.UUID  `json:"event_id" doc:"The header webhook-id, which is the same on every attempt"`
	EventType   string     `json:"event_type"`
	EntityID    uuid.UUID  `json:"entity_id"`
	CustomerID  *uuid.UUID `json:"customer_id"`
	Status      Status     `json:"status" enum:"pending,delivered,failed"`
	Attempts    int        `json:"attempts"`
	Outcome     string     `json:"outcome" doc:"Of the last attempt: an HTTP status, forbidden_address, timeout or unreachable"`
	DueAt       time.Time  `json:"due_at"`
	AttemptedAt *time.Time `json:"attempted_at"`
	CreatedAt   time.Time  `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Delivery) TableName() string { return "webhook_deliveries" }

// settle notes an attempt, and when the next one is due.
func (d *Delivery) settle(outcome string, accepted bool, now time.Time) {
	d.Attempts, d.Outcome, d.AttemptedAt = d.Attempts+1, outcome, &now
	switch {
	case accepted:
		d.Status = Delivered
	case d.Attempts >= maxAttempts:
		d.Status = Failed
	default:
		d.DueAt = now.Add(min(firstPause<<min(d.Attempts-1, 12), longestPause))
	}
}

// Resend makes a delivery due now, whatever became of it.
func Resend(tx *postgres.Tx, id uuid.UUID) error {
	d, err := postgres.One[Delivery](tx.Locked().Where("id = ?", id), fault.New(fault.NotFound, "Delivery not found"))
	if err != nil {
		return err
	}
	d.Status, d.DueAt, d.Attempts = Pending, tx.Now, 0
	if err := tx.Rewrite(d); err != nil {
		return fmt.Errorf("make the delivery due: %w", err)
	}
	return Workflow.SignalThat(tx, d.WebhookID, "resend_requested")
}

// ResendFailed is Resend for all that a webhook has given up on.
func ResendFailed(tx *postgres.Tx, id uuid.UUID) error {
	err := tx.Exec(`
		UPDATE webhook_deliveries SET status = 'pending', attempts = 0, due_at = ?
		WHERE webhook_id = ? AND status = 'failed'`, tx.Now, id).Error
	if err != nil {
		return fmt.Errorf("make the failed deliveries due: %w", err)
	}
	return Workflow.SignalThat(tx, id, "resend_requested")
}

// Purge deletes the log after 30 days.
func Purge(tx *postgres.Tx) (int64, error) {
	result := tx.Delete(&Delivery{}, "status <> 'pending' AND attempted_at < ?", tx.Now.Add(-retention))
	return result.RowsAffected, result.Error
}
