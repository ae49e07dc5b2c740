package marketing_test

import (
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

func preset(org *kithtest.Org, name string) string {
	return org.Get("/api/v1/automations?filter[preset]=" + name).Is(200).Text("data.0.id")
}

func switchOn(org *kithtest.Org, id string) string {
	org.Update("automations", id, JSON{"active": true}).Is(200)
	return id
}

func (p person) journeys() *kithtest.Response {
	return p.org.Get("/api/v1/customers/" + p.ID + "/journeys").Is(200)
}

func (p person) awaitJourney(field, value string) string {
	p.org.T.Helper()
	return await(p.org, "/api/v1/customers/"+p.ID+"/journeys", "data.0.attributes."+field, value).Text("data.0.id")
}

func (p person) points() int {
	return kithtest.Query[int](p.org.T, p.org.Kith, "SELECT coalesce(sum(amount), 0)::int "+
		"FROM loyalty_entries WHERE customer_id = $1", p.ID)[0]
}

// settle stands in for the timers, which do not follow the test's clock, and waits until nothing is due.
func settle(org *kithtest.Org) {
	k := org.Kith
	kithtest.Eventually(org.T, "the journeys", func() bool {
		due := kithtest.Query[string](
			org.T,
			k,
			"SELECT id::text FROM journeys WHERE org_id = $1 AND status = 'running' AND due_at <= $2",
			org.OrgID,
			now(org),
		)
		for _, id := range due {
			_ = k.Temporal.SignalWorkflow(
				org.T.Context(),
				"Journey-"+id,
				"",
				outbox.Changed,
				nil,
			) // it may not have started, or have just ended
		}
		return len(due) == 0 && k.Count(org.T, "messages WHERE org_id = $1 AND status = 'queued'", org.OrgID) == 0
	})
}

func sweep(org *kithtest.Org) {
	org.Kith.RunSchedule(org.T.(*testing.T), workflows.AutomationsName)
	settle(org)
}

// holdEvents keeps the automations' reader from its events, as a backlog would.
func holdEvents(org *kithtest.Org) (release func()) {
	tx, err := org.Kith.SQL.Begin(org.T.Context())
	require.NoError(org.T, err)
	_, err = tx.Exec(org.T.Context(), "SELECT FROM event_cursors WHERE org_id = $1 FOR UPDATE", org.OrgID)
	require.NoError(org.T, err)
	return func() { require.NoError(org.T, tx.Rollback(org.T.Context())) }
}

// These move the clock, so they take turns on an installation of their own.
func TestAutomationsOverTime(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t)
	for name, test := range map[string]func(*testing.T, *kithtest.Org){
		"win-back":      testWinBack,
		"birthdays":     testBirthdays,
		"welcome":       testWelcome,
		"review prompt": testReviewPrompt,
		"streaks":       testStreaks,
	} {
		t.Run(name, func(t *testing.T) {
			org := k.NewOrg(t)
			org.SilenceBookings()
			setClock(org, time.Date(now(org).Year()+1, 1, 10, 12, 0, 0, 0, zurich))
			test(t, org)
		})
	}
}

func testWinBack(t *testing.T, org *kithtest.Org) {
	visited := func(daysAgo int) person {
		p := newPerson(org)
		p.book(now(org).AddDate(0, 0, -daysAgo), "completed")
		return p
	}
	gone, books, optsOut, signalled, longGone, expected := visited(
		29,
	), visited(
		29,
	), visited(
		29,
	), visited(
		29,
	), visited(
		45,
	), visited(
		29,
	)
	expected.book(now(org).AddDate(1, 0, 0), "booked")
	id := preset(org, "win_back")
	org.Get("/api/v1/automations/" + id + "/reach").
		Is(200).
		Has(JSON{"meta.count": 4, "meta.at_once": 0, "meta.reachable": 4, "meta.sample.0.id": gone.ID})
	switchOn(org, id)
	org.Kith.Clock.Advance(day)
	sweep(org)
	for _, p := range []person{gone, books, optsOut, signalled} {
		assert.Len(t, org.Messages(p.Email), 1)
	}

	signalled.book(now(org).Add(day), "booked")
	org.Kith.AwaitWorkflow(t, "Journey-"+signalled.awaitJourney("status", "exited"))

	release := holdEvents(org)
	setClock(org, books.journeys().Get("data.0.attributes.due_at").Time().Add(-time.Second))
	books.book(now(org).Add(day), "booked")
	optsOut.decide("marketing", false)
	org.Kith.Clock.Advance(time.Hour)
	settle(org)
	release()
	org.Kith.Clock.Advance(30 * day)
	settle(org)
	for p, messages := range map[person]int{gone: 3, books: 1, optsOut: 1, signalled: 1, longGone: 0, expected: 0} {
		assert.Len(t, org.Messages(p.Email), messages)
	}
	await(
		org,
		"/api/v1/automations/"+id,
		"data.attributes.counts.converted",
		"2",
	).Has(JSON{"data.attributes.counts": JSON{"entered": 4, "under_way": 0, "sent": 6, "converted": 2}})
}

