package model

// The one gift card on offer.
const (
	GiftCardName  = "Voucher"
	GiftCardPrice = 8000
	GiftCardDays  = 30
)

// GiftCard is money that anyone can put into their wallet.
type GiftCard struct {
	ID, Code string

	balance int64
	lastDay Day
}

// SellGiftCard sells a card for cash.
func (s *Studio) SellGiftCard(buyer *Person) *GiftCard {
	s.pay(s.order(buyer, GiftCardName, GiftCardPrice), ByCash)
	s.send(buyer.Email, "gift_card", GiftCardPrice)
	card := &GiftCard{balance: GiftCardPrice, lastDay: s.Today + GiftCardDays - 1}
	s.GiftCards = append(s.GiftCards, card)
	return card
}

// Balance returns what a card is worth today.
func (s *Studio) Balance(card *GiftCard) int64 {
	if s.Today > card.lastDay {
		return 0
	}
	return card.balance
}

// Redeem moves money from a card into a wallet, and reports whether the card has that much.
func (s *Studio) Redeem(card *GiftCard, p *Person, amount int64) bool {
	if s.Balance(card) < amount {
		return false
	}
	card.balance -= amount
	p.Wallet += amount
	return true
}
