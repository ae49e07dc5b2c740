package checkout

import (
	"cmp"
	"errors"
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
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// byInvoice is no payment, but the promise of one.
const byInvoice payment.Method = "invoice"

// How long a payment at Stripe waits for a customer who is present, and for one who has to be told.
const (
	patienceInPerson = time.Hour
	patienceByNotice = 72 * time.Hour
)

// Tender is one way of paying all or part of an order.
type Tender struct {
	Method          payment.Method `json:"method,omitempty" doc:"wallet, gift_card or provider; for staff also cash, bank, and at checkout invoice"`
	Amount          int64          `json:"amount,omitempty" doc:"In minor units. By default the rest, or as much of it as a gift card has."`
	GiftCardCode    string         `json:"gift_card_code,omitempty"`
	PaymentMethodID *uuid.UUID     `json:"payment_method_id,omitempty" doc:"A saved method. Without one the customer completes the payment with Stripe's library."`
	Description     string         `json:"description,omitempty"`

	// Expected records cash or a transfer that has not arrived yet.
	Expected bool `json:"-"`
}

// Pay takes one payment towards an open order.
func (s *Service) Pay(tx *postgres.Tx, orderID uuid.UUID, tender Tender) (p *payment.Payment, err error) {
	err = s.onOrder(tx, orderID, func(o *order.Order) error {
		p, err = s.take(tx, o, tender)
		return err
	})
	return p, err
}

// take never accepts more than is neither paid nor under way. That is what keeps a payment at the
// desk from doubling a charge whose outcome is not known yet.
func (s *Service) take(tx *postgres.Tx, o *order.Order, t Tender) (*payment.Payment, error) {
	methods := []payment.Method{payment.Wallet, payment.GiftCard, payment.Provider}
	if tx.Actor.Role != actor.Customer {
		methods = append(methods, payment.Cash, payment.Bank)
	}
	_, methodErr := text.OneOf("method", methods...)(t.Method)
	rest, err := uncovered(tx, o)
	switch {
	case methodErr != nil, err != nil:
		return nil, fault.First(methodErr, err)
	case o.Status != order.Open:
		return nil, fault.New(fault.Conflict, "This order is already %s", o.Status)
	case rest < o.Due() && rest < max(1, t.Amount):
		return nil, errUnderWay
	}
	p := &payment.Payment{
		OrderID: &o.ID, CustomerCode: o.CustomerCode, Method: t.Method, Amount: cmp.Or(t.Amount, rest), Status: payment.Completed, Description: t.Description,
	}
	if _, err := money.Between("amount", 1, rest)(p.Amount); err != nil {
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
	}
	if err != nil {
		return nil, err
	}
	if err := payment.Add(tx, *o.CustomerID, p); err != nil {
		return nil, err
	}
	switch t.Method {
	case payment.Wallet:
		err = wallet.Post(tx, *o.CustomerID, -p.Amount, wallet.Purchase, p.ID)
	case payment.Provider:
		err = PaymentWorkflow.Start(tx, p.ID, *o.CustomerID, outbox.RefTo(tx, p.ID))
	}
	if err != nil {
		return nil, err
	}
	return p, s.recount(tx, o)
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
	if settings, err := billing.Current(tx); err != nil || !settings.HasStripe() {
		return fault.First(err, billing.ErrNoStripe)
	}
	p.Status, p.PaymentMethodID, p.ExpiresAt = payment.Pending, t.PaymentMethodID, new(tx.Now.Add(patienceInPerson))
	if t.PaymentMethodID == nil {
		return nil
	}
	p.ExpiresAt = new(tx.Now.Add(patienceByNotice))
	method, err := payment.Methods.Get(tx, *t.PaymentMethodID)
	if errors.Is(err, payment.ErrNoMethod) || err == nil && (method.CustomerID != customerID || method.Status != payment.Usable) {
		return fault.Field("payment_method_id", "payment_method_id must name an active method of the customer who pays")
	}
	return err
}

// onPayment runs work as the system on a payment that the actor may see, and then lets its order follow.
func (s *Service) onPayment(tx *postgres.Tx, id uuid.UUID, work func(*payment.Payment) error) error {
	p, err := payment.Lock(tx, id)
	if err != nil {
		return err
	}
	if p.OrderID == nil {
		return tx.AsSystem(func() error { return work(p) })
	}
	return s.onOrder(tx, *p.OrderID, func(o *order.Order) error {
		wasOpen := p.Status.Open()
		if err := work(p); err != nil {
			return err
		}
		if err := s.recount(tx, o); err != nil || !wasOpen || p.Status.Open() || o.ServiceID == nil {
			return err
		}
		return s.settleBooking(tx, o, p)
	})
}

// SetPaymentStatus moves an open payment on. One at Stripe can only be called off, and stays open
// until Stripe has confirmed that.
func (s *Service) SetPaymentStatus(tx *postgres.Tx, id uuid.UUID, status payment.Status) error {
	return s.onPayment(tx, id, func(p *payment.Payment) error {
		switch {
		case p.Method != payment.Provider || !p.Status.Open() || p.Status == status:
			return payment.Advance(tx, p, status)
		case status != payment.Cancelled || p.Status == payment.Processing:
			return fault.New(fault.Conflict, "Stripe decides the outcome of this payment; only a pending one can be cancelled")
		}
		return callOff(tx, p)
	})
}

// CallOff cancels a payment that waits for its customer at Stripe.
func (s *Service) CallOff(tx *postgres.Tx, id uuid.UUID) error {
	if p, err := payment.Get(tx, id); err != nil || p.Method != payment.Provider {
		return fault.First(err, fault.New(fault.Conflict, "Only an online payment can be cancelled here"))
	}
	return s.SetPaymentStatus(tx, id, payment.Cancelled)
}

func callOff(tx *postgres.Tx, p *payment.Payment) error {
	p.ExpiresAt = &tx.Now
	if p.ProviderID == "" {
		// Nothing is charged before its ID is stored, under the lock that the caller holds.
		return payment.Advance(tx, p, payment.Cancelled)
	}
	return fault.First(payment.Save(tx, p, "cancellation_requested"), PaymentWorkflow.Signal(tx, p.ID))
}
