package sales_test

import (
	"fmt"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/model"
)

// moves are what happens in a year. Each acts on the model and on Kith, or reports that there is nobody to make it.
var moves = map[string]struct {
	weight int
	make   func(*year) bool
}{
	"sign up":                  {2, (*year).signUp},
	"top up":                   {4, (*year).topUp},
	"empty or fill an account": {2, (*year).flipCard},
	"join":                     {5, (*year).join},
	"pause":                    {3, (*year).pause},
	"resume":                   {1, (*year).resume},
	"change plan":              {3, (*year).changePlan},
	"change plan at renewal":   {1, (*year).changePlanAtRenewal},
	"renew":                    {2, (*year).renew},
	"cancel":                   {1, (*year).cancel},
	"pay at the bank":          {3, (*year).transfer},
	"change a price":           {1, (*year).changePrice},
	"close":                    {1, (*year).closeStudio},
	"buy a pass":               {2, (*year).buyPass},
	"refund a pass":            {1, (*year).refundPass},
	"book":                     {8, (*year).book},
	"cancel a booking":         {2, (*year).cancelBooking},
	"merge":                    {1, (*year).merge},
	"erase":                    {2, (*year).erase},
	"restore":                  {1, (*year).restore},
}

func of(p *model.Person) kithtest.Link { return kithtest.To("customer", "customers", p.ID) }

func anyone(*model.Person) bool { return true }

// someone returns a customer who fits, or nil.
func (y *year) someone(fits func(*model.Person) bool) *model.Person {
	return oneOf(y, y.studio.People, func(p *model.Person) bool { return p.State == model.Present && fits(p) })
}

// running returns a membership that has not ended and that fits, or nil.
func (y *year) running(fits func(*model.Membership) bool) *model.Membership {
	return oneOf(y, y.studio.Memberships, func(m *model.Membership) bool { return y.studio.Running(m) && fits(m) })
}

func anyMembership(*model.Membership) bool { return true }

func (y *year) membershipOf(p *model.Person) *model.Membership {
	return y.running(func(m *model.Membership) bool { return m.Holder == p })
}

func (y *year) ask(m *model.Membership, action string, body JSON) *kithtest.Response {
	y.note(m.Holder.Email, action, body)
	return act(y.Org, "plan-subscriptions", m.ID, action, body)
}

func (y *year) signUp() bool {
	n, card := len(y.studio.People), model.NoCard
	if n%3 == 0 {
		card = model.Works
	}
	p := y.studio.SignUp(fmt.Sprintf("person%d@example.com", n), card)
	y.note(p.Email, "signs up")
	c := y.SignUp(JSON{"email": p.Email})
	p.ID = c.ID
	y.credit(p, 10_000+int64(y.random.IntN(200))*100)
	if card == model.NoCard {
		return true
	}
	method := y.stripe.save(y.Org, c, goodCard)
	id := kithtest.Query[string](y.T, y.Kith, "SELECT provider_id FROM payment_methods WHERE id = $1", method)[0]
	y.stripe.do(func() { y.cards[p] = y.stripe.objects[id] })
	return true
}

func (y *year) credit(p *model.Person, amount int64) {
	y.note(p.Email, "tops up", amount)
	p.Wallet += amount
	y.Create("wallet-transactions", JSON{"amount": amount, "reason": "top_up"}, of(p))
}

func (y *year) topUp() bool {
	p := y.someone(anyone)
	if p != nil {
		y.credit(p, 2_000+int64(y.random.IntN(300))*50)
	}
	return p != nil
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
	y.stripe.do(func() { y.cards[p]["last4"] = behaviour })
	return true
}

func (y *year) join() bool {
	p := y.someone(func(p *model.Person) bool { return y.membershipOf(p) == nil })
	if p == nil {
		return false
	}
	plan, by, collection := y.plans[y.random.IntN(len(y.plans))], model.ByWallet, "wallet"
	if p.Card != model.NoCard {
		by, collection = model.ByCard, "automatic"
	} else if y.oneIn(3) {
		by, collection = model.ByInvoice, "invoice"
	}
	y.note(p.Email, "joins", plan.Name, "by", by)
	m := y.studio.Join(p, plan, by)
	r := y.expect(m != nil, y.TryCreate("plan-subscriptions", JSON{"collection": collection},
		of(p), kithtest.To("product", "products", plan.ID)))
	if m != nil {
		m.ID = r.Text("data.id")
	}
	return true
}

