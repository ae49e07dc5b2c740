package customer_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

const profile = "/api/v1/customers/profile"

func TestProfileOfANewCustomer(t *testing.T) {
	jane := kithtest.NewOrg(t).SignUp(JSON{"phone": nil})
	jane.Get(profile).Is(200).Has(JSON{
		"id":                    jane.ID,
		"email":                 jane.Email,
		"first_name":            "Jane",
		"last_name":             "Doe",
		"phone":                 nil,
		"date_of_birth":         nil,
		"gender":                nil,
		"email_verified":        false,
		"phone_verified":        false,
		"loyalty_points":        0,
		"membership_tier":       "basic",
		"total_appointments":    0,
		"last_appointment_date": nil,
		"preferences.timezone":  "UTC",
	})
}

func TestTiersFollowPoints(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, points := org.SignUp(), 0
	for _, step := range []struct {
		points int
		tier   string
	}{
		{99, "basic"}, {100, "silver"}, {499, "silver"}, {500, "gold"}, {999, "gold"}, {1000, "platinum"},
		{450, "silver"},
	} {
		org.Create("loyalty-transactions", JSON{"amount": step.points - points}, jane.Link())
		points = step.points
		jane.Get(profile).Has(JSON{"loyalty_points": points, "membership_tier": step.tier})
	}
	org.Update("organisations", org.OrgID, JSON{
		"tiers": []JSON{{"name": "friend", "min_points": 0}, {"name": "regular", "min_points": 400}},
	}).Is(200)
	jane.Get(profile).Has(JSON{"membership_tier": "regular"})
}

func TestBookingStatistics(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	for startsAt, status := range map[string]string{
		"2025-09-29T22:30:00Z": "completed", // 30 September in Zurich
		"2025-10-05T10:00:00Z": "no_show",
		"2999-01-01T10:00:00Z": "booked",
	} {
		org.Create("bookings", JSON{"starts_at": startsAt, "status": status}, jane.Link())
	}
	jane.Get(profile).Has(JSON{"total_appointments": 3, "last_appointment_date": "2025-09-30"})
}

func TestUpdatingTheProfile(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	jane.Post(profile, JSON{
		"first_name": "  Janet ", "date_of_birth": "1990-05-15", "gender": "female", "email_verified": true,
	}).Is(200).
		Has(JSON{
			"first_name":     "Janet",
			"last_name":      "Doe",
			"date_of_birth":  "1990-05-15",
			"gender":         "female",
			"email_verified": false,
		})
	jane.Put(profile, JSON{"last_name": strings.Repeat("ü", 50), "email": jane.Email}).Is(200).
		Has(JSON{"first_name": "Janet"})

	org.Get("/api/v1/audit-entries?filter[action]=CUSTOMER_UPDATED&filter[customer]=" + jane.ID).Is(200).Has(JSON{
		"data.1.attributes.actor_id": jane.ID,
		"data.1.attributes.before":   JSON{"first_name": "Jane", "birth_date": "", "gender": ""},
		"data.1.attributes.after":    JSON{"first_name": "Janet", "birth_date": "1990-05-15", "gender": "female"},
	})
	assert.Equal(t, 2, org.Kith.Count(t, "events WHERE type = 'customer.updated' AND customer_id = $1", jane.ID))
}

func TestProfileRefusalsChangeNothing(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	before := jane.Get(profile).Body
	for _, bad := range []struct{ field, value string }{
		{"first_name", ""}, {"first_name", strings.Repeat("x", 51)}, {"last_name", " "}, {"first_name", "\u200b\u3164"},
		{"phone", "0791234567"}, {"phone", "+41 79 123 45 67"}, {"phone", "+0123456789"}, {"phone", ""},
		{"date_of_birth", "15.05.1990"}, {"date_of_birth", "1990-02-30"}, {"date_of_birth", "2999-01-01"},
		{"date_of_birth", "1850-01-01"},
		{"gender", "unknown"}, {"email", kithtest.Email()},
	} {
		update := JSON{"gender": "other"}
		update[bad.field] = bad.value
		jane.Put(profile, update).Is(400).Has(JSON{"field": bad.field})
	}
	jane.Put(profile, JSON{}).Is(400).Says("At least one field")
	jane.Put(profile, JSON{"first_name": 5}).Is(400).Has(JSON{"field": "first_name"})
	jane.Put(profile, JSON{"phone": org.SignUp().Phone}).Is(409).Has(JSON{
		"detail": "This phone number is already in use",
	})
	assert.Equal(t, before, jane.Get(profile).Body)
}

func TestANewPhoneShowsAtOnceAndLogsInOnlyWhenVerified(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, next := org.SignUp(), kithtest.Phone()
	org.Verify(jane, jane.Phone)
	jane.Put(profile, JSON{"phone": jane.Phone}).Is(200).Has(JSON{"phone_verified": true})

	code := org.CodeAfter(next, func() {
		jane.Put(profile, JSON{"phone": next}).Is(200).Has(JSON{"phone": next, "phone_verified": false})
	})
	org.LogIn(jane.Phone).Is(200)
	org.LogIn(next).Is(401)

	jane.Post("/api/mobile/v1/profile/phone/verify", JSON{"otp": code}).Is(200)
	jane.Get(profile).Has(JSON{"phone": next, "phone_verified": true})
	org.LogIn(jane.Phone).Is(401)
	org.LogIn(next).Is(200)
	org.AwaitMessage(jane.Phone, "From now on")
}

func TestParallelUpdatesOfDifferentFieldsAllHold(t *testing.T) {
	jane := kithtest.NewOrg(t).SignUp()
	updates := []JSON{{"first_name": "A"}, {"last_name": "B"}, {"gender": "other"}, {"date_of_birth": "2000-01-01"}}
	assert.Equal(t, map[int]int{200: 4}, kithtest.AtOnce(4, func(i int) *kithtest.Response {
		return jane.Put(profile, updates[i])
	}))
	for _, update := range updates {
		jane.Get(profile).Has(update)
	}
}

func TestAProfileIsReadOnlyWithACustomersLiveSession(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	read := func(token string) *kithtest.Response { return org.As(token).Get(profile) }
	read(jane.Token).Is(200).Has(JSON{"id": jane.ID})
	read(org.Staff(actor.Admin).Token).Is(403)
	read(org.Token).Is(403)
	jane.Post("/api/v1/auth/logout", nil)
	assert.NotContains(t, read(jane.Token).Is(401).Body, jane.Email)
}
