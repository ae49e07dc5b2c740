package app_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

// markers hands out unique values and remembers them.
type markers []string

func (m *markers) keep(value string) string {
	*m = append(*m, value)
	return value
}

func (m *markers) text() string  { return m.keep(kithtest.Unique()) }
func (m *markers) email() string { return m.text() + "@example.com" }
func (m *markers) phone() string { return "+41" + m.keep(kithtest.Phone()[3:]) }

func TestAnErasedPersonLeavesNoTrace(t *testing.T) {
	t.Parallel()
	mail := kithtest.NewSMTP(t)
	k := kithtest.Start(t, append(mail.Settings, "KITH_TRUSTED_PROXIES=127.0.0.1")...)
	org, m := k.NewOrg(t), new(markers)
	org.Client = org.With("User-Agent", m.text()).With("X-Forwarded-For", m.keep("198.51.100.77"))
	const mobile = "/api/mobile/v1/profile"

	// Every personal field gets a marker, and then another.
	jane := org.SignUp(JSON{
		"email": m.email(), "phone": m.phone(), "first_name": m.text(), "last_name": m.text(), "password": m.text(),
	})
	for _, born := range []string{"1931-07-23", "1932-08-24"} {
		jane.Put("/api/v1/customers/profile", JSON{
			"first_name": m.text(), "last_name": m.text(), "date_of_birth": m.keep(born), "phone": m.phone(),
		}).Is(200)
		jane.Put("/api/v1/customers/preferences", JSON{"notes": m.text(), "marketing_consent": true}).Is(200)
		org.Update("customers", jane.ID, JSON{"external_id": m.text()}).Is(200)
		org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z", "notes": m.text()}, jane.Link())
		org.Create("loyalty-transactions", JSON{"amount": 5, "reason": m.text()}, jane.Link())
	}
	for _, status := range []string{"completed", "failed"} {
		org.With("Idempotency-Key", m.text()).Create("payments", JSON{
			"amount": 100, "status": status, "description": m.text(),
		}, jane.Link())
	}
	org.Verify(jane, m.phone())
	jane.Email = m.email()
	jane.Put(mobile+"/email", JSON{"new_email": jane.Email}).Is(200)
	jane.Post(mobile+"/email/verify", JSON{"otp": kithtest.CodeIn(mail.Await(t, jane.Email, 1).Text)}).Is(200)

	// Errors that would quote her: duplicates, a search, and a mail server's refusals.
	org.TryCreate("customers", JSON{"email": jane.Email}).Is(422)
	org.SignUp().Put(mobile+"/email", JSON{"new_email": jane.Email}).Is(409)
	org.Get("/api/v1/customers?filter[email]=" + jane.Email).Is(200)
	for _, code := range []int{550, 451} {
		bouncing := m.email()
		mail.Refuse(bouncing, code)
		jane.Put(mobile+"/email", JSON{"new_email": bouncing}).Is(200)
		kithtest.Eventually(t, "the refusal", func() bool {
			return k.Count(t, "messages WHERE reason = $1", fmt.Sprint("smtp_", code)) == 1
		})
	}

	// One export is downloaded and one is left lying.
	jane.Export().Says(jane.Email)
	jane.Post(mobile+"/export", nil)
	require.NotEmpty(t, k.Traces(t, jane.Email), "the search finds what is there")

	id := jane.Delete(mobile, JSON{"confirmation": "DELETE", "reason": m.text()}).Is(200).Text("data.erasure_id")
	mail.Await(t, jane.Email, 2)
	org.Post("/api/v1/erasures/"+id+"/hasten", nil).Is(200)
	k.AwaitWorkflow(t, "Erasure-"+id)
	kithtest.Eventually(t, "her workflows to end", func() bool {
		hers := "KithCustomer = '" + jane.ID + "'"
		return len(k.Workflows(t, hers+" AND WorkflowType = 'Erasure'")) == 1 &&
			len(k.Workflows(t, hers+" AND ExecutionStatus = 'Running'")) == 0
	})

	k.AssertNoTrace(t, *m...)
	assert.Zero(t, k.Count(t, "customer_keys WHERE customer_id = $1", jane.ID))
	assert.Equal(t, []string{"receipts/" + org.OrgID + "/" + id + ".json"},
		slices.DeleteFunc(k.Objects(t, ""), func(key string) bool { return strings.HasPrefix(key, "journal/") }))
	trail := org.Get("/api/v1/audit-entries?page[size]=200&filter[customer]=" + jane.ID).Is(200).
		Says("CUSTOMER_UPDATED").Body
	for _, marker := range *m {
		assert.NotContains(t, trail, marker)
	}
}

func TestTheSamePersonElsewhereIsUntouched(t *testing.T) {
	here := kithtest.NewOrg(t)
	elsewhere := here.Kith.NewOrg(t)
	jane := populate(here)
	twin := elsewhere.SignUp(JSON{"email": jane.Email, "phone": jane.Phone})
	before := twin.Get("/api/v1/customers/profile").Body

	here.Erase(jane.ID)
	assert.Equal(t, before, twin.Get("/api/v1/customers/profile").Is(200).Body)
	twin.Export().Has(JSON{"activity.0.sealed.after.email": jane.Email})
	elsewhere.LogIn(jane.Email).Is(200)
	here.LogIn(jane.Email).Is(401).Says("Account not found. Please register.")

	elsewhere.Erase(twin.ID)
	assert.Zero(t, here.Kith.Count(t, "accounts WHERE email = $1", jane.Email), "the login goes with its last record")
}

func TestVerificationNoticesWhatAnErasureMissed(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := populate(org)
	org.Tx(func(tx *postgres.Tx) error {
		remains, err := app.DataMap.Remains(tx, jane.UUID())
		assert.Subset(t, remains, []string{
			"customers", "customer_keys", "sessions", "bookings", "payments", "messages",
		})
		return err
	})
}

func TestTheGateDecidesAtTheMomentOfSending(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	var id uuid.UUID
	org.Tx(func(tx *postgres.Tx) (err error) {
		id, err = message.Stage(tx, message.Draft{Template: "password_changed", To: message.Recipient{
			CustomerID: jane.UUID(), Address: contact.Address{Medium: contact.Phone, Value: jane.Phone},
		}})
		return err
	})
	jane.Delete("/api/mobile/v1/profile", JSON{"confirmation": "DELETE"}).Is(200)

	status, err := org.Kith.App.Gate.Deliver(actor.AsSystem(t.Context(), org.Credentials.OrgID), id)
	require.NoError(t, err)
	assert.Equal(t, message.Dropped, status)
	assert.Empty(t, org.Messages(jane.Phone))
}
