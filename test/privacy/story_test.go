package privacy_test

import (
	"crypto/sha256"
	"encoding/hex"
	"image"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

// markers hands out values that occur nowhere else, and remembers them.
type markers struct {
	mu  sync.Mutex
	all []string
}

func (m *markers) keep(value string) string {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.all = append(m.all, value)
	return value
}

func (m *markers) list() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.all)
}

func (m *markers) text() string  { return m.keep(kithtest.Unique()) }
func (m *markers) short() string { return m.keep(kithtest.Unique()[:10]) }
func (m *markers) email() string { return m.text() + "@example.com" }
func (m *markers) phone() string { return "+41" + m.keep(kithtest.Phone()[3:]) }

// A studio uses all of the product, and puts markers wherever it says something about a person.
type studio struct {
	*kithtest.Org
	m      *markers
	logins *mockoidc.MockOIDC

	memberNumber, waiver, community string
	outlet, service, plan, pass     kithtest.Link
}

// A person has markers in everything that can be said of them.
type person struct {
	*kithtest.Customer
	name, userID, number string
}

func openStudio(org *kithtest.Org, m *markers, logins *mockoidc.MockOIDC) *studio {
	org.Client = org.With("User-Agent", m.text()).With("X-Forwarded-For", m.keep("198.51.100.77"))
	s := &studio{Org: org, m: m, logins: logins}
	s.Update("billing-settings", s.OrgID, JSON{
		"stripe_secret_key": "sk_test_1", "stripe_publishable_key": "pk_test_1", "stripe_webhook_secret": stripeSecret,
		"alert_email": "office@example.org", "vat_number": "CHE-116.281.710", "iban": "CH9300762011623852957",
		"statement_iban": "CH9300762011623852957",
		"creditor":       JSON{"name": "Studio", "postal_code": "3000", "city": "Bern", "country": "CH"},
	}).Is(200)
	s.memberNumber = s.Create("custom-fields", JSON{"label": "No.", "type": "text", "unique": true, "pattern": "^u"})
	s.waiver = s.Create("terms", JSON{"kind": "waiver", "version": "1", "title": "Waiver", "body": "At your own risk."})
	s.community = s.Create("communities", JSON{"name": "Early birds"})
	add := func(name, typ string, attributes JSON) kithtest.Link {
		attributes["external_id"] = kithtest.Unique()
		return kithtest.To(name, typ, s.Create(typ, attributes))
	}
	s.outlet = add("outlet", "outlets", JSON{"name": "North"})
	s.service = add("service", "services", JSON{"name": "Yin", "tags": []string{"calm"}})
	s.plan = add("product", "products", JSON{"name": "Basic", "kind": "membership", "price": 0})
	s.pass = add("product", "products", JSON{"name": "Ten", "kind": "pass", "credits": 10, "tags": []string{"calm"}})
	return s
}

func (s *studio) day(ahead int) string {
	return s.Now().In(date.Zone("Europe/Zurich")).AddDate(0, 0, ahead).Format(time.DateOnly)
}

// furnish fills what belongs to the organisation and names nobody.
func (s *studio) furnish() {
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	s.T.Cleanup(receiver.Close)
	s.Create("webhooks", JSON{"url": receiver.URL, "events": []string{"customer.account_deleted"}})
	s.Create("staff", JSON{"name": "Ada", "role": "instructor", "external_id": "ada"})
	s.Create("custom-fields", JSON{
		"label": "Size", "type": "select", "options": []JSON{{"key": "m", "label": "M"}}, "default": "m",
	})
	s.Create("badges", JSON{"key": "keen", "name": "Keen", "description": "Came once"})
	s.Create("challenges", JSON{
		"name": "Keen", "external_id": "keen", "description": "Come once", "reward": JSON{"badge": "keen"},
		"steps": []JSON{{"event": "check_in.created"}},
	})
	s.Create("gift-cards", JSON{"amount": 900})
	s.Create("message-templates", JSON{
		"name": "news", "topic": "promotional_offers", "wording": JSON{"en": JSON{"text": "News"}},
	})
	s.Import([]byte("email\nmistake@example.com\n"), JSON{}).Undo()
	s.Create("bulk-actions", JSON{"action": "language", "language": "de", "filters": JSON{"email": "no@example.com"}})
	s.Create("bulk-actions", JSON{"action": "price_change", "filters": JSON{}, "price_change": JSON{
		"product_id": s.Create("products", JSON{"name": "Plus", "kind": "membership", "price": 100}),
		"price":      200, "from": s.day(9),
	}})
	unmarked := *s.Org
	unmarked.Header = nil
	other := unmarked.SignUp()
	tea := kithtest.To("product", "products", s.Create("products", JSON{"name": "Tea", "kind": "goods", "price": 400}))
	s.Create("orders", JSON{"payments": []JSON{{"method": "cash"}}}, other.Link(), tea)
	s.Update("customers", other.ID, JSON{"email": kithtest.Email()}).Is(200)
	s.Create("import-mappings", JSON{"name": "Ours", "mapping": JSON{"Mail": "email"}, "date_order": "day_first"})
	schema := partner(s.Org).Get("/v1/profiles/schema").Get("data.schema").Value()
	partner(s.Org).Put("/v1/profiles/schema", JSON{"version": "v9.0.0", "setActive": true, "schema": schema}).Is(200)
	s.Get("/api/v1/automations").Says("win_back")
	s.Update("organisations", s.OrgID, JSON{
		"support":   JSON{"email": "help@example.org"},
		"messaging": JSON{"frequency_cap": JSON{"messages": 99, "days": 1}},
	}).Is(200)
}

