package checkout

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
)

// WriteOffRequest asks for an invoice to be written off.
type WriteOffRequest struct {
	Reason string `json:"reason,omitempty"`
}

// WriteOff gives up on what is still owed on an order's invoice, and books it as a loss. What was paid stays paid, and
// the customer keeps what they have. Asking again changes nothing.
func (s *Service) WriteOff(tx *postgres.Tx, orderID uuid.UUID, r WriteOffRequest) error {
	reason, err := text.Line("reason", 500)(r.Reason)
	if err != nil {
		return err
	}
	return s.onOrder(tx, orderID, func(o *order.Order) error {
		if o.Status == order.WrittenOff {
			return nil
		}
		if err := checkWriteOff(tx, o); err != nil {
			return err
		}
		if err := deliverPartlyPaid(tx, o); err != nil {
			return err
		}
		if err := invoice.WriteOffUpTo(tx, o, o.Total-o.Paid, reason); err != nil {
			return fmt.Errorf("book the loss: %w", err)
		}
		o.Status = order.WrittenOff
		return order.Save(tx, o, "written_off")
	})
}

func checkWriteOff(tx *postgres.Tx, o *order.Order) error {
	if o.Status != order.Open {
		return fault.New(fault.Conflict, "This order is already %s", o.Status)
	}
	if _, err := invoice.OfOrder(tx, o.ID); errors.Is(err, invoice.ErrNotFound) {
		return fault.New(fault.Conflict, "This order has no invoice to write off: cancel it instead")
	} else if err != nil {
		return fmt.Errorf("read the invoice: %w", err)
	}
	rest, err := uncovered(tx, o)
	if err != nil {
		return err
	}
	if rest != o.Due() {
		return errUnderWay
	}
	return nil
}

// deliverPartlyPaid hands over a pass that has been waiting for the rest of its price. If nothing was paid for it,
// nothing has been lost. A gift card is money, so it is never issued for less than it is worth.
func deliverPartlyPaid(tx *postgres.Tx, o *order.Order) error {
	if o.ProductID == nil || o.PaidAt != nil {
		return nil
	}
	bought, err := product.Get(tx, *o.ProductID)
	if err != nil {
		return fmt.Errorf("read the product: %w", err)
	}
	if bought.Kind != product.Pass && bought.Kind != product.GiftCard {
		return nil
	}
	if _, err := pass.OfOrder(tx, o.ID); !errors.Is(err, pass.ErrNotFound) {
		return err // it came with the invoice
	}
	if o.Paid == 0 || bought.Kind == product.GiftCard {
		return fault.New(fault.Conflict, "Nothing has been handed over for this order: cancel it instead")
	}
	recipientID := o.RecipientID
	o.PaidAt, o.RecipientID = &tx.Now, nil
	return handOver(tx, o, recipientID)
}

// ReverseWriteOff makes what was written off of an order owed again. Asking again changes nothing.
func (s *Service) ReverseWriteOff(tx *postgres.Tx, orderID uuid.UUID) error {
	return s.onOrder(tx, orderID, func(o *order.Order) error {
		if o.WrittenOff == 0 && o.Status != order.Open {
			return fault.New(fault.Conflict, "This order is already %s", o.Status)
		}
		return oweAgain(tx, o, o.WrittenOff)
	})
}

// reopenWrittenOff makes room for money that arrives after all. The rest stays written off.
func reopenWrittenOff(tx *postgres.Tx, o *order.Order, t Tender) error {
	if o.Status != order.WrittenOff || tx.Actor.Role == actor.Customer {
		return nil
	}
	amount, err := money.AmountBetween("amount", 1, o.WrittenOff)(cmp.Or(t.Amount, o.WrittenOff))
	if err != nil {
		return err
	}
	return oweAgain(tx, o, amount)
}

func oweAgain(tx *postgres.Tx, o *order.Order, amount int64) error {
	if amount == 0 {
		return nil
	}
	if err := invoice.WriteOffUpTo(tx, o, o.WrittenOff-amount, ""); err != nil {
		return fmt.Errorf("take the write-off back: %w", err)
	}
	o.Status = order.Open
	return order.Save(tx, o, "reopened")
}

// trimWriteOff takes back what is no loss any more: a chargeback was won, or a credit note cancels the invoice.
func trimWriteOff(tx *postgres.Tx, o *order.Order) error {
	unpaid := max(0, o.Total-o.Paid)
	if o.Status == order.Cancelled {
		unpaid = 0
	}
	return invoice.WriteOffUpTo(tx, o, min(o.WrittenOff, unpaid), "")
}
