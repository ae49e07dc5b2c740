package sales_test

import (
	"fmt"
	"time"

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
	"pay a part":               {2, (*year).transferPart},
	"pay too much":             {1, (*year).transferTooMuch},
	"reverse a transfer":       {1, (*year).reverse},
	"set a personal price":     {1, (*year).setPrice},
	"renew for a token price":  {1, (*year).renewForAToken},
	"give goodwill":            {1, (*year).giveGoodwill},
	"sell a gift card":         {1, (*year).sellGiftCard},
	"redeem a gift card":       {2, (*year).redeem},
	"buy a pass on invoice":    {2, (*year).invoicePass},
	"dispute a refund":         {1, (*year).disputeRefund},
	"lose a card at Stripe":    {1, (*year).loseCard},
	"change a price":           {1, (*year).changePrice},
	"close":                    {1, (*year).closeStudio},
	"buy a pass":               {2, (*year).buyPass},
	"refund a pass":            {1, (*year).refundPass},
	"book":                     {8, (*year).book},
	"cancel a booking":         {2, (*year).cancelBooking},
	"queue up":                 {3, (*year).queueUp},
	"give up a place":          {3, (*year).giveUpAPlace},
	"call a class off":         {1, (*year).callOff},
	"take a holiday":           {1, (*year).takeAHoliday},
	"move the series":          {1, (*year).moveSeries},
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
	p.ID = y.SignUp(JSON{"email": p.Email}).ID
	y.credit(p, 10_000+int64(y.random.IntN(200))*100)
	y.Create("consents", JSON{"purpose": "marketing", "granted": true}, of(p))
	if card != model.NoCard {
		y.saveCard(p)
	}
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

func (y *year) setPrice() bool {
	m := y.running(anyMembership)
	if m != nil {
		y.charge(m, 4000+int64(y.random.IntN(100))*50)
	}
	return m != nil
}

// charge gives a member a price of their own.
func (y *year) charge(m *model.Membership, price int64) {
	y.note(m.Holder.Email, "has a price of", price)
	y.studio.SetPrice(m, price)
	y.Update("plan-subscriptions", m.ID, JSON{"price": price}).Is(200)
}

func (y *year) changePrice() bool {
	m := y.running(func(m *model.Membership) bool { return !m.OwnPrice })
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
	if pass != nil {
		y.findPass(pass, r.Text("data.id"))
	}
	return true
}

func (y *year) invoicePass() bool {
	p := y.someone(anyone)
	if p == nil {
		return false
	}
	y.note(p.Email, "buys a pass on invoice")
	y.findPass(y.studio.InvoicePass(p), y.Create("orders", JSON{"payments": with("invoice")},
		of(p), kithtest.To("product", "products", y.passProduct)))
	return true
}

func (y *year) findPass(pass *model.Pass, orderID string) {
	pass.OrderID = orderID
	for _, held := range y.all("passes") {
		if attribute(held, "order_id").Str == pass.OrderID {
			pass.ID = held.Get("id").Str
		}
	}
}

func (y *year) refundPass() bool {
	pass := oneOf(y, y.studio.Passes, func(p *model.Pass) bool {
		return p.Holder.State == model.Present && y.studio.Credits(p) > 0 && p.Paid()
	})
	if pass == nil {
		return false
	}
	y.note(pass.Holder.Email, "returns the pass", pass.ID)
	y.studio.RefundPass(pass)
	y.expect(true, act(y.Org, "orders", pass.OrderID, "refund", JSON{"to_wallet": true}))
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
	p := y.someone(func(p *model.Person) bool { return !y.owes(p) })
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
				y.studio.ServeWaitingLists()
				y.AdvanceTo(y.Now().Add(time.Second)) // its message must leave first too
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
