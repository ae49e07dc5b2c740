package model

// Transfer is money that has come in at the bank for an order.
type Transfer struct {
	Order     *Order
	Amount    int64
	Reference string

	day      Day
	toWallet int64
	reversed bool
}

// Transfer pays an open order at the bank, in part or in full. What is not owed goes to the wallet.
func (s *Studio) Transfer(o *Order, amount int64) *Transfer {
	t := &Transfer{Order: o, Amount: amount, day: s.Today, toWallet: max(0, amount-o.Due())}
	s.Transfers = append(s.Transfers, t)
	o.Buyer.Wallet += t.toWallet
	s.receive(o, amount-t.toWallet)
	s.reviewAll()
	return t
}

// Reversible reports whether a transfer of an earlier day's statement still pays for a customer's order.
func (s *Studio) Reversible(t *Transfer) bool {
	o := t.Order
	return t.Reference != "" && t.day < s.Today && !t.reversed && o.refunded == 0 && !o.writtenOff &&
		o.Buyer.State == Present
}

// Reverse takes a transfer back. Its invoice is owed again, and may be overdue at once.
func (s *Studio) Reverse(t *Transfer) {
	t.reversed = true
	t.Order.received -= t.Amount - t.toWallet
	t.Order.Buyer.Wallet -= t.toWallet
	s.reviewAll()
	s.remind()
}

// OpenItems returns what is owed on invoices.
func (s *Studio) OpenItems() (sum int64) {
	for _, o := range s.Orders {
		if o.OpenInvoice() {
			sum += o.Due()
		}
	}
	return sum
}
