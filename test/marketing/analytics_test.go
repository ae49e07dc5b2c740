package marketing_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

// The expected figures were worked out by hand from what happens here, in Zurich in 2031.
func TestEveryFigureMatchesASmallStudio(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	k, other := org.Kith, org.Kith.NewOrg(t)
	at := func(month time.Month, day, hour int) time.Time {
		return time.Date(2031, month, day, hour, 0, 0, 0, zurich)
	}

	setClock(org, at(1, 5, 12))
	anna, ben, cleo, dino := newPerson(org), newPerson(org), newPerson(org), newPerson(org)
	for p, visits := range map[person][]time.Time{
		anna: {at(1, 10, 9), at(1, 10, 18), at(2, 10, 9), at(3, 22, 9)},
		ben:  {at(1, 11, 9), at(1, 21, 9)},
		cleo: {at(2, 1, 0), at(3, 10, 9)}, // the first is still 31 January in UTC
	} {
		for _, visit := range visits {
			p.book(visit, "completed")
		}
	}
	ben.book(at(2, 5, 9), "no_show")
	dino.book(at(2, 6, 9), "cancelled")
	cleo.book(at(4, 20, 9), "booked")
	newPerson(other).book(at(1, 10, 9), "completed")
	anna.pay(30000)
	org.Create("payments", JSON{"amount": 777, "status": "failed"}, cleo.link())
	org.Post("/api/v1/payments/"+ben.pay(10000)+"/refund", JSON{"amount": 4000}).Is(200)
	plan := kithtest.To(
		"product",
		"products",
		org.Create("products", JSON{"name": "Year", "kind": "membership", "price": 100, "interval": "year"}),
	)
	org.Create("plan-subscriptions", JSON{"collection": "free"}, anna.link(), plan)
	org.Create("plan-subscriptions", JSON{"collection": "free"}, dino.link(), plan)
	org.Create("gift-cards", JSON{"amount": 5000, "expires_on": "2031-02-28"})
	org.Create("gift-cards", JSON{"amount": 7000})
	used := org.TryCreate("gift-cards", JSON{"amount": 15000, "expires_on": "2031-03-15"}).
		Is(201).
		Text("data.attributes.code")
	org.Create(
		"orders",
		JSON{"total": 12000, "description": "Mat", "payments": []JSON{{"method": "gift_card", "gift_card_code": used}}},
		dino.link(),
	)

	setClock(org, at(2, 15, 12))
	cleo.pay(3000)
	for _, answer := range []struct {
		person
		nps, rating int
	}{{anna, 3, 2}, {anna, 10, 5}, {ben, 4, 3}, {cleo, 9, 5}, {dino, 8, 4}} {
		org.Create("reviews", JSON{"nps": answer.nps, "rating": answer.rating}, answer.link())
	}

	setClock(org, at(3, 31, 12))
	k.RunSchedule(t, workflows.FactsName)
	k.RunSchedule(t, workflows.AnalyticsName)
	figure := func(name string) *kithtest.Response {
		return org.Get("/api/v1/analytics/" + name + "?from=2031-01-01&to=2031-03-31").Is(200)
	}
	history := JSON{"meta.result": []JSON{
		{
			"start":       "2031-01-01",
			"sign_ups":    4,
			"new":         2,
			"returning":   0,
			"visits":      4,
			"revenue":     12000,
			"money_taken": 36000,
		},
		{
			"start":       "2031-02-01",
			"sign_ups":    0,
			"new":         1,
			"returning":   1,
			"visits":      2,
			"revenue":     0,
			"money_taken": 3000,
		},
		{"start": "2031-03-01", "sign_ups": 0, "new": 0, "returning": 2, "visits": 2, "revenue": 0, "money_taken": 0},
	}}
	assert.WithinDuration(t, now(org), figure("monthly").Has(history).Get("meta.refreshed_at").Time(), time.Hour)
	figure("daily").Has(JSON{
		"meta.result.#":            90,
		"meta.result.9.new":        1,
		"meta.result.9.visits":     2,
		"meta.result.20.returning": 1,
	})
	cohorts := JSON{"meta.result": []JSON{
		{"month": "2031-01-01", "size": 2, "active": []int{2, 1, 1}, "percent": []int{100, 50, 50}},
		{"month": "2031-02-01", "size": 1, "active": []int{1, 1}, "percent": []int{100, 100}},
	}}
	figure("cohorts").Has(cohorts)
	figure("nps").Has(JSON{
		"meta.result": JSON{
			"score": 25, "responses": 4, "promoters": 2, "passives": 1, "detractors": 1, "ratings": 5,
			"average_rating": 3.8,
		},
	})
	figure("visits-per-member").Has(JSON{"meta.result": JSON{"members": 2, "visits": 4, "visits_per_member": 2}})
	figure("voucher-breakage").Has(JSON{
		"meta.result": JSON{
			"expired_cards": 2,
			"expired_value": 20000,
			"breakage":      8000,
			"percent":       40,
			"outstanding":   7000,
		},
	})
	figure("lifetime-value").Has(JSON{
		"meta.result.customers":         3,
		"meta.result.total":             39000,
		"meta.result.average":           13000,
		"meta.result.median":            6000,
		"meta.result.top.#.customer_id": []string{anna.ID, ben.ID, cleo.ID},
	})
	// Ben came every 10 days and has been away for 69.
	figure("churn").Has(JSON{
		"meta.result.low":                   2,
		"meta.result.medium":                0,
		"meta.result.high":                  1,
		"meta.result.at_risk.#.customer_id": []string{ben.ID},
		"meta.result.at_risk.0.churn_score": 80,
		"meta.result.at_risk.0.churn_reasons": []JSON{
			{"code": "absent", "points": 60},
			{"code": "detractor", "points": 10},
			{"code": "missed_last_booking", "points": 10},
		},
	})
	org.Get("/api/v1/customers/" + dino.ID + "/statistics").
		Is(200).
		Has(JSON{"meta.visits": 0, "meta.churn_score": nil, "meta.lifetime_value": 0})
	org.Get("/api/v1/customers?filter[at_risk]=true&filter[spent][gte]=6000").
		Is(200).
		Has(JSON{"data.#.id": []string{ben.ID}})
	org.Get("/api/v1/customers?filter[membership_status]=active").
		Is(200).
		Has(JSON{"data.#.id": []string{anna.ID, dino.ID}})

	org.Get("/api/v1/analytics/daily?from=2031-02-01&to=2031-01-01").Is(400)
	org.Staff(actor.FrontDesk).Get("/api/v1/analytics/nps").Is(403)
	other.Get("/api/v1/analytics/lifetime-value").Is(200).Has(JSON{"meta.result.customers": 1, "meta.result.total": 0})

	// An erasure takes the person out at once, and leaves the past as it was.
	org.Erase(ben.ID)
	figure("lifetime-value").Has(JSON{"meta.result.top.#.customer_id": []string{anna.ID, cleo.ID}})
	for _, view := range []string{"mv_customer_ltv", "mv_customers_daily", "mv_retention_cohorts", "customer_facts"} {
		assert.Zero(t, k.Count(t, view+" v WHERE v::text LIKE '%' || $1 || '%'", ben.ID))
	}
	k.RunSchedule(t, workflows.AnalyticsName)
	figure("lifetime-value").Has(JSON{"meta.result.customers": 2})
	figure("cohorts").Has(cohorts)
}

func TestWhoeverDeclinesAnalyticsIsNotScored(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z", "status": "completed"}, jane.Link())
	statistics := "/api/v1/customers/" + jane.ID + "/statistics"
	org.Get(statistics).Has(JSON{"meta.churn_score": 60})
	jane.Put("/api/v1/customers/consent", JSON{"analytics_consent": false}).Is(200)
	org.Get(statistics).Has(JSON{"meta.churn_score": nil, "meta.visits": 1})
	org.Get("/api/v1/customers?filter[at_risk]=true").Has(JSON{"data.#": 0})
}
