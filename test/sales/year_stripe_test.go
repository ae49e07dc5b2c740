package sales_test

import (
	"slices"
	"time"

	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/model"
)

// A card is a person's saved method.
type card struct {
	id       string
	atStripe JSON
}

func (y *year) saveCard(p *model.Person) {
	saved := card{id: y.stripe.save(y.Org, &kithtest.Customer{ID: p.ID}, goodCard)}
	id := kithtest.Query[string](y.T, y.Kith, "SELECT provider_id FROM payment_methods WHERE id = $1", saved.id)[0]
	y.stripe.do(func() { saved.atStripe = y.stripe.objects[id] })
	y.cards[p] = saved
}

// flipCard happens at the bank. Kith finds out when it next charges the card.
func (y *year) flipCard() bool {
	p := y.someone(func(p *model.Person) bool { return p.Card != model.NoCard })
	if p == nil {
		return false
	}
	next, behaviour := model.Declines, poorCard
	if p.Card == model.Declines {
		next, behaviour = model.Works, goodCard
	}
	y.note(p.Email, "has a card that works:", next == model.Works)
	p.Card = next
	y.stripe.do(func() { y.cards[p].atStripe["last4"] = behaviour })
	return true
}

// renewForAToken bills a period that costs less than Stripe takes.
func (y *year) renewForAToken() bool {
	m := y.running(func(m *model.Membership) bool { return m.PaysBy == model.ByCard && y.studio.Settled(m) })
	if m == nil {
		return false
	}
	y.charge(m, model.SmallestCharge-20)
	y.expect(y.studio.Renew(m), y.ask(m, "renew", JSON{}))
	y.charge(m, 7700)
	return true
}

// payingByCard returns someone whose card works, and who has no debt that a new card would be tried for.
func (y *year) payingByCard() *model.Person {
	return y.someone(func(p *model.Person) bool { return p.Card == model.Works && !y.owes(p) })
}

func (y *year) owes(p *model.Person) bool {
	return slices.ContainsFunc(y.studio.Orders, func(o *model.Order) bool { return o.Buyer == p && o.Open() })
}

// disputeRefund lets a dispute overtake a refund. That retires the card, so its holder saves it again.
func (y *year) disputeRefund() bool {
	p := y.payingByCard()
	if p == nil {
		return false
	}
	won := y.oneIn(2)
	y.note(p.Email, "disputes a charge that is being refunded, and loses:", won)
	orderID, paymentID := charge(y.Org, &kithtest.Customer{ID: p.ID}, y.cards[p].id)
	paid := await(y.Org, "payments", paymentID, "status", "completed").Get("data.attributes")
	y.studio.RefundDisputed(y.studio.Charge(p, paid.Get("amount").Int()), won)
	act(y.Org, "orders", orderID, "refund", JSON{}).Is(200)
	y.AdvanceTo(y.Now().Add(time.Minute))
	var refund, dispute JSON
	y.stripe.do(func() {
		refund = y.stripe.reversed[len(y.stripe.reversed)-1]
		dispute = y.stripe.add("dispute", JSON{
			"amount": refund["amount"], "status": "needs_response", "payment_intent": refund["payment_intent"],
		})
	})
	y.stripe.change(y.Org, refund["id"].(string),
		JSON{"status": "failed", "failure_reason": "charge_for_pending_refund_disputed"})
	y.AdvanceTo(y.Now().Add(time.Minute))
	y.stripe.change(y.Org, dispute["id"].(string), JSON{"status": map[bool]string{true: "won", false: "lost"}[won]})
	y.AdvanceTo(y.Now().Add(time.Minute))
	y.saveCard(p)
	return true
}

// loseCard deletes a customer in Stripe's dashboard. Their next charge fails, and they can save a card again.
func (y *year) loseCard() bool {
	p := y.payingByCard()
	if p == nil {
		return false
	}
	y.note(p.Email, "is deleted at Stripe")
	id := kithtest.Query[string](y.T, y.Kith, "SELECT provider_customer FROM payment_methods WHERE id = $1",
		y.cards[p].id)[0]
	y.stripe.do(func() { delete(y.stripe.objects, id) })
	orderID, paymentID := charge(y.Org, &kithtest.Customer{ID: p.ID}, y.cards[p].id)
	y.studio.GiveUp(p, await(y.Org, "payments", paymentID, "status", "failed").Get("data.attributes.amount").Int())
	act(y.Org, "orders", orderID, "cancel", JSON{}).Is(200)
	y.saveCard(p)
	return true
}
