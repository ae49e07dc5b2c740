// Package checkout places, pays and refunds orders, covers bookings, bills memberships and follows payments at Stripe.
//
// An operation first reads what it is about as the actor, which is the check of their rights. It then
// works as the system under the paying customer's lock, since a sale also touches gift cards, a
// guardian's pass and the series of invoice numbers.
package checkout

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/stripe"
)

// PortalPath is the page on which customers pay what they owe.
const PortalPath = "/portal/payment"

// Service holds the operations.
type Service struct {
	DB      *postgres.DB
	Stripe  stripe.Config
	BaseURL string
}

// onOrder runs work as the system on an order that the actor may see, and then lets what the order
// bought catch up with it.
func (s *Service) onOrder(tx *postgres.Tx, id uuid.UUID, work func(*order.Order) error) error {
	o, err := order.Lock(tx, id)
	if err != nil {
		return err
	}
	return tx.AsSystem(func() error {
		before := o.Status
		if err := work(o); err != nil {
			return err
		}
		if o.MembershipID != nil {
			return s.followOrder(tx, o)
		}
		if o.Status != before && (o.Status == order.Refunded || o.Status == order.Cancelled) {
			return releaseBought(tx, o)
		}
		return nil
	})
}

// reconcile brings an order in line with its payments and refunds. It hands over what was bought the
// first time that the order is paid, and issues the documents that are missing.
func (s *Service) reconcile(tx *postgres.Tx, o *order.Order) error {
	totals, err := payment.TotalsOf(tx, o.ID)
	if err != nil {
		return fmt.Errorf("sum the payments: %w", err)
	}
	before := *o
	o.Paid, o.Refunded = totals.Paid, totals.Refunded
	if err := trimWriteOff(tx, o); err != nil {
		return fmt.Errorf("take the write-off back: %w", err)
	}
	credited := min(o.Total, o.Refunded-max(0, o.Paid-o.Total))
	switch {
	case o.Status == order.Cancelled:
		credited = o.Total
	case o.Paid+o.WrittenOff < o.Total:
		o.Status = order.Open
	case o.WrittenOff > 0:
		o.Status = order.WrittenOff
	case o.Refunded > 0 && o.Refunded >= o.Paid:
		o.Status = order.Refunded
	default:
		o.Status = order.Paid
	}
	firstPaid := o.Status == order.Paid && o.PaidAt == nil
	if firstPaid {
		o.PaidAt, o.RecipientID = &tx.Now, nil
	}
	if *o != before {
		if err := order.Save(tx, o, orderVerb(before.Status, o.Status)); err != nil {
			return fmt.Errorf("save the order: %w", err)
		}
	}
	if firstPaid {
		if err := s.fulfil(tx, o, before.RecipientID); err != nil {
			return fmt.Errorf("fulfil the order: %w", err)
		}
	}
	return invoice.Credit(tx, o, credited)
}

// orderVerb returns the verb under which a change to an order is audited.
func orderVerb(before, after order.Status) string {
	switch after {
	case before:
		return "updated"
	case order.Open:
		return "reopened"
	default:
		return string(after)
	}
}

func (s *Service) fulfil(tx *postgres.Tx, o *order.Order, recipientID *uuid.UUID) error {
	if err := handOver(tx, o, recipientID); err != nil {
		return err
	}
	if o.Total == 0 {
		return nil
	}
	return s.sendInvoice(tx, o)
}

// handOver grants the pass or issues the gift card that an order is for, if it is for one.
func handOver(tx *postgres.Tx, o *order.Order, recipientID *uuid.UUID) error {
	if o.ProductID == nil {
		return nil
	}
	bought, err := product.Get(tx, *o.ProductID)
	if err != nil {
		return fmt.Errorf("read the product: %w", err)
	}
	switch bought.Kind {
	case product.Pass:
		return grantPass(tx, o, bought, recipientID)
	case product.GiftCard:
		return issueGiftCard(tx, o, bought)
	}
	return nil
}

// grantPass hands a pass to the dependent whom it was bought for, or to the buyer if that record is gone.
func grantPass(tx *postgres.Tx, o *order.Order, bought *product.Product, recipientID *uuid.UUID) error {
	if _, err := pass.OfOrder(tx, o.ID); !errors.Is(err, pass.ErrNotFound) {
		return err // it came with the invoice
	}
	holderID := *cmp.Or(recipientID, o.CustomerID)
	if _, err := customer.Get(tx, holderID); errors.Is(err, customer.ErrNotFound) {
		holderID = *o.CustomerID
	} else if err != nil {
		return fmt.Errorf("read the holder: %w", err)
	}
	_, err := pass.Grant(tx, holderID, bought, pass.Terms{}, &o.ID)
	return err
}

func issueGiftCard(tx *postgres.Tx, o *order.Order, bought *product.Product) error {
	today, err := billing.Today(tx)
	if err != nil {
		return err
	}
	card, err := giftcard.Issue(tx, giftcard.Draft{
		Amount: o.Total, ExpiresOn: string(bought.LastDay(today)), CustomerID: o.CustomerID, OrderID: &o.ID,
	})
	if err != nil {
		return fmt.Errorf("issue the gift card: %w", err)
	}
	code, err := card.Reveal(tx)
	if err != nil {
		return fmt.Errorf("read the gift card's code: %w", err)
	}
	return notify(tx, *o.CustomerID, message.Draft{
		Template: "gift_card", Values: orderValues(o, o.Total, ""), Secrets: message.Values{"code": code},
	})
}

func (s *Service) sendInvoice(tx *postgres.Tx, o *order.Order) error {
	i, err := invoice.Issue(tx, o)
	if err != nil {
		return fmt.Errorf("issue the invoice: %w", err)
	}
	return notify(tx, *o.CustomerID, s.invoiceMessage(tx, o, i))
}

// Resend sends an invoice, a receipt or a credit note to its customer again.
func (s *Service) Resend(tx *postgres.Tx, invoiceID uuid.UUID) error {
	i, err := invoice.Get(tx, invoiceID)
	if err != nil {
		return err
	}
	return s.onOrder(tx, i.OrderID, func(o *order.Order) error {
		if o.Status == order.Cancelled && i.Kind == invoice.Bill {
			return fault.New(fault.Conflict, "This invoice was cancelled: send its credit note instead")
		}
		if o.Status == order.WrittenOff && i.Kind == invoice.Bill {
			return fault.New(fault.Conflict, "This invoice was written off: reverse that before you send it again")
		}
		if err := send(tx, *o.CustomerID, s.invoiceMessage(tx, o, i)); err != nil {
			return err
		}
		return audit.Record(tx, audit.Change{Entity: "invoice", Verb: "resent", ID: i.ID, CustomerID: *o.CustomerID})
	})
}

// ExpireDue writes off one batch of the passes and gift cards that have run out, and returns how many.
func ExpireDue(tx *postgres.Tx) (int, error) {
	const batch = 200
	passes, err := pass.ExpireDue(tx, batch)
	if err != nil {
		return 0, err
	}
	cards, err := giftcard.ExpireDue(tx, batch)
	return passes + cards, err
}
