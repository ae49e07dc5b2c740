package sales_test

import (
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/model"
)

func (y *year) transfer() bool {
	return y.transferFor((*model.Order).Open, func(due int64) int64 { return due })
}

func (y *year) transferPart() bool {
	large := func(o *model.Order) bool { return o.OpenInvoice() && o.Due() > 1000 }
	return y.transferFor(large, func(due int64) int64 { return due / 3 })
}

func (y *year) transferTooMuch() bool {
	return y.transferFor((*model.Order).OpenInvoice, func(due int64) int64 { return due + 1205 })
}

// transferFor pays an order that fits. Staff enter the payment by hand if it has no invoice.
func (y *year) transferFor(fits func(*model.Order) bool, amountFor func(due int64) int64) bool {
	o := oneOf(y, y.studio.Orders, func(o *model.Order) bool { return fits(o) && o.Buyer.State == model.Present })
	if o == nil {
		return false
	}
	orders := y.all("orders")
	i := slices.IndexFunc(orders, func(r gjson.Result) bool {
		return holder(r) == o.Buyer.ID && attribute(r, "status").Str == "open" &&
			attribute(r, "total").Int() == o.Total && attribute(r, "paid").Int() == o.Total-o.Due() &&
			dayOf(attribute(r, "created_at")) == o.PlacedOn
	})
	id := orders[i].Get("id").Str
	y.note(o.Buyer.Email, "transfers", amountFor(o.Due()), "of", o.Due())
	t := y.studio.Transfer(o, amountFor(o.Due()))
	t.Reference = y.Get("/api/v1/orders/" + id + "/invoices").Text("data.0.attributes.reference")
	if t.Reference == "" {
		y.Create("payments", JSON{"method": "bank"}, kithtest.To("order", "orders", id))
		return true
	}
	y.report(t, t.Amount)
	return true
}

func (y *year) reverse() bool {
	t := oneOf(y, y.studio.Transfers, y.studio.Reversible)
	if t == nil {
		return false
	}
	y.note(t.Order.Buyer.Email, "has their transfer reversed:", t.Amount)
	y.studio.Reverse(t)
	y.report(t, -t.Amount)
	y.AdvanceTo(y.Now().Add(time.Hour)) // for the next round of reminders
	return true
}

// report has the bank tell of a booking twice, as banks do.
func (y *year) report(t *model.Transfer, amount int64) {
	entry := kithtest.Entry{Day: y.studio.Today.String(), Transfers: []kithtest.Transfer{
		{Amount: amount, Reference: t.Reference, Payer: t.Order.Buyer.Email},
	}}
	y.Statement(kithtest.Camt054(kithtest.IBAN, entry))
	y.Statement(kithtest.Camt053(kithtest.IBAN, entry))
}

func (y *year) giveGoodwill() bool {
	p := y.someone(anyone)
	if p == nil {
		return false
	}
	y.note(p.Email, "gets goodwill")
	p.Wallet += 2500
	y.Create("wallet-transactions", JSON{"amount": 2500, "reason": "goodwill"}, of(p))
	return true
}

func (y *year) sellGiftCard() bool {
	p := y.someone(anyone)
	if p == nil {
		return false
	}
	y.note(p.Email, "buys a gift card")
	card := y.studio.SellGiftCard(p)
	id := y.Create("orders", JSON{"payments": with("cash")}, of(p),
		kithtest.To("product", "products", y.giftCardProduct))
	issued := y.Get("/api/v1/orders/" + id + "/gift-cards").Is(200)
	card.ID, card.Code = issued.Text("data.0.id"), issued.Text("data.0.attributes.code")
	return true
}

func (y *year) redeem() bool {
	p, card := y.someone(anyone), oneOf(y, y.studio.GiftCards, func(*model.GiftCard) bool { return true })
	if p == nil || card == nil {
		return false
	}
	const amount = 3000
	y.note(p.Email, "redeems", card.ID)
	y.expect(y.studio.Redeem(card, p, amount),
		act(y.Org, "wallets", p.ID, "redeem", JSON{"gift_card_code": card.Code, "amount": amount}))
	return true
}
