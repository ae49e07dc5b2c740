package checkout

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
)

// failedAtCheckout reports whether an order is for a pass or a gift card, and the card that came with it was not
// charged. Nothing has been handed over for such an order, so nothing is owed.
func failedAtCheckout(tx *postgres.Tx, o *order.Order) (bool, error) {
	unowed, err := CustomerMayCancel(tx, o)
	if err != nil || !unowed {
		return false, err
	}
	payments, err := payment.OfOrder(tx, o.ID)
	if err != nil {
		return false, fmt.Errorf("list the payments: %w", err)
	}
	return slices.ContainsFunc(payments, func(p payment.Payment) bool {
		failed := p.Status == payment.Failed || p.Status == payment.Cancelled
		return failed && p.Method == payment.Provider && p.CreatedAt.Equal(o.CreatedAt)
	}), nil
}

// dropDeclined cancels such an order when a payment for it has come to nothing.
func (s *Service) dropDeclined(tx *postgres.Tx, o *order.Order, p *payment.Payment) error {
	if p.Status == payment.Completed || o.Status != order.Open {
		return nil
	}
	failed, err := failedAtCheckout(tx, o)
	if err != nil || !failed {
		return err
	}
	err = s.cancelOrder(tx, o, RefundRequest{Reason: "payment failed", unattended: true})
	if errors.Is(err, errUnderWay) {
		return nil
	}
	return err
}

// reopenDeclined lets a caller pay such an order in another way, rather than place it again.
func reopenDeclined(tx *postgres.Tx, o *order.Order) error {
	if o.Status != order.Cancelled || o.Paid > 0 {
		return nil
	}
	failed, err := failedAtCheckout(tx, o)
	if err != nil || !failed {
		return err
	}
	o.Status = order.Open
	return order.Save(tx, o, "reopened")
}