func testBirthdays(t *testing.T, org *kithtest.Org) {
	born := func(day, zone string) person {
		p := newPerson(org, JSON{"birth_date": day})
		org.Kith.Exec(t, "UPDATE customers SET timezone = $1 WHERE id = $2", zone, p.ID)
		return p
	}
	auckland, losAngeles, leap, past := born(
		"1990-05-15",
		"Pacific/Auckland",
	), born(
		"1990-05-15",
		"America/Los_Angeles",
	), born(
		"1992-02-29",
		"",
	), born(
		"1990-01-09",
		"",
	)
	switchOn(org, preset(org, "birthday"))
	year := now(org).Year()
	at := func(zone string, month time.Month, day, hour int, perks map[person]int) {
		t.Helper()
		setClock(org, time.Date(year, month, day, hour, 0, 0, 0, date.Zone(zone)))
		sweep(org)
		for p, count := range perks {
			assert.Equal(t, 100*count, p.points(), now(org))
			assert.Len(t, org.Messages(p.Email), count, now(org))
		}
	}
	at("Europe/Zurich", 1, 10, 13, map[person]int{past: 0})
	at("Pacific/Auckland", 5, 14, 23, map[person]int{auckland: 0, leap: 0})
	at("Pacific/Auckland", 5, 15, 10, map[person]int{auckland: 1, losAngeles: 0})
	at("America/Los_Angeles", 5, 14, 23, map[person]int{auckland: 1, losAngeles: 0})
	at("America/Los_Angeles", 5, 15, 10, map[person]int{auckland: 1, losAngeles: 1})
	at("America/Los_Angeles", 5, 15, 11, map[person]int{auckland: 1, losAngeles: 1})
	for perks := range 4 { // one of these is a leap year
		year++
		early := perks
		if year%4 != 0 {
			early++
		}
		at("Europe/Zurich", 2, 28, 12, map[person]int{leap: early})
		at("Europe/Zurich", 3, 2, 12, map[person]int{leap: perks + 1})
	}
	at("Europe/Zurich", 5, 14, 0, map[person]int{auckland: 1})
	at("Europe/Zurich", 5, 17, 0, map[person]int{auckland: 2, losAngeles: 2}) // after an outage
}

func testWelcome(t *testing.T, org *kithtest.Org) {
	old, first, historic := newPerson(org), newPerson(org), newPerson(org)
	old.book(now(org).Add(day), "booked")
	id := preset(org, "welcome")
	org.Get("/api/v1/automations/" + id + "/reach").Is(200).Has(JSON{"meta.basis": "last_30_days", "meta.count": 1})
	switchOn(org, id)
	old.book(now(org).Add(2*day), "booked")
	historic.book(now(org).AddDate(-1, 0, 0), "completed")
	first.book(now(org).Add(day), "booked")
	org.AwaitMessage(first.Email, "your first booking")

	org.Update("automations", id, JSON{"definition": JSON{
		"trigger": JSON{"kind": "event", "event": "booking.created", "first": true},
		"steps": []JSON{
			{"message": JSON{"channel": "email", "text": "New words"}},
			{"wait": JSON{"days": 100}},
			{"tag": JSON{"add": []string{"Late"}}},
		},
	}}).Is(200)
	second := newPerson(org)
	second.book(now(org).Add(day), "booked")
	org.AwaitMessage(second.Email, "New words")
	for _, days := range []time.Duration{3, 7} {
		org.Kith.Clock.Advance(days*day + time.Minute)
		settle(org)
	}
	for p, messages := range map[person]int{first: 3, second: 1, old: 0, historic: 0} {
		assert.Len(t, org.Messages(p.Email), messages)
	}
	org.Update("automations", id, JSON{"active": false}).Is(200)
	second.journeys().Has(JSON{"data.0.attributes.status": "cancelled"})
}