// meet gives the studio a customer, and takes them through all that leaves something about a person behind. They end
// up holding and owing nothing.
func (s *studio) meet() *person {
	m := s.m
	p := &person{userID: m.text(), number: m.text()}
	first, last := m.text(), m.text()
	p.name = first + " " + last
	p.Customer = s.SignUp(JSON{
		"email":             m.email(),
		"phone":             m.phone(),
		"first_name":        m.text(),
		"last_name":         m.text(),
		"marketing_consent": true,
		"device": JSON{
			"device_id": m.text(), "device_name": m.text(), "platform": "iOS", "os_version": m.text(),
			"app_version": m.text(), "fcm_token": m.text(), "apns_token": m.text(),
		},
	})
	s.Verify(p.Customer, m.email())
	token, err := s.logins.Keypair.SignJWT(jwt.MapClaims{
		"iss": s.logins.Issuer(), "aud": s.logins.ClientID, "exp": time.Now().Add(time.Hour).Unix(),
		"sub": m.text(), "email": p.Email, "email_verified": true,
	})
	require.NoError(s.T, err)
	s.Anonymous().Post("/api/v1/auth/oidc/mock", JSON{"id_token": token}).Is(200)
	s.Update("customers", p.ID, JSON{
		"given_name": first, "family_name": last, "external_id": p.userID, "phone": m.phone(), "company": m.text(),
		"sex": "female", "birth_date": m.keep("1931-07-23"), "locale": "en-GB", "street": m.text(), "city": m.text(),
		"state": m.text(), "postal_code": m.short(), "country": "HK", "tags": []string{m.text()},
		"custom_entry_map": JSON{s.memberNumber: JSON{"value": p.number}},
	}).Is(200)
	p.Put("/api/v1/customers/preferences", JSON{
		"notes": m.text(), "timezone": "Europe/London", "communication_preferences": JSON{"sms": false},
	}).Is(200)
	s.care(p)
	s.sell(p)
	s.reward(p)
	s.duplicate(p)
	p.Export().Says(p.Email)
	return p
}

func (s *studio) care(p *person) {
	m, content := s.m, s.m.text()
	digest := sha256.Sum256([]byte(content))
	m.keep(hex.EncodeToString(digest[:]))
	addDocument(s.Org, p.ID, m.text(), content)
	p.UploadPicture(kithtest.BlankPNG(image.Pt(8, 8), 8, false)).Is(200)
	p.Post("/api/v1/customers/terms", JSON{"terms_id": s.waiver, "signature": m.text()}).Is(200)
	p.Post("/api/mobile/v1/support/feedback", JSON{"subject": m.text(), "message": m.text()}).Is(200)
	s.Create("notes", JSON{"body": m.text()}, p.Link())
	s.Create("health-records", JSON{"medical_notes": m.text()}, p.Link())
	s.Create("model-identifiers", JSON{"code": m.text(), "type": m.text()},
		kithtest.To("identifiable", "customers", p.ID))
	s.Create("households", JSON{"name": m.text()}, kithtest.To("head", "customers", p.ID))
	s.Create("community-memberships", nil, p.Link(), kithtest.To("community", "communities", s.community))
	s.Create("reviews", JSON{"rating": 4, "comment": m.text()}, p.Link())
	s.Create("communications", JSON{"channel": "email", "subject": m.text(), "text": m.text()}, p.Link())
	s.Create("notes", JSON{"body": m.text()}, of(addChild(s.Org, m.text(), p.ID)))
	s.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z", "status": "completed", "notes": m.text()},
		p.Link(), s.outlet, s.service)
	s.waitForAPlace(p)
}

