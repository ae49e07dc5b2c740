package marketing_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestAJourneyNamesEachStep(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Create("automations", JSON{"name": "All", "active": true, "definition": JSON{
		"trigger": JSON{"kind": "event", "event": "booking.created"},
		// The first step makes this hold, which must not stop those that follow at once.
		"exit": JSON{"when": rule("tags", "any_of", []string{"Seen"})},
		"steps": []JSON{
			{"tag": JSON{"add": []string{"Seen"}}},
			{"condition": rule("city", "present", true)},
			{"message": JSON{"channel": "email", "text": "Welcome"}},
			{"grant": JSON{"points": 5}},
			{"alert": JSON{"text": "Say hello"}},
			{"wait": JSON{"days": 1}},
			{"grant": JSON{"points": 7}},
		},
	}})
	p := newPerson(org, JSON{"city": "Bern"})
	org.SilenceBookings()
	p.book(now(org).Add(day), "booked")
	id := p.awaitJourney("step", "6")
	k, run := org.Kith, "Journey-"+id
	kithtest.Eventually(t, "the wait", func() bool { return kithtest.OpenTimers(k.History(t, run, "")) == 1 })
	_, details := k.Details(t, run)
	assert.Contains(t, details, "Steps done: 6 of 7")
	assert.Contains(t, details, "/admin/customers/"+p.ID)

	org.Post("/api/v1/journeys/"+id+"/cancel", nil).Is(200)
	history := k.AwaitWorkflow(t, run)
	assert.Equal(t, []string{
		"CheckJourney", "TagCustomer", "CheckCondition", "MessageCustomer", "GrantReward", "AlertStaff", "BeginWait",
		"CheckJourney",
	}, kithtest.Activities(history))
	assert.Equal(t, []string{"journey_cancelled"}, kithtest.Signals(history))
	assert.Zero(t, kithtest.OpenTimers(history))
	assert.Equal(t, 5, p.points())
}
