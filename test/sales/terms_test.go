package sales_test

import (
	"fmt"
	"maps"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

// forEveryone runs a bulk action on all customers, and returns it when it is done.
func forEveryone(org *kithtest.Org, action string, details JSON) *kithtest.Response {
	org.T.Helper()
	id := org.Create("bulk-actions", JSON{"action": action, "filters": JSON{}, action: details})
	return await(org, "bulk-actions", id, "status", "completed")
}

// A term is a sandbox at noon on 10 January.
type term struct {
	*kithtest.Org
	year int
}

func newTerm(t *testing.T) term {
	org := kithtest.NewSandbox(t)
	s := term{org, org.Now().Year() + 1}
	s.goTo("01-10")
	return s
}

func (s term) day(monthAndDay string) string { return fmt.Sprintf("%d-%s", s.year, monthAndDay) }

func (s term) noon(monthAndDay string) time.Time {
	return date.Date(s.day(monthAndDay)).Start(zurich).Add(12 * time.Hour)
}

func (s term) goTo(monthAndDay string) { s.AdvanceTo(s.noon(monthAndDay)) }

func (s term) plan(terms JSON) string {
	all := JSON{"name": "Basic", "kind": "membership", "price": 9000}
	maps.Copy(all, terms)
	return s.Create("products", all)
}

func (s term) join(planID string, attributes JSON) (*kithtest.Customer, string) {
	c := s.SignUp()
	credit(s.Org, c, 100_000)
	return c, s.Create("plan-subscriptions", attributes, c.Link(), kithtest.To("product", "products", planID))
}

func (s term) class(serviceID, monthAndDay string) string {
	start := s.noon(monthAndDay).Add(6 * time.Hour)
	return s.Create("classes", JSON{"starts_at": start, "ends_at": start.Add(time.Hour)},
		kithtest.To("service", "services", serviceID))
}

func (s term) paid(c *kithtest.Customer, totals ...int) {
	s.T.Helper()
	s.Get("/api/v1/orders?filter[customer]=" + c.ID).Has(JSON{"data.#.attributes.total": totals})
}

func own(c *kithtest.Customer, membershipID, action string, body JSON) *kithtest.Response {
	return c.Post("/api/v1/customers/memberships/"+membershipID+"/"+action, body)
}

func TestAMinimumTermAndANoticePeriodHold(t *testing.T) {
	s := newTerm(t)
	bound, cheap := s.plan(JSON{"minimum_periods": 3, "notice_days": 30}), s.plan(JSON{"price": 5000})
	early, earlyID := s.join(bound, JSON{})
	late, lateID := s.join(bound, JSON{})
	waived, waivedID := s.join(bound, JSON{})
	own(early, earlyID, "change-plan", JSON{"product_id": cheap, "at_renewal": true}).Is(409).Says("minimum term")
	own(early, earlyID, "cancel", nil).Is(200)
	has(show(s.Org, "plan-subscriptions", earlyID), JSON{"renewals_left": 2, "periods_owed": 2})
	act(s.Org, "plan-subscriptions", waivedID, "cancel", JSON{"waive_terms": true}).Is(200)
	yin := s.Create("services", JSON{"name": "Yin", "price": 2500})
	for day, cover := range map[string]string{"04-09": "membership", "04-10": "order"} {
		s.Get("/api/v1/customers/" + early.ID + "/access?class=" + s.class(yin, day)).Has(JSON{"meta.with": cover})
	}

	s.goTo("03-12")                            // 29 days before a renewal
	own(early, earlyID, "cancel", nil).Is(200) // a second notice changes nothing
	own(late, lateID, "cancel", nil).Is(200)
	s.goTo("05-10")
	s.paid(early, 9000, 9000, 9000)
	s.paid(late, 9000, 9000, 9000, 9000)
	s.paid(waived, 9000)
	has(show(s.Org, "plan-subscriptions", lateID), JSON{"status": "cancelled"})
}

func TestOffersAreForAFirstMembership(t *testing.T) {
	s := newTerm(t)
	s.TryCreate("products", JSON{"name": "Mat", "kind": "goods", "trial_days": 3}).Is(422).Says("Only a membership")
	plan := s.plan(JSON{"trial_days": 7, "intro_price": 4900, "intro_periods": 2, "minimum_periods": 12})
	stays, _ := s.join(plan, JSON{})
	leaves, id := s.join(plan, JSON{})
	has(show(s.Org, "plan-subscriptions", id), JSON{"status": "active", "renews_on": s.day("01-17")})
	own(leaves, id, "cancel", nil).Is(200)
	s.goTo("03-17")
	s.paid(stays, 4900, 4900, 9000)
	has(show(s.Org, "plan-subscriptions", id), JSON{"status": "cancelled"})
	leaves.Post("/api/v1/customers/memberships", JSON{"product_id": plan}).Is(201)
	s.paid(leaves, 9000)
}

func TestAPeriodHasSoManyClasses(t *testing.T) {
	s := newTerm(t)
	jane, id := s.join(s.plan(JSON{"credits": 2}), JSON{})
	yin := s.Create("services", JSON{"name": "Yin", "price": 2500})
	book := func(day string) *kithtest.Response {
		return s.TryCreate("bookings", JSON{"pay_with": "membership"}, jane.Link(), inClass(s.class(yin, day)))
	}
	first := book("01-11").Is(201).Text("data.id")
	book("02-09").Is(201)
	book("01-20").Is(422)
	next := book("02-10").Is(201).Text("data.id")
	act(s.Org, "bookings", next, "move", JSON{"class_id": s.class(yin, "01-21")}).Is(409).Says("no class left")
	act(s.Org, "bookings", first, "move", JSON{"class_id": s.class(yin, "01-12")}).Is(200)
	act(s.Org, "bookings", first, "cancel", nil).Is(200)

	var wg sync.WaitGroup
	var booked atomic.Int32
	for range 4 {
		wg.Go(func() {
			if book("01-22").Status == http.StatusCreated {
				booked.Add(1)
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, 1, booked.Load())
	s.Update("bookings", first, JSON{"status": "booked"}).Is(409)

	// A pause draws 10 February into the first period, which is full.
	act(s.Org, "plan-subscriptions", id, "pause", JSON{"starts_on": s.day("01-25"), "resumes_on": s.day("01-28")}).
		Is(200)
	has(show(s.Org, "bookings", next), JSON{"status": "cancelled"})
}

func TestAPriceChangeReachesEachMemberOnce(t *testing.T) {
	s := newTerm(t)
	plan := s.plan(JSON{"minimum_periods": 2})
	jane, _ := s.join(plan, JSON{})
	friend, _ := s.join(plan, JSON{"price": 5000})
	other, _ := s.join(s.plan(nil), JSON{})
	change := JSON{"product_id": plan, "price": 9900, "from": s.day("03-01"), "for_new_members": true}
	draft := JSON{"action": "price_change", "filters": JSON{}, "price_change": change}
	s.Staff(actor.FrontDesk).TryCreate("bulk-actions", draft).Is(403)
	s.Staff(actor.FrontDesk).Post("/api/v1/bulk-action-previews", draft).Is(403)
	s.Kith.NewOrg(t).Post("/api/v1/bulk-action-previews", draft).Is(404)
	s.Post("/api/v1/bulk-action-previews", draft).Is(200).Has(JSON{
		"meta.price_change": JSON{"memberships": 1, "in_term": 1, "own_price": 1, "before": 9000, "after": 9900},
	})
	has(forEveryone(s.Org, "price_change", change), JSON{"total": 1, "done": 1})
	has(forEveryone(s.Org, "price_change", change), JSON{"done": 0, "skipped": 1})
	s.Post("/api/v1/bulk-action-previews", draft).Has(JSON{"meta.price_change.memberships": 0})
	assert.Contains(t, s.AwaitMessage(jane.Email, "CHF 99.00 instead of CHF 90.00"), fmt.Sprint("10 March ", s.year))
	has(show(s.Org, "products", plan), JSON{"price": 9900})
	s.goTo("03-10")
	s.paid(jane, 9000, 9000, 9900)
	s.paid(friend, 5000, 5000, 5000)
	s.paid(other, 9000, 9000, 9000)
	s.TryCreate("bulk-actions", draft).Is(422).Says("after today")
}

func TestAClosureCostsNobodyADay(t *testing.T) {
	s := newTerm(t)
	plan := s.plan(JSON{"max_pause_days": 5})
	jane, id := s.join(plan, JSON{})
	pause := JSON{"starts_on": s.day("01-22"), "resumes_on": s.day("01-24")}
	own(jane, id, "pause", pause).Is(200)
	yin := s.Create("services", JSON{"name": "Yin"})
	booking := s.Create("bookings", JSON{"pay_with": "auto"}, jane.Link(), inClass(s.class(yin, "01-25")))
	ten := sell(s.Org, JSON{"name": "Ten", "kind": "pass", "credits": 10, "max_extension_days": 0})
	holder := s.SignUp()
	grant := func(expires string) string {
		return s.Create("passes", JSON{"expires_on": s.day(expires)}, holder.Link(), ten)
	}
	before, during := grant("01-19"), grant("01-21")

	closure := JSON{"starts_on": s.day("01-20"), "resumes_on": s.day("01-30")}
	s.Post("/api/v1/bulk-action-previews", JSON{"action": "closure", "filters": JSON{}, "closure": closure}).Is(200).
		Has(JSON{"meta.closure": JSON{"days": 10, "memberships": 1, "passes": 1, "cancelled": 1, "other_bookings": 0}})
	has(forEveryone(s.Org, "closure", closure), JSON{"done": 2})
	has(forEveryone(s.Org, "closure", closure), JSON{"done": 0})
	closure["resumes_on"] = s.day("01-31")
	forEveryone(s.Org, "closure", closure)
	has(show(s.Org, "passes", before), JSON{"expires_on": s.day("01-19")})
	has(show(s.Org, "passes", during), JSON{"expires_on": s.day("02-01"), "extended_days": 0})
	has(show(s.Org, "bookings", booking), JSON{"status": "cancelled"})

	s.goTo("01-26")
	own(jane, id, "resume", nil).Is(409)
	s.goTo("01-31")
	has(show(s.Org, "plan-subscriptions", id), JSON{"status": "active", "renews_on": s.day("02-21")})
	own(jane, id, "pause", JSON{"starts_on": s.day("02-02"), "resumes_on": s.day("02-05")}).Is(200)

	act(s.Org, "passes", during, "extend", JSON{"days": 3}).Is(422)
	beyond := JSON{"days": 3, "beyond_limit": true}
	s.Staff(actor.Manager).Post("/api/v1/passes/"+during+"/extend", beyond).Is(403)
	has(act(s.Org, "passes", during, "extend", beyond).Is(200), JSON{"expires_on": s.day("02-04")})
}