func (s *studio) waitForAPlace(p *person) {
	s.Create("holidays", JSON{"name": "New Year", "starts_on": "2025-01-01"})
	first := s.Kith.Clock.Now().AddDate(0, 0, 7).Format(time.DateOnly)
	series := s.Create("class-series",
		JSON{"starts_on": first, "ends_on": first, "start_time": "18:00", "minutes": 60, "capacity": 1}, s.service)
	class := kithtest.To("class", "classes", s.Get("/api/v1/classes?filter[series]="+series).Text("data.0.id"))
	s.Create("bookings", JSON{}, of(s.Create("customers", JSON{"kind": "guest", "given_name": "First"})), class)
	s.Create("waiting-list-entries", JSON{}, p.Link(), class)
}

func (s *studio) sell(p *person) {
	m, card := s.m, saveCard(s.Org, p.ID)
	byCard := []JSON{{"method": "provider", "payment_method_id": card, "description": m.text()}}
	paid := s.Create("orders", JSON{"total": 2000,
		"description": m.text(),
		"payments":    byCard,
		"delivery_address": JSON{
			"street_address": m.text(),
			"city":           m.text(),
			"state":          m.text(),
			"zip_code":       m.short(),
			"country_code":   "HK",
		}}, p.Link())
	await(s.Org, "orders", paid, "paid")
	act(s.Org, "orders", paid, "refund", JSON{"amount": 500, "reason": m.text()})
	declined := s.Create("orders", JSON{"total": 1300, "payments": byCard}, p.Link())
	kithtest.Eventually(s.T, "Stripe's answers", func() bool {
		const open = " WHERE customer_id = $1 AND status IN ('pending', 'processing')"
		return s.Kith.Count(s.T, "payments"+open, p.ID)+s.Kith.Count(s.T, "refunds"+open, p.ID) == 0
	})
	act(s.Org, "orders", declined, "invoice", nil)
	reference := s.Get("/api/v1/orders/" + declined + "/invoices").Text("data.0.attributes.reference")
	s.Statement(kithtest.Camt054(kithtest.IBAN, kithtest.Entry{Day: s.day(0), Transfers: []kithtest.Transfer{
		{Amount: 300, Reference: reference, Payer: m.text(), Text: m.text()}, {Amount: 7, Payer: "A stranger"},
	}}))
	act(s.Org, "orders", declined, "write-off", JSON{"reason": m.text()})
	for _, amount := range []int{100, -100} {
		s.With("Idempotency-Key", m.text()).
			Create("wallet-transactions", JSON{"amount": amount, "reason": "adjustment", "note": m.text()}, p.Link())
	}
	pass := s.Create("passes", JSON{"expires_on": s.day(30)}, p.Link(), s.pass)
	await(s.Org, "bulk-actions", s.Create("bulk-actions", JSON{
		"action":  "closure",
		"filters": JSON{"id": p.ID},
		"closure": JSON{"starts_on": s.day(8), "resumes_on": s.day(9)},
	}), "completed")
	act(s.Org, "passes", pass, "revoke", nil)
	membership := s.Create("plan-subscriptions", nil, p.Link(), s.plan)
	act(s.Org, "plan-subscriptions", membership, "pause", JSON{"starts_on": s.day(3), "resumes_on": s.day(5)})
	act(s.Org, "plan-subscriptions", membership, "cancel", JSON{"immediately": true})
}

func (s *studio) reward(p *person) {
	m, api := s.m, partner(s.Org)
	api.Post("/v1/users/enroll", JSON{"userId": p.userID, "email": p.Email, "metadata": JSON{"by": m.text()}}).Is(200)
	api.Post("/v1/users/checkin", JSON{"userId": p.userID, "metadata": JSON{"at": m.text()}}).Is(200)
	api.Put("/v1/profiles/users/"+p.userID, JSON{"customFields": JSON{"nickname": m.text()}}).Is(200)
	api.Post("/v1/profiles/users/"+p.userID+"/export", JSON{"format": "csv"}) // it is left lying
	s.Create("loyalty-transactions", JSON{"amount": 5, "reason": m.text()}, p.Link())
	s.Create("scans", JSON{"successful": true, "code": m.text()}, p.Link())
	s.Create("redeemed-rewards", JSON{"amount": 50, "description": m.text()}, p.Link())
}

