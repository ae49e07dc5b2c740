package checkout

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// RefundRequest asks for money to go back.
type RefundRequest struct {
	Amount   int64  `json:"amount,omitempty" doc:"In minor units. By default all that is left, or the unused part of a pass or gift card."`
	ToWallet bool   `json:"to_wallet,omitempty" doc:"Instead of the way it came"`
	Reason   string `json:"reason,omitempty"`
	TakeBack bool   `json:"take_back,omitempty" doc:"Revoke the pass or cancel the booking although the amount is only a part. Otherwise a part is a discount."`

	// unattended means that nobody is there to hand over cash or make a transfer.
	unattended bool
}

var errNothingToRefund = fault.New(fault.Conflict, "Nothing is left to refund")

// Refund gives back money that was paid for an order, and takes back what that money had bought.
func (s *Service) Refund(tx *postgres.Tx, orderID uuid.UUID, r RefundRequest) error {
	return s.onOrder(tx, orderID, func(o *order.Order) (err error) {
		if o.Status == order.Open {
			return fault.New(fault.Conflict, "An order that is still open is cancelled, not refunded")
		}
		left := o.Paid - o.Refunded
		if left <= 0 {
			return errNothingToRefund
		}
		if _, err := money.AmountBetween("amount", 1, left)(cmp.Or(r.Amount, left)); err != nil {
			return err
		}
		r.Amount, err = reclaimPurchase(tx, o, r, left)
		if err != nil {
			return err
		}
		if r.Amount == 0 {
			return errNothingToRefund
		}
		return s.refundOrder(tx, o, r)
	})
}

// Unused returns what a refund of an order is by default: the part of its pass or gift card that has not been used, or
// else all that is left. Credits of bookings that lie ahead count as unused, since a refund cancels those.
func Unused(tx *postgres.Tx, o *order.Order) (unused int64, err error) {
	unused = o.Paid - o.Refunded
	err = tx.AsSystem(func() error {
		if card, err := giftcard.OfOrder(tx, o.ID); err == nil {
			unused = min(unused, card.Balance)
			return nil
		} else if !errors.Is(err, giftcard.ErrNotFound) {
			return fmt.Errorf("read the gift card: %w", err)
		}
		p, err := pass.OfOrder(tx, o.ID)
		if errors.Is(err, pass.ErrNotFound) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("read the pass: %w", err)
		}
		coming, err := booking.ComingOnPass(tx, p.ID)
		if err != nil {
			return fmt.Errorf("list the pass's bookings: %w", err)
		}
		credits := int64(p.CreditsLeft + len(coming))
		unused = min(unused, money.Share(o.Total-o.Refunded, credits, int64(p.CreditsTotal)))
		return nil
	})
	return unused, err
}

// reclaimPurchase undoes as much of a purchase as a refund stands for, and returns the refund's amount. A given amount
// that is only a part counts as a later discount, unless the request says to take the purchase back.
func reclaimPurchase(tx *postgres.Tx, o *order.Order, r RefundRequest, left int64) (int64, error) {
	unused, err := Unused(tx, o)
	if err != nil {
		return 0, err
	}
	amount := cmp.Or(r.Amount, unused)
	if discount := r.Amount != 0 && r.Amount < left && !r.TakeBack; !discount {
		if err := releaseBought(tx, o); err != nil {
			return 0, err
		}
	}
	return reclaimGiftCard(tx, o, amount)
}

// reclaimGiftCard takes a refund off the gift card that an order bought, if any, and returns the refund's amount.
func reclaimGiftCard(tx *postgres.Tx, o *order.Order, amount int64) (int64, error) {
	card, err := giftcard.OfOrder(tx, o.ID)
	if errors.Is(err, giftcard.ErrNotFound) {
		return amount, nil
	}
	if err != nil {
		return 0, fmt.Errorf("read the gift card: %w", err)
	}
	if card.Balance == 0 {
		return 0, nil
	}
	return amount, giftcard.Withdraw(tx, card.ID, amount)
}

