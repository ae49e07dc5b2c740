package checkout

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// byInvoice is not a payment method: it asks for an invoice, to be paid later.
const byInvoice payment.Method = "invoice"

// How long a payment at Stripe waits for a customer who is present, and for one who has to be told.
const (
	timeoutPresent = time.Hour
	timeoutAbsent  = 72 * time.Hour
)

// Tender is one way of paying all or part of an order.
type Tender struct {
	Method          payment.Method `json:"method,omitempty" doc:"wallet, gift_card or provider; for staff also cash, bank, and at checkout invoice"`
	Amount          int64          `json:"amount,omitempty" doc:"In minor units. By default the rest, or as much of it as a gift card has."`
	GiftCardCode    string         `json:"gift_card_code,omitempty"`
	PaymentMethodID *uuid.UUID     `json:"payment_method_id,omitempty" doc:"A saved method. Without one the customer completes the payment with Stripe's library."`
	Description     string         `json:"description,omitempty"`
	PaidOn          string         `json:"paid_on,omitempty" doc:"For cash and bank: the day on which the money arrived. Today by default"`

	// Expected records cash or a transfer that has not arrived yet.
	Expected bool `json:"-"`
	// IfNeeded leaves it out at checkout if the tenders before it have paid everything.
	IfNeeded bool `json:"-"`

	transferID *uuid.UUID
	// overdraws lets it take a wallet below its limit.
	overdraws bool
	// lost marks one that staff had recorded before a restore.
	lost bool
}

// Pay takes one payment towards an open order, or from staff towards one that was written off.
func (s *Service) Pay(tx *postgres.Tx, orderID uuid.UUID, tender Tender) (p *payment.Payment, err error) {
	err = s.onOrder(tx, orderID, func(o *order.Order) error {
		if err := reopenDeclined(tx, o); err != nil {
			return err
		}
		if err := reopenWrittenOff(tx, o, tender); err != nil {
			return err
		}
		p, err = s.takePayment(tx, o, tender)
		return err
	})
	return p, err
}

// takePayment records one payment. It accepts no more than what is neither paid nor under way, so a payment at the desk
// cannot double a charge whose outcome is not known yet.
func (s *Service) takePayment(tx *postgres.Tx, o *order.Order, t Tender) (*payment.Payment, error) {
	methods := []payment.Method{payment.Wallet, payment.GiftCard, payment.Provider}
	if tx.Actor.Role != actor.Customer || t.lost {
		methods = append(methods, payment.Cash, payment.Bank)
	}
	if _, err := text.OneOf("method", methods...)(t.Method); err != nil {
		return nil, err
	}
	rest, err := uncovered(tx, o)
	if err != nil {
		return nil, err
	}
	switch {
	case o.Status != order.Open:
		return nil, fault.New(fault.Conflict, "This order is already %s", o.Status)
	case rest < o.Due() && rest < max(1, t.Amount):
		return nil, errUnderWay
	}
	p := &payment.Payment{
		OrderID:      &o.ID,
		CustomerCode: o.CustomerCode,
		Method:       t.Method,
		Amount:       cmp.Or(t.Amount, rest),
		Status:       payment.Completed,
		Description:  t.Description,
		TransferID:   t.transferID,
	}
	if _, err := money.AmountBetween("amount", 1, rest)(p.Amount); err != nil {
		return nil, err
	}
	switch t.Method {
	case payment.GiftCard:
		err = takeGiftCard(tx, p, t)
	case payment.Provider:
		err = prepareCharge(tx, *o.CustomerID, p, t)
	case payment.Cash, payment.Bank:
		if t.Expected {
			p.Status = payment.Pending
		}
		p.CompletedAt, err = payment.Arrival(tx, t.PaidOn)
	}
	if err != nil {
		return nil, err
	}
	if err := payment.Add(tx, *o.CustomerID, p); err != nil {
		return nil, fmt.Errorf("add the payment: %w", err)
	}
	switch t.Method {
	case payment.Wallet:
		post := wallet.Post
		if t.overdraws {
			post = wallet.Overdraw
		}
		err = post(tx, *o.CustomerID, -p.Amount, wallet.Purchase, p.ID)
	case payment.Provider:
		err = paymentWorkflowFor(tx).Start(tx, p.ID, *o.CustomerID, outbox.RefTo(tx, p.ID))
	}
	if err != nil {
		return nil, err
	}
	return p, s.reconcile(tx, o)
}