func testReviewPrompt(t *testing.T, org *kithtest.Org) {
	came, missed := newPerson(org), newPerson(org)
	id := switchOn(org, preset(org, "review_prompt"))
	booking := came.book(now(org), "checked_in")
	came.book(now(org).Add(day), "completed")
	missed.book(now(org), "no_show")
	sweep(org)
	assert.Empty(t, org.Messages(came.Email))
	for _, later := range []time.Duration{3*time.Hour + time.Minute, day} {
		org.Kith.Clock.Advance(later)
		sweep(org)
	}
	assert.Len(t, org.Messages(came.Email), 1, "at most one in 30 days")
	assert.Empty(t, org.Messages(missed.Email))

	link := regexp.MustCompile(`http\S+/review/\S+`).FindString(org.AwaitMessage(came.Email, "how it was"))
	browser, marker := org.Anonymous().With("Content-Type", "application/x-www-form-urlencoded"), kithtest.Unique()
	browser.Get(link).Is(200).Says(`name="nps"`)
	browser.Post(link, "rating=9&comment="+url.QueryEscape("<b>")).Is(400).Says("&lt;b&gt;")
	browser.Post(link, "rating=5&nps=0&comment="+marker).Is(200)
	browser.Post(link, "rating=1").Is(410)
	browser.Post(org.BaseURL+"/review/forged", "rating=1").Is(404)
	org.Get("/api/v1/reviews").
		Has(JSON{
			"data.#":                               1,
			"data.0.attributes.rating":             5,
			"data.0.attributes.nps":                0,
			"data.0.relationships.booking.data.id": booking,
		})
	await(org, "/api/v1/automations/"+id, "data.attributes.counts.converted", "1")
	org.Erase(came.ID)
	org.Kith.AssertNoTrace(t, marker, came.Email)
}

func TestASegmentSetsOffEveryKindOfStep(t *testing.T) {
	org := kithtest.NewOrg(t)
	manager := org.Staff(actor.Manager)
	segmentID := org.Create("segments", JSON{"name": "Chosen"})
	pick := func(verb string, p person) {
		org.Post("/api/v1/segments/"+segmentID+"/members", JSON{verb: []string{p.ID}}).Is(200)
	}
	org.Create("badges", JSON{"key": "chosen", "name": "Chosen"})
	passID := org.Create("products", JSON{"name": "Free class", "kind": "pass", "credits": 1})
	template := org.Create("message-templates", JSON{"name": "short_lived", "wording": JSON{"en": JSON{"text": "x"}}})
	org.Create("automations", JSON{"name": "Chosen", "active": true, "definition": JSON{
		"trigger": JSON{
			"kind":       "segment_entry",
			"segment_id": segmentID,
		},
		"audience": JSON{"not": rule("language", "any_of", []string{"fr"})},
		"exit":     JSON{"leaves_segment": true},
		"steps": []JSON{
			{"tag": JSON{"add": []string{"Seen"}}},
			{"condition": rule("city", "present", true)},
			{"message": JSON{"channel": "email", "template": "short_lived"}},
			{"grant": JSON{"points": 5, "badge": "chosen", "credit": 700, "pass_product_id": passID}},
			{"alert": JSON{"text": "Say hello", "roles": []string{"manager"}}},
			{"wait": JSON{"days": 1}},
		},
	}})
	org.Create("automations", JSON{"name": "Let go", "active": true, "definition": JSON{
		"trigger": JSON{
			"kind":       "segment_exit",
			"segment_id": segmentID,
		},
		"steps": []JSON{{"message": JSON{"channel": "email", "text": "ReachesErased"}}},
	}})
	org.Delete("/api/v1/message-templates/"+template, nil).Is(409).Says("Chosen")
	// An earlier release let a template in use be removed, so a step may still name one that is gone.
	org.Kith.Exec(t, "DELETE FROM message_templates WHERE id = $1", template)

	french, nowhere, chosen := newPerson(
		org,
		JSON{"locale": "fr"},
	), newPerson(
		org,
	), newPerson(
		org,
		JSON{"city": "Bern"},
	)
	for _, p := range []person{french, nowhere, chosen} {
		pick("add", p)
	}
	assert.NotContains(t, org.AwaitMessage(manager.Email, chosen.ID), "Jane")
	nowhere.awaitJourney("status", "exited")
	french.journeys().Has(JSON{"data.#": 0})
	chosen.journeys().Has(JSON{"data.0.attributes.status": "running"}).Says("Step 3")
	org.Get("/api/v1/customers/" + chosen.ID + "?include=badge_awards").
		Has(JSON{"data.attributes.tags": []string{"Seen"}, "included.#": 1})
	org.Get("/api/v1/customers/" + chosen.ID + "/wallet").
		Has(JSON{"data.attributes.balance": 700, "data.attributes.credits": 1})

	pick("remove", chosen)
	org.AwaitMessage(chosen.Email, "ReachesErased")
	pick("add", chosen)
	pick("remove", nowhere)
	org.AwaitMessage(nowhere.Email, "ReachesErased")
	assert.ElementsMatch(
		t,
		[]string{"exited", "completed"},
		chosen.journeys().Texts("data.#.attributes.status"),
		"and no second entry",
	)
	assert.Equal(t, 5, chosen.points())
	org.Delete("/api/v1/segments/"+segmentID, nil).Is(409)
}

