package model

// Method is a way to pay.
type Method string

// The methods.
const (
	ByWallet  Method = "wallet"
	ByCard    Method = "card"
	ByInvoice Method = "invoice"
	ByBank    Method = "bank"
)

// Order is one charge.
type Order struct {
	Buyer    *Person
	Item     string
	Total    int64
	PlacedOn Day

	paid, cancelled bool
	writtenOff      bool
	refunded        int64
	dueOn           Day // of its invoice, if it has one
	lastDay         Day // of the period that it is for
}

// Open reports whether the order is still owed.
func (o *Order) Open() bool { return !o.paid && !o.cancelled && !o.writtenOff }

// OpenInvoice reports whether the order is still owed, and has been invoiced.
func (o *Order) OpenInvoice() bool { return o.Open() && o.dueOn != 0 }

func (o *Order) status() string {
	switch {
	case o.cancelled:
		return "cancelled"
	case o.writtenOff:
		return "written_off"
	case !o.paid:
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

// pay tries to collect an order, and reports whether it did.
func (s *Studio) pay(o *Order, by Method) bool {
	switch {
	case by == ByBank:
	case by == ByWallet && o.Buyer.Wallet >= o.Total:
		o.Buyer.Wallet -= o.Total
	case by == ByCard && o.Buyer.Card == Works:
		s.cardCharges = append(s.cardCharges, o.Total)
	default:
		return false
	}
	o.paid = true
	s.send(o.Buyer.Email, "receipt", o.Total)
	return true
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

// Transfer pays an open order at the bank.
func (s *Studio) Transfer(o *Order) {
	s.pay(o, ByBank)
	for _, m := range s.Memberships {
		s.review(m)
	}
}

// Invoice sells something that is no product, to be paid later.
func (s *Studio) Invoice(buyer *Person, total int64) *Order {
	o := s.order(buyer, "", total)
	o.dueOn = s.Today + PaymentDays
	s.send(buyer.Email, "invoice", total)
	return o
}

// WriteOff gives up on an open invoice. Its membership goes on as if it had been paid.
func (s *Studio) WriteOff(o *Order) {
	o.writtenOff = true
	for _, m := range s.Memberships {
		s.review(m)
	}
}
