package marketing_test

import (
	"encoding/csv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

const (
	schemaPath = "/v1/profiles/schema"
	user       = "/v1/profiles/users/user_123"
)

// partner calls as the loyalty API's clients do: with the header, and without ?o=.
func partner(org *kithtest.Org) kithtest.Client {
	c := org.With("X-Monterosa-Org-ID", org.OrgID)
	c.OrgID = ""
	return c
}

func enrol(org *kithtest.Org, userID string) person {
	p := person{org: org, Email: kithtest.Email()}
	partner(org).Post("/v1/users/enroll", JSON{"userId": userID, "email": p.Email}).Is(200)
	p.ID = org.Get("/api/v1/customers?filter[external_id]=" + userID).Text("data.0.id")
	return p
}

func refusal(message string) JSON { return JSON{"success": false, "error.message": message} }

func TestEnrolmentAndProfile(t *testing.T) {
	org := kithtest.NewOrg(t)
	api, email := partner(org), kithtest.Email()
	api.Post("/v1/users/enroll", JSON{"userId": "user_123", "email": email, "metadata": JSON{"source": "mobile_app"}}).
		Is(200).
		Has(JSON{
			"success":     true,
			"data.userId": "user_123",
			"data.email":  email,
			"data.tier":   "bronze",
			"data.points": 0,
			"data.xp":     0,
			"data.coins":  0,
			"data.status": "active",
		})
	api.Post("/v1/users/enroll", JSON{}).Is(400).Has(refusal("userId is required"))
	api.Post("/v1/users/enroll", JSON{"userId": "other", "email": strings.ToUpper(email)}).
		Is(409).
		Has(refusal("User with this email already exists"))
	api.Post("/v1/users/enroll", JSON{"userId": "user_123"}).Is(409)
	assert.Equal(
		t,
		map[int]int{200: 1, 409: 5},
		kithtest.AtOnce(
			6,
			func(int) *kithtest.Response { return api.Post("/v1/users/enroll", JSON{"userId": "twin"}) },
		),
	)
	api.Get("/v1/profiles/users/nobody").Is(404).Has(refusal("User profile not found"))
	partner(org.Kith.NewOrg(t)).Get(user).Is(404)

	api.Put(user, JSON{
		"firstName":    "John",
		"lastName":     "Doe",
		"customFields": JSON{"favoriteTeam": "Team A", "birthYear": 1990, "old": true},
	}).
		Is(200)
	api.Put(user, JSON{"lastName": "Smith", "customFields": JSON{"favoriteTeam": "Team B", "old": nil}}).Is(200).
		Has(JSON{
			"data.firstName":    "John",
			"data.lastName":     "Smith",
			"data.customFields": JSON{"favoriteTeam": "Team B", "birthYear": 1990},
		})
	same := org.Get("/api/v1/customers?filter[email]=" + email).Has(JSON{"data.0.attributes.family_name": "Smith"})
	link := kithtest.To("customer", "customers", same.Text("data.0.id"))
	org.Create("loyalty-transactions", JSON{"amount": 500}, link)
	org.Create("loyalty-transactions", JSON{"amount": 7, "unit": "coins"}, link)
	org.Create(
		"badge-awards",
		JSON{},
		link,
		kithtest.To("badge", "badges", org.Create("badges", JSON{"key": "badge_first_login", "name": "First"})),
	)
	profile := api.Get(user).
		Is(200).
		Has(JSON{
			"data.orgId":  org.OrgID,
			"data.tier":   "gold",
			"data.points": 500,
			"data.coins":  7,
			"data.badges": []string{"badge_first_login"},
		})
	assert.Regexp(t, `^\d{4}-.*\.\d{3}Z$`, profile.Text("data.createdAt"))
	api.Put(user, profile.Get("data").Raw).Is(200)
	api.Put(user, JSON{"points": 9000}).Is(400).Has(refusal("points is read-only"))
	api.Put(user, JSON{"nickname": "J"}).Is(400).Says("customFields")
	api.Put(user, JSON{"dateOfBirth": "2999-01-01"}).Is(400).Says("dateOfBirth")
	api.Put("/v1/profiles/users/twin", JSON{"email": email}).Is(409)

	north := org.Create("outlets", JSON{"name": "North"})
	org.Update("customers", same.Text("data.0.id"), JSON{
		"outlet_ids": []string{org.Create("outlets", JSON{"name": "South"})},
	}).
		Is(200)
	desk := api.As(org.Staff(actor.FrontDesk, north).Token)
	desk.Get(user).Is(404)
	desk.Post("/v1/users/checkin", JSON{"userId": "twin"}).Is(200)
	desk.Get("/v1/profiles/users/twin").Is(200).Has(JSON{"data.points": 10})
}

func TestSchemasAreVersionedAndEnforced(t *testing.T) {
	org := kithtest.NewOrg(t)
	api := partner(org)
	api.Get(schemaPath).
		Is(200).
		Has(JSON{
			"data.version":              "v1.0.0",
			"data.isActive":             true,
			"data.createdBy":            "system",
			"data.schema.fields.0.name": "email",
		})
	john := enrol(org, "user_123")
	fields := []JSON{
		{
			"name":       "email",
			"type":       "string",
			"required":   true,
			"unique":     true,
			"validation": JSON{"regex": `^[^\s@]+@example\.com$`},
		},
		{
			"name":    "tier",
			"type":    "string",
			"enum":    []string{"bronze", "silver", "gold", "platinum"},
			"default": "bronze",
		},
		{"name": "points", "type": "number", "default": 0},
		{"name": "cardNumber", "type": "string", "unique": true, "validation": JSON{"regex": `^\d{4}$`}},
		{"name": "size", "type": "string", "enum": []string{"S", "M"}, "required": true, "default": "M"},
		{"name": "rank", "type": "integer", "readonly": true},
		{"name": "preferences", "type": "object", "properties": JSON{
			"newsletter": JSON{
				"type":    "boolean",
				"default": true,
			},
			"smsNotifications": JSON{"type": "boolean", "default": false},
		}},
	}
	publish := func(version string, fields []JSON, active bool) *kithtest.Response {
		return api.Put(schemaPath, JSON{"version": version, "setActive": active, "schema": JSON{"fields": fields}})
	}
	publish(
		"v1.3.0",
		fields,
		true,
	).Is(200).
		Has(JSON{"data.version": "v1.3.0", "data.isActive": true, "data.schema.fields": fields})
	publish("v1.3.0", fields, true).Is(409)
	costly := JSON{"name": "code", "type": "string", "validation": JSON{"regex": "(?:a?a?a?a?){1000}"}}
	publish("v1.3.1", []JSON{costly}, true).Is(400).Says("too long to check")
	for _, bad := range []JSON{
		{"name": "x", "type": "blob"}, {"name": "x", "type": "string", "validation": JSON{"regex": "("}},
		{"name": "x", "type": "number", "default": "a"}, {"name": "email", "type": "number"},
	} {
		publish("v9.0.0", []JSON{bad}, true).Is(400)
	}

	api.Post("/v1/users/enroll", JSON{"userId": "second"}).Is(400).Has(refusal("email is required"))
	enrol(org, "second")
	api.Put(user, JSON{"cardNumber": "0042", "preferences": JSON{"smsNotifications": true}}).Is(200).
		Has(JSON{
			"data.cardNumber":  "0042",
			"data.size":        "M",
			"data.preferences": JSON{"newsletter": true, "smsNotifications": true},
		})
	api.Put("/v1/profiles/users/second", JSON{"cardNumber": "0042"}).Is(409)
	for says, body := range map[string]JSON{
		"email is required":                              {"email": nil},
		"email must match":                               {"email": "a@example.org"},
		"cardNumber must be of type string":              {"cardNumber": 1234},
		"cardNumber must match":                          {"customFields": JSON{"cardNumber": "12"}},
		"size must be one of: S, M":                      {"size": "XL"},
		"size is required":                               {"size": nil},
		"rank is read-only":                              {"rank": 1},
		"preferences must be of type object":             {"preferences": "all"},
		"preferences.newsletter must be of type boolean": {"preferences": JSON{"newsletter": "yes"}},
	} {
		api.Put(user, body).Is(400).Says(says)
	}
	api.Get("/v1/users/schema").Is(200).Has(JSON{
		"data.version":                  "v1.3.0",
		"data.schema.fields.0.label":    "Email Address",
		"data.schema.fields.1.readonly": true,
		"data.schema.fields.3.label":    "Card Number",
	})

	// They are the admin API's custom fields, and the reverse.
	org.Get("/api/v1/customers?filter[custom_fields][preferences.smsNotifications]=true").
		Is(200).
		Has(JSON{"data.#.id": []string{john.ID}})
	org.Create("custom-fields", JSON{"label": "Shoe size", "type": "number"})
	api.Get(schemaPath).Has(JSON{
		"data.version":                                    "v1.3.1",
		"data.schema.fields.0.required":                   true,
		"data.schema.fields.6.properties.newsletter.type": "boolean",
		"data.schema.fields.7.name":                       "shoe_size",
	})

	publish("v2.0.0-draft", fields[:1], false).Is(200).Has(JSON{"data.isActive": false})
	api.Put(user, JSON{"size": "S"}).Is(200)
	publish("v2.0.0", fields[:1], true).Is(200)
	api.Put(user, JSON{"firstName": "John"}).Is(200).Has(JSON{"data.customFields.cardNumber": "0042"})
	publish("v3.0.0", fields, true).Is(200)
	api.Get(user).Has(JSON{"data.cardNumber": "0042", "data.size": "S", "data.preferences.smsNotifications": true})

	page := api.Get(schemaPath + "/history?limit=4").Is(200).
		Has(JSON{
			"data.count":               4,
			"data.versions.#.version":  []string{"v3.0.0", "v2.0.0", "v2.0.0-draft", "v1.3.1"},
			"data.versions.#.isActive": []bool{true, false, false, false},
		})
	api.Get(schemaPath + "/history?cursor=" + page.Text("data.cursor")).
		Has(JSON{"data.versions.#.version": []string{"v1.3.0", "v1.0.0"}, "data.cursor": nil})
	api.Get(schemaPath + "/history?cursor=x").Is(400)
	api.Get(schemaPath + "?version=v1.3.0").Has(JSON{"data.isActive": false, "data.schema.fields": fields})
	api.Get(schemaPath + "?version=v7").Is(404)
}

func TestAValueFromBeforeItsFieldWasDeclaredBecomesThatFields(t *testing.T) {
	org := kithtest.NewOrg(t)
	p := enrol(org, "user_123")
	partner(org).Put(user, JSON{"customFields": JSON{"team": "A"}}).Is(200)
	org.Create("custom-fields", JSON{"label": "Team", "type": "text"})
	partner(org).Put(user, JSON{"firstName": "John"}).Is(200).Has(JSON{"data.team": "A"})
	org.Get("/api/v1/customers?filter[custom_fields][team]=A").Has(JSON{"data.#.id": []string{p.ID}})
}

func TestConsentExportAndDeletion(t *testing.T) {
	org := kithtest.NewOrg(t)
	api, marker := partner(org), kithtest.Unique()
	metadata := JSON{"ipAddress": "192.168.1.1", "source": marker}
	api.Post("/v1/users/enroll", JSON{"userId": "user_123", "email": marker + "@example.com", "metadata": metadata}).
		Is(200)
	api.Put(user, JSON{"firstName": "=1+1", "customFields": JSON{"note": marker}}).Is(200)
	api.Post("/v1/users/checkin", JSON{"userId": "user_123", "metadata": metadata}).Is(200)
	api.Post(user+"/consent", JSON{"consentType": "newsletter", "granted": true, "metadata": metadata}).Is(200).
		Has(JSON{
			"data.userId":      "user_123",
			"data.consentType": "newsletter",
			"data.granted":     true,
			"data.metadata":    metadata,
		})
	api.Post(user+"/consent", JSON{"consentType": "marketing", "granted": true}).Is(200)
	org.Get("/api/v1/customers?filter[marketing_consent]=true").Has(JSON{"data.#": 1})
	api.Post(user+"/consent", JSON{"consentType": "marketing"}).Is(400).Has(refusal("granted is required"))
	api.Post(user+"/consent", JSON{"consentType": "terms", "granted": true}).Is(400)

	download := func(options any) *kithtest.Response {
		link := api.Post(user+"/export", options).Is(200).Text("data.downloadUrl")
		var file *kithtest.Response
		kithtest.Eventually(t, "the export", func() bool {
			file = org.Anonymous().Get(link)
			return file.Status != 409
		})
		return file.Is(200)
	}
	download(nil).Has(JSON{
		"userId":                       "user_123",
		"profile.points":               10,
		"transactions.0.type":          "points",
		"transactions.0.reason":        "Daily check-in",
		"activity.0.type":              "customer_created",
		"consent.0.type":               "newsletter",
		"consent.0.metadata":           metadata,
		"records.check_ins.0.metadata": metadata,
		"records.enrolment.metadata":   metadata,
	})
	lean := download(JSON{"includeTransactions": false, "includeActivity": false})
	assert.Equal(t, "[]", lean.Get("[transactions,activity,records.loyalty,records.activity]").Raw)
	file := download(JSON{"format": "csv"})
	assert.Contains(t, file.Header.Get("Content-Type"), "text/csv")
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(file.Body, "\uFEFF"))).ReadAll()
	require.NoError(t, err)
	assert.Subset(
		t,
		rows,
		[][]string{
			{"transactions", "1.amount", "10"},
			{"profile", "firstName", "'=1+1"},
			{"consent", "1.granted", "true"},
		},
	)
	api.Post(user+"/export", JSON{"format": "xml"}).Is(400)

	hidden := enrol(org, "hidden")
	soft := api.Delete("/v1/profiles/users/hidden", nil).
		Is(200).
		Has(JSON{"data.message": "User profile deleted successfully", "data.userId": "hidden"})
	api.Get("/v1/profiles/users/hidden").Is(404)
	org.Post("/api/v1/erasures/"+soft.Text("data.erasureId")+"/restore", nil).Is(200)
	api.Get("/v1/profiles/users/hidden").Is(200).Has(JSON{"data.email": hidden.Email})
	again := api.Delete("/v1/profiles/users/hidden", nil).Is(200).Text("data.erasureId")
	api.Delete("/v1/profiles/users/"+hidden.Email+"?hard=true", nil).Is(404)
	api.Delete("/v1/profiles/users/hidden?hard=true", nil).Has(JSON{"data.erasureId": again})
	org.AwaitErasure(again)

	org.AwaitErasure(api.Delete(user+"?hard=true", nil).Text("data.erasureId"))
	api.Get(user).Is(404)
	org.Kith.AssertNoTrace(t, marker)
}