func TestAnAutomationThatSetsItselfOffStops(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Create("automations", JSON{"name": "Loop", "active": true, "definition": JSON{
		"trigger": JSON{
			"kind":  "event",
			"event": "loyalty_entry.created",
		},
		"steps":   []JSON{{"grant": JSON{"points": 1}}},
		"reentry": JSON{"allowed": true},
	}})
	p := newPerson(org)
	org.Create("loyalty-transactions", JSON{"amount": 100}, p.link())
	kithtest.Eventually(t, "the last turn", func() bool {
		return p.points() >= 110 &&
			org.Kith.Count(
				t,
				"events e JOIN event_cursors c USING (org_id) WHERE org_id = $1 AND e.txid > c.txid",
				org.OrgID,
			) == 0
	})
	p.journeys().Has(JSON{"data.#": 10})
}

func TestABadAutomationIsRefused(t *testing.T) {
	org := kithtest.NewOrg(t)
	trigger, wait := JSON{"kind": "date", "date": "birthday"}, []JSON{{"wait": JSON{"days": 1}}}
	for says, definition := range map[string]JSON{
		"must name events":    {"trigger": JSON{"kind": "event", "event": "customer.imported"}, "steps": wait},
		"must name a segment": {"trigger": JSON{"kind": "segment_exit"}, "steps": wait},
		"1 to 50 steps":       {"trigger": trigger, "steps": []JSON{}},
		"exactly one of":      {"trigger": trigger, "steps": []JSON{{}}},
		"review_link": {"trigger": trigger, "steps": []JSON{
			{"message": JSON{"channel": "email", "template": "review_prompt"}},
		}},
		"no badge":      {"trigger": trigger, "steps": []JSON{{"grant": JSON{"badge": "none"}}}},
		"unknown field": {"trigger": trigger, "steps": wait, "exits": JSON{}},
	} {
		refusal := org.TryCreate("automations", JSON{"name": "x", "definition": definition}).Says(says)
		assert.Contains(t, []int{400, 422}, refusal.Status)
	}
}

func TestEventsAreReadAfterARestoreIntoAYoungerCluster(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	switchOn(org, preset(org, "welcome"))
	org.Kith.Exec(t, `WITH moved AS (UPDATE events SET txid = (txid::text::bigint + 5000000000)::text::xid8)
		UPDATE event_cursors SET txid = (txid::text::bigint + 5000000000)::text::xid8`)
	require.NoError(t, event.Align(t.Context(), org.Kith.App.DB)) // as a process does when it starts
	p := newPerson(org)
	p.book(now(org).Add(day), "booked")
	org.AwaitMessage(p.Email, "your first booking")
}

func TestFailedDunningAlertsTheFrontDesk(t *testing.T) {
	org := kithtest.NewOrg(t)
	desk, p := org.Staff(actor.FrontDesk), newPerson(org)
	switchOn(org, preset(org, "failed_dunning"))
	org.Tx(func(tx *postgres.Tx) error {
		return audit.Record(
			tx,
			audit.Change{
				Entity:     "membership",
				Verb:       "dunning_failed",
				ID:         postgres.NewID(),
				CustomerID: uuid.MustParse(p.ID),
			},
		)
	})
	assert.Contains(t, org.AwaitMessage(desk.Email, "could not be collected"), p.ID)
}