func takeGiftCard(tx *postgres.Tx, p *payment.Payment, t Tender) error {
	card, err := giftcard.ByCode(tx, t.GiftCardCode)
	if err != nil {
		return err
	}
	p.GiftCardID, p.Amount = &card.ID, cmp.Or(t.Amount, min(p.Amount, card.Balance))
	return giftcard.Spend(tx, card.ID, p.Amount)
}

func prepareCharge(tx *postgres.Tx, customerID uuid.UUID, p *payment.Payment, t Tender) error {
	settings, err := billing.Current(tx)
	if err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	if !settings.HasStripe() {
		return billing.ErrNoStripe
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	if least := stripe.Minimum(o.Currency); p.Amount > 0 && p.Amount < least {
		return fault.Field("amount", "An online payment must be at least %s", money.Format(least, o.Currency))
	}
	p.Status, p.PaymentMethodID = payment.Pending, t.PaymentMethodID
	p.ExpiresAt = new(tx.Now.Add(timeoutPresent))
	if t.PaymentMethodID == nil {
		return nil
	}
	p.ExpiresAt = new(tx.Now.Add(timeoutAbsent))
	method, err := payment.Methods.Get(tx, *t.PaymentMethodID)
	if errors.Is(err, payment.ErrNoMethod) {
		return errUnusableMethod
	}
	if err != nil {
		return fmt.Errorf("read the saved method: %w", err)
	}
	if method.CustomerID != customerID || method.Status != payment.Usable {
		return errUnusableMethod
	}
	if !stripe.Takes(method.Type, p.Amount) {
		return fault.Field("payment_method_id", "This payment method does not take so large an amount")
	}
	return nil
}

var errUnusableMethod = fault.Field("payment_method_id",
	"payment_method_id must name an active method of the customer who pays")

// onPayment runs work as the system on a payment that the actor may see, and then lets its order follow.
func (s *Service) onPayment(tx *postgres.Tx, id uuid.UUID, work func(*payment.Payment) error) error {
	p, err := payment.Lock(tx, id)
	if err != nil {
		return err
	}
	if p.OrderID == nil {
		return tx.AsSystem(func() error {
			if err := work(p); err != nil {
				return err
			}
			return settleTopUp(tx, p)
		})
	}
	return s.onOrder(tx, *p.OrderID, func(o *order.Order) error {
		wasOpen := p.Status.Open()
		if err := work(p); err != nil {
			return err
		}
		if err := s.reconcile(tx, o); err != nil {
			return err
		}
		switch justEnded := wasOpen && !p.Status.Open(); {
		case !justEnded:
			return nil
		case o.ServiceID == nil:
			return s.dropDeclined(tx, o, p)
		}
		return s.settleBooking(tx, o, p)
	})
}

// SetPaymentStatus changes the status of an open payment. One at Stripe can only be cancelled, and stays open until
// Stripe has confirmed that.
func (s *Service) SetPaymentStatus(tx *postgres.Tx, id uuid.UUID, status payment.Status) error {
	return s.onPayment(tx, id, func(p *payment.Payment) error {
		switch {
		case p.Method != payment.Provider || !p.Status.Open() || p.Status == status:
			return payment.Advance(tx, p, status)
		case status != payment.Cancelled || p.Status == payment.Processing:
			return fault.New(fault.Conflict,
				"Stripe decides the outcome of this payment; only a pending one can be cancelled")
		}
		return cancelAtStripe(tx, p)
	})
}

// CancelOnlinePayment cancels a payment that waits for its customer at Stripe.
func (s *Service) CancelOnlinePayment(tx *postgres.Tx, id uuid.UUID) error {
	p, err := payment.Get(tx, id)
	if err != nil {
		return err
	}
	if p.Method != payment.Provider {
		return fault.New(fault.Conflict, "Only an online payment can be cancelled here")
	}
	return s.SetPaymentStatus(tx, id, payment.Cancelled)
}

func cancelAtStripe(tx *postgres.Tx, p *payment.Payment) error {
	p.ExpiresAt = &tx.Now
	if p.ProviderID == "" {
		// Nothing is charged before its ID is stored, under the lock that the caller holds.
		return payment.Advance(tx, p, payment.Cancelled)
	}
	if err := payment.Save(tx, p, "cancellation_requested"); err != nil {
		return fmt.Errorf("save the payment: %w", err)
	}
	return PaymentWorkflow.SignalThat(tx, p.ID, "cancellation_requested")
}
