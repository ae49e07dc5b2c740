package payment

import (
	"cmp"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var refundData = datamap.Table{
	Name:   "refunds",
	Export: datamap.Export{Section: "refunds", Omit: []string{"pseudonym"}},
	Erase:  []datamap.Erase{datamap.Pseudonymise(datamap.AnonymisePayments, "reason = ''", "provider_id = ''")},
	Merge:  datamap.Move,
}

// Refund is money from one payment that went back: given back by the business, or taken back in a chargeback.
type Refund struct {
	ID          uuid.UUID  `json:"-"`
	CustomerID  *uuid.UUID `json:"-"`
	Pseudonym   *uuid.UUID `json:"pseudonym"`
	PaymentID   uuid.UUID  `json:"-"`
	OrderID     *uuid.UUID `json:"-"`
	Amount      int64      `json:"amount"`
	Method      Method     `json:"method" enum:"cash,bank,wallet,gift_card,provider"`
	Chargeback  bool       `json:"chargeback"`
	Status      Status     `json:"status" enum:"pending,completed,failed"`
	Reason      string     `json:"reason"`
	ProviderID  string     `json:"provider_id"`
	CompletedAt *time.Time `json:"completed_at"`
	FailedAt    *time.Time `json:"failed_at" doc:"A completed refund can still fail, and a chargeback be won"`
	CreatedAt   time.Time  `json:"created_at"`
	UpdatedAt   time.Time  `json:"updated_at"`
}

var refunds = audit.Rows[Refund]{
	Entity: "refund", Missing: fault.New(fault.NotFound, "Refund not found"),
	IDs: func(r *Refund) (uuid.UUID, uuid.UUID) { return r.ID, postgres.IDOf(r.CustomerID) },
}

// RefundsOf returns a payment's refunds and chargebacks, oldest first.
func RefundsOf(tx *postgres.Tx, paymentID uuid.UUID) ([]Refund, error) {
	return postgres.All[Refund](tx.Where("payment_id = ?", paymentID).Order("id"))
}

// Refundable returns how much of a payment has not gone back yet.
func Refundable(tx *postgres.Tx, p *Payment) (int64, error) {
	if p.Status != Completed {
		return 0, nil
	}
	refunded, err := postgres.Value[int64](tx.Raw(`
		SELECT coalesce(sum(amount), 0)::bigint FROM refunds WHERE payment_id = ? AND status <> 'failed'`, p.ID))
	if err != nil {
		return 0, err
	}
	return max(0, p.Amount-refunded), nil
}

// AddRefund stores a new refund of a locked payment.
func AddRefund(tx *postgres.Tx, p *Payment, r *Refund) error {
	r.ID, r.CustomerID, r.PaymentID, r.OrderID = postgres.NewID(), p.CustomerID, p.ID, p.OrderID
	if r.Status == Completed {
		r.CompletedAt = cmp.Or(r.CompletedAt, &tx.Now)
	}
	if err := refunds.Create(tx, r); err != nil {
		return err
	}
	verb := "refunded"
	if r.Chargeback {
		verb = "disputed"
	}
	change := audit.Change{Entity: rows.Entity, Verb: verb, ID: p.ID, CustomerID: *p.CustomerID, After: r}
	return audit.Record(tx, change)
}

// AdvanceRefund stores what the provider says of a refund.
func AdvanceRefund(tx *postgres.Tx, r *Refund, providerID string, status Status) error {
	r.ProviderID, r.Status = providerID, status
	switch status {
	case Completed:
		r.CompletedAt = &tx.Now
	case Failed:
		r.FailedAt = &tx.Now
	default:
		return refunds.Save(tx, r, "submitted")
	}
	return refunds.Save(tx, r, string(status))
}