func TestAUserIDMayHoldSlashesAndPluses(t *testing.T) {
	org := kithtest.NewOrg(t)
	enrol(org, "a/b+c==")
	partner(org).Get("/v1/profiles/users/a%2Fb+c%3D%3D").Is(200).Has(JSON{"data.userId": "a/b+c=="})
}

func TestASecondDailyCheckInEarnsNothingEvenInParallel(t *testing.T) {
	org := kithtest.NewOrg(t)
	api, p := partner(org), enrol(org, "user_123")
	checkIn := func(typ string) *kithtest.Response {
		return api.Post("/v1/users/checkin", JSON{"userId": "user_123", "type": typ})
	}
	assert.Equal(t, map[int]int{200: 8}, kithtest.AtOnce(8, func(int) *kithtest.Response { return checkIn("daily") }))
	checkIn("daily").Has(JSON{"data.rewards": []JSON{}, "data.streak": JSON{"current": 1, "longest": 1}})
	for _, zone := range []string{"Pacific/Pago_Pago", "Pacific/Kiritimati"} {
		org.Kith.Exec(t, "UPDATE customers SET timezone = $2 WHERE id = $1", p.ID, zone)
		checkIn("daily").Has(JSON{"data.streak.current": 1})
	}
	assert.Equal(t, 10, p.points())
	org.Update("loyalty-settings", org.OrgID, JSON{"venue_points": 25}).
		Is(200).
		Has(JSON{"data.attributes.daily_points": 10})
	checkIn("venue").Has(JSON{
		"data.type":    "venue",
		"data.rewards": []JSON{{"type": "points", "amount": 25, "reason": "Venue check-in"}},
	})
	checkIn("weekly").Is(400)
}

