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
	refunded        int64
	dueOn           Day // of its invoice, if it has one
	lastDay         Day // of the period that it is for
}

// Open reports whether the order is still owed.
func (o *Order) Open() bool { return !o.paid && !o.cancelled }

func (o *Order) status() string {
	switch {
	case o.cancelled:
		return "cancelled"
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