// revokeBought takes back what is left of the pass or gift card of an order that stays unpaid.
func revokeBought(tx *postgres.Tx, o *order.Order) error {
	p, err := pass.OfOrder(tx, o.ID)
	if err == nil {
		return revokePass(tx, p.ID)
	}
	if !errors.Is(err, pass.ErrNotFound) {
		return fmt.Errorf("read the pass: %w", err)
	}
	card, err := giftcard.OfOrder(tx, o.ID)
	if errors.Is(err, giftcard.ErrNotFound) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read the gift card: %w", err)
	}
	// The credit note posts the balance. Withdraw it first, or the books would also count it as revoked.
	if card.Balance > 0 {
		if err := giftcard.Withdraw(tx, card.ID, card.Balance); err != nil {
			return fmt.Errorf("empty the gift card: %w", err)
		}
	}
	return giftcard.Revoke(tx, card.ID)
}

// refundOrder spreads a refund over an order's payments, the last one first.
func (s *Service) refundOrder(tx *postgres.Tx, o *order.Order, r RefundRequest) error {
	payments, err := payment.OfOrder(tx, o.ID)
	if err != nil {
		return fmt.Errorf("list the payments: %w", err)
	}
	rest := r.Amount
	for i := 0; i < len(payments) && rest > 0; i++ {
		left, err := payment.Refundable(tx, &payments[i])
		if err != nil {
			return fmt.Errorf("sum the refunds: %w", err)
		}
		if left == 0 {
			continue
		}
		r.Amount = min(rest, left)
		if err := refundPayment(tx, &payments[i], r); err != nil {
			return err
		}
		rest -= r.Amount
	}
	return s.reconcile(tx, o)
}

// RefundPayment gives back all or part of a payment that belongs to no order.
func (s *Service) RefundPayment(tx *postgres.Tx, paymentID uuid.UUID, r RefundRequest) error {
	return s.onPayment(tx, paymentID, func(p *payment.Payment) error {
		if p.OrderID != nil {
			return fault.New(fault.Conflict, "This payment belongs to an order: refund the order")
		}
		left, err := payment.Refundable(tx, p)
		if err != nil {
			return fmt.Errorf("sum the refunds: %w", err)
		}
		if left == 0 {
			return errNothingToRefund
		}
		if r.Amount, err = money.AmountBetween("amount", 1, left)(cmp.Or(r.Amount, left)); err != nil {
			return err
		}
		if err := checkTopUpUnspent(tx, p, r.Amount); err != nil {
			return err
		}
		return refundPayment(tx, p, r)
	})
}

func refundPayment(tx *postgres.Tx, p *payment.Payment, r RefundRequest) (err error) {
	refund := &payment.Refund{Amount: r.Amount, Method: p.Method, Status: payment.Completed}
	if refund.Reason, err = text.Line("reason", 500)(r.Reason); err != nil {
		return err
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	switch {
	case r.ToWallet, r.unattended && (p.Method == payment.Cash || p.Method == payment.Bank),
		p.Method == payment.Provider && !settings.HasStripe():
		refund.Method = payment.Wallet
	case p.Method == payment.Provider:
		refund.Status = payment.Pending
	case p.Method == payment.GiftCard:
		restored, err := giftcard.Restore(tx, *p.GiftCardID, r.Amount)
		if err != nil {
			return fmt.Errorf("restore the gift card: %w", err)
		}
		if !restored {
			refund.Method = payment.Wallet
		}
	}
	if err := payment.AddRefund(tx, p, refund); err != nil {
		return fmt.Errorf("add the refund: %w", err)
	}
	switch refund.Method {
	case payment.Wallet:
		return wallet.Post(tx, *p.CustomerID, refund.Amount, wallet.Refund, refund.ID)
	case payment.Provider:
		return PaymentWorkflow.Start(tx, refund.ID, *p.CustomerID, outbox.RefTo(tx, p.ID))
	}
	return nil
}
