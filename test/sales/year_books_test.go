package sales_test

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/model"
)

// books reads from Kith and from Stripe what model.Studio.Books predicts.
func (y *year) books() (b model.Books) {
	emails := map[string]string{} // of those who are customers now, by ID
	for _, c := range y.all("customers") {
		emails[c.Get("id").Str] = attribute(c, "email").Str
	}
	y.readPeople(&b, emails)
	y.readMemberships(&b, emails)
	y.readTimetable(&b, emails)
	for _, p := range y.all("passes") {
		if email := emails[holder(p)]; email != "" {
			b.Add("pass", p.Get("id"), email, attribute(p, "expires_on"), attribute(p, "credits_left"))
		}
	}
	for _, booking := range y.all("bookings") {
		if on := dayOf(attribute(booking, "starts_at")); attribute(booking, "status").Str == "booked" &&
			on >= y.studio.Today {
			b.Add("booking", booking.Get("id"), emails[holder(booking)], on)
		}
	}
	for _, o := range y.all("orders") {
		b.Add("order", dayOf(attribute(o, "created_at")), attribute(o, "item"), attribute(o, "total"),
			attribute(o, "status"), "paid", attribute(o, "paid"), "refunded", attribute(o, "refunded"))
	}
	for _, card := range y.all("gift-cards") {
		b.Add("gift card", card.Get("id"), attribute(card, "balance"))
	}
	runsOut := JSON{"field": "pass_expiry", "op": "in_next_days", "value": model.WarningDays}
	for _, id := range y.Post("/api/v1/segment-previews", JSON{"definition": runsOut}).Is(200).
		Get("meta.sample.#.id").Array() {
		b.Add("pass runs out", emails[id.Str])
	}
	y.stripe.do(func() {
		for _, object := range y.stripe.objects {
			if object["object"] == "payment_intent" && object["status"] == "succeeded" {
				b.Add("card charge", object["amount"])
			}
		}
	})
	for _, m := range y.Messages("") {
		b.Add("message", dayOf(m.Get("sent_at")), m.Get("to"), kindOf(m.Get("subject").Str),
			amountIn(m.Get("text").Str))
	}
	return b
}

func (y *year) readPeople(b *model.Books, emails map[string]string) {
	erasing := map[string]model.State{}
	for _, e := range y.all("erasures") {
		erasing[e.Get("id").Str] = erasureStates[attribute(e, "status").Str]
	}
	for _, p := range y.studio.People {
		if emails[p.ID] == "" {
			b.Add("person", p.Email, cmp.Or(erasing[p.ErasureID], model.Merged))
			continue
		}
		b.Add("person", emails[p.ID], model.Present)
		b.Add("wallet", p.Email, y.Get("/api/v1/customers/"+p.ID+"/wallet").Is(200).Get("data.attributes.balance"))
	}
	var sum int64
	for _, entry := range y.all("wallet-transactions") {
		sum += attribute(entry, "amount").Int()
	}
	b.Add("all wallets", sum)
}

var erasureStates = map[string]model.State{
	"scheduled": model.Hidden, "running": "being erased", "completed": model.Erased,
}

func (y *year) readMemberships(b *model.Books, emails map[string]string) {
	plans := map[string]string{}
	for _, plan := range y.plans {
		plans[plan.ID] = plan.Name
	}
	for _, m := range y.all("plan-subscriptions") {
		if attribute(m, "status").Str == "cancelled" {
			b.Add("membership", m.Get("id"), "cancelled")
			continue
		}
		b.Add("membership", m.Get("id"), attribute(m, "status"), emails[holder(m)],
			plans[attribute(m, "product_id").Str], attribute(m, "price"), attribute(m, "renews_on"),
			attribute(m, "auto_renew"), attribute(m, "periods_owed"), attribute(m, "renewals_left").Int())
	}
}

// all returns every resource of a type.
func (y *year) all(typ string) (resources []gjson.Result) {
	for next := "/api/v1/" + typ + "?page[size]=200"; next != ""; {
		page := y.Get(next).Is(200)
		resources, next = append(resources, page.Get("data").Array()...), page.Text("links.next")
	}
	return resources
}

func attribute(resource gjson.Result, name string) gjson.Result {
	return resource.Get("attributes." + name)
}

func holder(resource gjson.Result) string { return resource.Get("relationships.customer.data.id").Str }

func dayOf(moment gjson.Result) model.Day { return model.Date(moment.Time().In(zurich).Date()) }

// subjects tell the model's messages by a phrase. Any other message shows up under its subject.
var subjects = map[string]string{
	"Your receipt":      "receipt",
	"Invoice INV":       "invoice",
	"Reminder: invoice": "invoice_reminder",
	"A new price":       "price_change",
	"Booked:":           "booking_confirmed",
	"See you soon:":     "booking_reminder",
	"Changed:":          "booking_changed",
	"Cancelled:":        "booking_cancelled",
	"No longer booked:": "booking_released",
	"Called off:":       "class_called_off",
	"You have a place:": "waiting_list_place",
	"Your gift card":    "gift_card",
	"Your pass runs":    "pass_runs_out",
	"is overdue":        "payment_overdue",
	"is suspended":      "membership_suspended",
	"has ended":         "membership_unpaid",
	"ended unpaid":      "dunning_alert",
	"is closed":         "erasure_scheduled",
}

func kindOf(subject string) string {
	for phrase, kind := range subjects {
		if strings.Contains(subject, phrase) {
			return kind
		}
	}
	return subject
}

var francs = regexp.MustCompile(`CHF ([\d’]+)\.(\d\d)`)

// amountIn returns the first amount in a text, in minor units.
func amountIn(text string) int {
	parts := francs.FindStringSubmatch(text)
	if parts == nil {
		return 0
	}
	amount, _ := strconv.Atoi(strings.ReplaceAll(parts[1], "’", "") + parts[2])
	return amount
}