func (y *year) pause() bool {
	m := y.running(func(m *model.Membership) bool { return !y.studio.HasPause(m) })
	if m == nil {
		return false
	}
	from := y.daysAhead(8)
	until := from + 1 + model.Day(y.random.IntN(21))
	y.expect(y.studio.Pause(m, from, until),
		y.ask(m, "pause", JSON{"starts_on": from.String(), "resumes_on": until.String()}))
	return true
}

func (y *year) resume() bool {
	m := y.running(y.studio.HasPause)
	if m == nil {
		return false
	}
	y.studio.Resume(m)
	y.expect(true, y.ask(m, "resume", JSON{}))
	return true
}

func (y *year) otherPlan(m *model.Membership) *model.Plan {
	return oneOf(y, y.plans, func(plan *model.Plan) bool { return plan != m.Plan })
}

func (y *year) changePlan() bool {
	m := y.running(anyMembership)
	if m == nil {
		return false
	}
	plan := y.otherPlan(m)
	y.note(m.Holder.Email, "wants", plan.Name)
	y.expect(y.studio.ChangePlan(m, plan), y.ask(m, "change-plan", JSON{"product_id": plan.ID}))
	return true
}

func (y *year) changePlanAtRenewal() bool {
	m := y.running(anyMembership)
	if m == nil {
		return false
	}
	plan := y.otherPlan(m)
	y.note(m.Holder.Email, "wants", plan.Name)
	y.expect(y.studio.ChangePlanAtRenewal(m, plan),
		y.ask(m, "change-plan", JSON{"product_id": plan.ID, "at_renewal": true}))
	return true
}

func (y *year) renew() bool {
	m := y.running(anyMembership)
	if m != nil {
		y.expect(y.studio.Renew(m), y.ask(m, "renew", JSON{}))
	}
	return m != nil
}

func (y *year) cancel() bool {
	m := y.running(anyMembership)
	if m != nil {
		y.end(m, y.oneIn(2))
	}
	return m != nil
}

func (y *year) end(m *model.Membership, immediately bool) {
	y.studio.Cancel(m, immediately)
	y.expect(true, y.ask(m, "cancel", JSON{"immediately": immediately}))
}

func (y *year) transfer() bool {
	o := oneOf(y, y.studio.Orders, (*model.Order).Open)
	if o == nil {
		return false
	}
	y.note(o.Buyer.Email, "transfers", o.Total)
	y.studio.Transfer(o)
	orders := y.all("orders")
	i := slices.IndexFunc(orders, func(r gjson.Result) bool {
		return holder(r) == o.Buyer.ID && attribute(r, "status").Str == "open" &&
			attribute(r, "total").Int() == o.Total && dayOf(attribute(r, "created_at")) == o.PlacedOn
	})
	id := orders[i].Get("id").Str
	reference := y.Get("/api/v1/orders/" + id + "/invoices").Text("data.0.attributes.reference")
	if reference == "" {
		y.Create("payments", JSON{"method": "bank"}, kithtest.To("order", "orders", id))
		return true
	}
	entry := kithtest.Entry{Day: y.studio.Today.String(), Transfers: []kithtest.Transfer{
		{Amount: o.Total, Reference: reference, Payer: o.Buyer.Email},
	}}
	y.Statement(kithtest.Camt054(kithtest.IBAN, entry))
	y.Statement(kithtest.Camt053(kithtest.IBAN, entry))
	return true
}

func (y *year) changePrice() bool {
	m := y.running(anyMembership)
	if m == nil {
		return false
	}
	plan, from := m.Plan, y.daysAhead(40)+1
	y.note(plan.Name, "costs more from", from)
	y.studio.ChangePrice(plan, plan.Price+350, from)
	forEveryone(y.Org, "price_change", JSON{
		"product_id": plan.ID, "price": plan.Price, "from": from.String(), "for_new_members": true,
	})
	return true
}

func (y *year) closeStudio() bool {
	from := y.daysAhead(10) - 3
	until := from + 1 + model.Day(y.random.IntN(7))
	y.note("the studio is closed from", from, "until", until)
	y.studio.Close(from, until)
	forEveryone(y.Org, "closure", JSON{"starts_on": from.String(), "resumes_on": until.String()})
	return true
}