// duplicate imports a second record of a person, invites it, and merges it into theirs.
func (s *studio) duplicate(p *person) {
	email := strings.Replace(p.Email, "@", "+"+s.m.text()+"@", 1)
	s.Import([]byte("email,first_name,birth_date\n"+email+","+s.m.text()+",\nnone,"+s.m.text()+",never\n"), JSON{})
	twin := s.Get("/api/v1/customers?filter[email]=" + url.QueryEscape(email)).Text("data.0.id")
	s.Create("invitations", nil, of(twin))
	s.AwaitMessage(email, "/invitation/")
	s.Get("/api/v1/duplicates").Says(twin)
	s.Post("/api/v1/customers/"+twin+"/merge", JSON{"referenceId": p.ID, "choices": JSON{"email": "target"}}).Is(200)
}

// bounce gives a person an address that the studio's own mail server has refused.
func (s *studio) bounce(p *person) {
	server, email := kithtest.NewSMTP(s.T.(*testing.T)), s.m.email()
	server.Refuse(email, 550)
	provider := s.Create("message-providers", JSON{"kind": "smtp", "settings": JSON{
		"url": strings.TrimPrefix(server.Settings[0], "KITH_SMTP_URL="), "from": "studio@example.org",
	}})
	twin := s.Create("customers", JSON{"email": email})
	notice := JSON{"channel": "email", "class": "transactional", "text": s.m.text()}
	s.Create("communications", notice, of(twin))
	kithtest.Eventually(s.T, "the bounce", func() bool { return s.Get("/api/v1/suppressions").Get("data.0").Exists() })
	s.Delete("/api/v1/message-providers/"+provider, nil).Is(204)
	s.Post("/api/v1/customers/"+twin+"/merge", JSON{"referenceId": p.ID}).Is(200)
}

// writeAbout has staff name a person wherever they can type, and returns the rows that only they can change.
func (s *studio) writeAbout(p *person) (rows []string) {
	m, theirs := s.m, JSON{"id": p.ID}
	letter := func(text string) JSON { return JSON{"channel": "email", "subject": "Hello", "text": text} }
	for _, action := range []JSON{
		{"action": "message", "filters": theirs, "message": letter(m.text())},
		{"action": "tag", "filters": theirs, "add_tags": []string{m.text()}, "remove_tags": []string{m.text()}},
		{"action": "message", "filters": JSON{"email": "nobody@example.com"}, "message": letter("Thanks, " + p.name)},
	} {
		await(s.Org, "bulk-actions", s.Create("bulk-actions", action), "completed")
	}
	await(s.Org, "exports", s.Create("exports", JSON{"type": "customers", "filters": JSON{"email": p.Email}}),
		"completed")

	rule := JSON{"field": "custom", "key": s.memberNumber, "op": "eq", "value": p.number}
	s.Delete("/api/v1/segments/"+s.Create("segments", JSON{"name": "Gone", "definition": rule}), nil).Is(204)
	byRule := s.Create("segments", JSON{"name": "One member", "definition": rule})
	campaign := s.Create("campaigns", JSON{"name": "For " + p.name, "message": letter(m.text())},
		kithtest.To("segment", "segments", byRule))
	await(s.Org, "campaigns", campaign, "sent")
	automation := s.Create("automations", JSON{"name": p.name, "active": true, "definition": JSON{
		"trigger": JSON{"kind": "event", "event": "review.created"}, "audience": rule,
		"steps": []JSON{{"message": letter("Thank you")}},
	}})
	s.Create("reviews", JSON{"rating": 5}, p.Link())
	s.AwaitMessage(p.Email, "Thank you")
	return []string{
		byRule, campaign, automation,
		s.Create("segments", JSON{"name": p.name, "description": "Call 0" + p.Phone[3:]}),
		s.Create("communities", JSON{"name": "Friends of " + p.name, "description": p.Email}),
		s.Create("tags", JSON{"name": p.number, "set": p.name}),
		s.Create("message-templates", JSON{
			"name": p.number, "wording": JSON{"en": JSON{"text": p.name}},
			"whatsapp": JSON{"name": "hello", "parameters": []string{p.name}},
		}),
	}
}
