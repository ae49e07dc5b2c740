package sandbox_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

// stamp returns the time that an organisation puts on a new record.
func stamp(org *kithtest.Org) time.Time {
	return org.TryCreate("customers", JSON{"given_name": "Ada", "email": kithtest.Email()}).Is(201).
		Get("data.attributes.created_at").Time()
}

func TestOnlyTheSandboxsBusinessMovesWithItsClock(t *testing.T) {
	org := kithtest.NewSandbox(t)
	ordinary, second := org.Kith.NewOrg(t), org.Kith.NewSandbox(t)
	jane, phone := org.SignUp(), kithtest.Phone()
	code := org.CodeAfter(phone, func() { jane.Put("/api/mobile/v1/profile/phone", JSON{"new_phone": phone}).Is(200) })
	topUp := func() string {
		return org.With("Idempotency-Key", "once").
			Create("wallet-transactions", JSON{"amount": 100, "reason": "top_up"}, jane.Link())
	}
	first := topUp()
	exportUntilRefused := func() (accepted int) {
		for jane.Post("/api/mobile/v1/profile/export", nil).Status != 429 {
			accepted++
		}
		return accepted
	}
	assert.Positive(t, exportUntilRefused())

	org.Advance(200)

	now := org.Kith.Clock.Now()
	assert.WithinDuration(t, now.Add(200*day), stamp(org), day)
	assert.WithinDuration(t, now, stamp(ordinary), day)
	assert.WithinDuration(t, now, stamp(second), day)

	jane.Get("/api/v1/customers/profile").Is(200)
	jane.Post("/api/mobile/v1/profile/phone/verify", JSON{"otp": code}).Is(200)
	assert.Equal(t, first, topUp(), "a repeated request is still known")
	assert.Zero(t, exportUntilRefused(), "the rate limit still holds")
	org.Anonymous().Post("/api/v1/auth/refresh", JSON{"refresh_token": jane.RefreshToken}).Is(200)
}

func TestASandboxsMailboxOpensNoLoginElsewhere(t *testing.T) {
	org := kithtest.NewSandbox(t)
	studio := org.Kith.NewOrg(t)
	jane := studio.SignUp()
	org.LogIn(jane.Email).Is(401)

	double := org.SignUp(JSON{"email": jane.Email, "phone": jane.Phone, "password": "another password"})
	org.Verify(double, jane.Email)
	studio.LogIn(jane.Email).Is(200)
	studio.Anonymous().Post("/api/v1/auth/login", JSON{"email": jane.Email, "password": "another password"}).Is(401)
	studio.As(jane.Token).Get("/api/mobile/v1/profile").Is(200).Has(JSON{"data.email_verified": false})
	assert.Equal(t, 2, org.Kith.Count(t, "accounts WHERE email = $1", jane.Email))
}

func TestASandboxTakesOnlyStripesTestKeys(t *testing.T) {
	org := kithtest.NewSandbox(t)
	ordinary := org.Kith.NewOrg(t)
	for _, live := range []JSON{
		{"stripe_secret_key": "sk_live_123"}, {"stripe_secret_key": " rk_live_test_123"},
		{"stripe_publishable_key": "pk_live_123"},
	} {
		org.Update("billing-settings", org.OrgID, live).Is(422).Says("only Stripe's test keys")
		ordinary.Update("billing-settings", ordinary.OrgID, live).Is(200)
	}
	for _, key := range []string{"sk_test_123", "rk_test_123", ""} {
		org.Update("billing-settings", org.OrgID, JSON{"stripe_secret_key": key}).Is(200)
	}
}

func TestASandboxsMessagesReachNoProviderFromAnyProcess(t *testing.T) {
	t.Parallel()
	mail, providers := kithtest.NewSMTP(t), kithtest.NewProviders(t)
	k := kithtest.Install(t, append(mail.Settings, providers.Settings...)...)
	k.Spawn(t, "api")
	k.Spawn(t, "worker")
	org, ordinary := k.NewSandbox(t), k.NewOrg(t)
	org.UseProvider("twilio")
	ordinary.Get("/api/v1/mailbox").Is(404)

	jane, email, phone := org.SignUp(), kithtest.Email(), kithtest.Phone()
	org.Verify(jane, email) // the installation has a provider for mail
	org.Verify(jane, phone) // and the sandbox one of its own for SMS
	assert.Empty(t, mail.Mails(email))
	assert.Empty(t, providers.Calls(phone))

	control := kithtest.Email()
	ordinary.SignUp().Put("/api/mobile/v1/profile/email", JSON{"new_email": control}).Is(200)
	mail.Await(t, control, 1)

	org.Erase(jane.ID)
	assert.Empty(t, org.Messages(email), "stored letters go with their customer")
	k.AssertNoTrace(t, email, phone)
}