func (y *year) buyPass() bool {
	p := y.someone(func(p *model.Person) bool { return p.Wallet >= model.PassPrice || y.oneIn(8) })
	if p == nil {
		return false
	}
	y.note(p.Email, "buys a pass")
	pass := y.studio.BuyPass(p)
	r := y.expect(pass != nil, y.TryCreate("orders", JSON{"payments": with("wallet")},
		of(p), kithtest.To("product", "products", y.passProduct)))
	if pass == nil {
		return true
	}
	pass.OrderID = r.Text("data.id")
	for _, held := range y.all("passes") {
		if attribute(held, "order_id").Str == pass.OrderID {
			pass.ID = held.Get("id").Str
		}
	}
	return true
}

func (y *year) refundPass() bool {
	pass := oneOf(y, y.studio.Passes, func(p *model.Pass) bool {
		return p.Holder.State == model.Present && y.studio.Credits(p) > 0
	})
	if pass == nil {
		return false
	}
	y.note(pass.Holder.Email, "returns the pass", pass.ID)
	y.studio.RefundPass(pass)
	y.expect(true, act(y.Org, "orders", pass.OrderID, "refund", JSON{}))
	return true
}

func (y *year) book() bool {
	p := y.someone(anyone)
	if p == nil {
		return false
	}
	on := y.daysAhead(20)
	y.note(p.Email, "books for", on)
	b, start := y.studio.Book(p, on), on.At(18, zurich)
	class := y.Create("classes", JSON{"starts_at": start, "ends_at": start.Add(time.Hour)},
		kithtest.To("service", "services", y.yinID))
	r := y.expect(b != nil,
		y.TryCreate("bookings", JSON{"pay_with": "auto", "payments": with("wallet")}, of(p), inClass(class)))
	if b != nil {
		b.ID = r.Text("data.id")
	}
	return true
}

func (y *year) cancelBooking() bool {
	b := oneOf(y, y.studio.Bookings, y.studio.Upcoming)
	if b != nil {
		y.unbook(b)
	}
	return b != nil
}

func (y *year) unbook(b *model.Booking) {
	y.note(b.Who.Email, "cancels for", b.Day)
	y.studio.CancelBooking(b)
	y.expect(true, act(y.Org, "bookings", b.ID, "cancel", JSON{}))
}

// merge leaves one membership, as the manual advises: two would race for one wallet.
func (y *year) merge() bool {
	source := y.someone(func(p *model.Person) bool { return p.Card == model.NoCard })
	target := y.someone(func(p *model.Person) bool { return p != source })
	if source == nil || target == nil {
		return false
	}
	moved, kept := y.membershipOf(source), y.membershipOf(target)
	y.note(source.Email, "is merged into", target.Email)
	y.studio.Merge(source, target)
	y.Post("/api/v1/customers/"+source.ID+"/merge", JSON{"referenceId": target.ID}).Is(200)
	if moved != nil && kept != nil {
		y.end(kept, true)
	}
	return true
}

// erase is refused for someone who has bookings, who then cancels them, and for someone who has an open invoice. So
// everyone gets a last one, which the studio then writes off.
func (y *year) erase() bool {
	p := y.someone(func(p *model.Person) bool {
		return !slices.ContainsFunc(y.studio.Orders, func(o *model.Order) bool { return o.Buyer == p && o.Open() })
	})
	if p == nil {
		return false
	}
	ask := func() {
		y.note(p.Email, "asks to be erased")
		p.ErasureID = y.expect(y.studio.Erase(p), y.TryCreate("erasures", JSON{}, of(p))).Text("data.id")
	}
	last := y.studio.Invoice(p, 1590)
	id := y.Create("orders", JSON{"total": last.Total, "payments": with("invoice")}, of(p))
	y.AdvanceTo(y.Now().Add(time.Minute)) // the invoice must leave before its customer is hidden
	ask()
	y.note(p.Email, "no longer owes", last.Total)
	y.studio.WriteOff(last)
	y.expect(true, act(y.Org, "orders", id, "write-off", JSON{}))
	for p.State == model.Present {
		ask()
		for _, b := range y.studio.Bookings {
			if b.Who == p && y.studio.Upcoming(b) {
				y.unbook(b)
			}
		}
	}
	return true
}

func (y *year) restore() bool {
	p := oneOf(y, y.studio.People, func(p *model.Person) bool { return p.State == model.Hidden })
	if p == nil {
		return false
	}
	y.note(p.Email, "is restored")
	y.studio.Restore(p)
	y.expect(true, act(y.Org, "erasures", p.ErasureID, "restore", nil))
	return true
}
