package model

import "slices"

// Method is a way to pay.
type Method string

// The methods.
const (
	ByWallet  Method = "wallet"
	ByCard    Method = "card"
	ByInvoice Method = "invoice"
	ByBank    Method = "bank"
	ByCash    Method = "cash"
)

// SmallestCharge is Stripe's minimum. A membership's order for less overdraws the wallet instead.
const SmallestCharge = 50

// Order is one charge.
type Order struct {
	Buyer    *Person
	Item     string
	Total    int64
	PlacedOn Day

	cancelled, writtenOff bool
	received, refunded    int64
	hasReceipt            bool
	dueOn, remindedOn     Day // of its invoice, if it has one
	lastDay               Day // of the period that it is for
}

// Due returns what has not been paid.
func (o *Order) Due() int64 { return o.Total - o.received }

func (o *Order) paid() bool { return o.Due() == 0 }

// Open reports whether the order is still owed.
func (o *Order) Open() bool { return !o.paid() && !o.cancelled && !o.writtenOff }

// OpenInvoice reports whether the order is still owed, and has been invoiced.
func (o *Order) OpenInvoice() bool { return o.Open() && o.dueOn != 0 }

func (o *Order) status() string {
	switch {
	case o.cancelled:
		return "cancelled"
	case o.writtenOff:
		return "written_off"
	case !o.paid():
		return "open"
	case o.refunded == o.Total:
		return "refunded"
	}
	return "paid"
}

func (s *Studio) order(buyer *Person, item string, total int64) *Order {
	o := &Order{Buyer: buyer, Item: item, Total: total, PlacedOn: s.Today}
	s.Orders = append(s.Orders, o)
	return o
}

// pay tries to collect what is due, and reports whether it did.
func (s *Studio) pay(o *Order, by Method) bool {
	switch due := o.Due(); {
	case by == ByBank, by == ByCash:
	case by == ByWallet && o.Buyer.Wallet >= due, by == ByCard && due < SmallestCharge:
		o.Buyer.Wallet -= due
	case by == ByCard && o.Buyer.Card == Works:
		s.cardCharges = append(s.cardCharges, due)
	default:
		return false
	}
	s.receive(o, o.Due())
	return true
}

func (s *Studio) receive(o *Order, amount int64) {
	if o.received += amount; o.paid() && !o.hasReceipt {
		o.hasReceipt = true
		s.send(o.Buyer.Email, "receipt", o.Total)
	}
}

// buy sells something for money from the wallet. It returns nil if there is too little.
func (s *Studio) buy(buyer *Person, item string, price int64) *Order {
	if buyer.Wallet < price {
		return nil
	}
	o := s.order(buyer, item, price)
	s.pay(o, ByWallet)
	return o
}

func (o *Order) refundToWallet(amount int64) {
	o.refunded += amount
	o.Buyer.Wallet += amount
}

// Invoice sells something that is no product, to be paid later.
func (s *Studio) Invoice(buyer *Person, total int64) *Order {
	o := s.order(buyer, "", total)
	s.invoice(o)
	return o
}

func (s *Studio) invoice(o *Order) {
	o.dueOn = s.Today + PaymentDays
	s.send(o.Buyer.Email, "invoice", o.Total)
}

// remind sends one reminder for each invoice that has reached a day of the schedule since its last.
func (s *Studio) remind() {
	for _, o := range s.Orders {
		reached := slices.ContainsFunc(ReminderDays, func(days int) bool {
			return o.remindedOn < o.dueOn+Day(days) && o.dueOn+Day(days) <= s.Today
		})
		if o.OpenInvoice() && reached {
			o.remindedOn = s.Today
			s.send(o.Buyer.Email, "invoice_reminder", o.Due())
		}
	}
}

// Charge sells something that is no product, and charges a card that works.
func (s *Studio) Charge(buyer *Person, total int64) *Order {
	o := s.order(buyer, "", total)
	s.pay(o, ByCard)
	return o
}

// GiveUp records a sale that was cancelled because its charge failed.
func (s *Studio) GiveUp(buyer *Person, total int64) { s.order(buyer, "", total).cancelled = true }

// RefundDisputed pays an order back once, although a dispute overtakes its refund: through the buyer's bank, or into
// their wallet if the studio wins.
func (*Studio) RefundDisputed(o *Order, won bool) {
	if o.refunded = o.Total; won {
		o.Buyer.Wallet += o.Total
	}
}

// WriteOff gives up on an open invoice. Its membership goes on as if it had been paid.
func (s *Studio) WriteOff(o *Order) {
	o.writtenOff = true
	s.reviewAll()
}