func testStreaks(t *testing.T, org *kithtest.Org) {
	api, p := partner(org), enrol(org, "user_123")
	org.Kith.Exec(t, "UPDATE customers SET timezone = 'Pacific/Auckland' WHERE id = $1", p.ID)
	year := now(org).Year()
	at := func(day, hour int) time.Time {
		return time.Date(year, 2, day, hour, 30, 0, 0, date.Zone("Pacific/Auckland"))
	}
	org.Create("badges", JSON{"key": "keen", "name": "Keen"})
	org.Create(
		"challenges",
		JSON{
			"name":        "Keen",
			"external_id": "camp_keen",
			"expires_at":  at(20, 0),
			"reward":      JSON{"xp": 50, "badge": "keen"},
			"steps": []JSON{
				{"event": "check_in.created"},
				{"event": "check_in.created", "count": 3},
				{"event": "review.created"},
			},
		},
	)
	org.Create(
		"challenges",
		JSON{
			"name":       "Quick",
			"expires_at": at(2, 12),
			"reward":     JSON{"coins": 5},
			"steps":      []JSON{{"event": "check_in.created", "count": 3}},
		},
	)
	for _, c := range []struct{ day, hour, rewards, current, longest int }{
		{1, 23, 1, 1, 1}, {2, 0, 1, 2, 2}, {2, 23, 0, 2, 2}, {3, 5, 1, 3, 3}, {5, 5, 1, 1, 3},
	} {
		setClock(org, at(c.day, c.hour))
		api.Post("/v1/users/checkin", JSON{"userId": "user_123"}).
			Is(200).
			Has(JSON{"data.rewards.#": c.rewards, "data.streak": JSON{"current": c.current, "longest": c.longest}})
	}
	challenges := func(status string) *kithtest.Response {
		return api.Get("/v1/users/challenges?userId=user_123&status=" + status)
	}
	challenges("active").Has(JSON{
		"data.count": 1, "data.challenges.0.campaignId": "camp_keen", "data.challenges.0.type": "Challenge",
		"data.challenges.0.progress": JSON{"completedSteps": 2, "totalSteps": 3, "completionPercentage": 66.7},
	})
	challenges("expired").Has(JSON{"data.challenges.#.name": []string{"Quick"}})
	org.Create("reviews", JSON{"rating": 5}, p.link())
	kithtest.Eventually(t, "the reward", func() bool { return api.Get(user).Get("data.xp").Int() > 0 })
	challenges("completed").Has(JSON{"data.count": 1})
	api.Get(user).Has(JSON{"data.xp": 50, "data.coins": 0, "data.points": 40, "data.badges": []string{"keen"}})
	challenges("soon").Is(400)
	api.Get("/v1/users/challenges").Is(400).Has(refusal("userId is required"))
}
