package customer_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

const (
	account      = "/api/v1/customers/account"
	appointments = "/api/v1/customers/appointments/"
	payments     = "/api/v1/customers/payments"
)

func tomorrow() JSON { return JSON{"starts_at": time.Now().Add(24 * time.Hour)} }

// erase deletes the account and returns the completed erasure. A busy machine may answer 202.
func erase(org *kithtest.Org, c *kithtest.Customer) *kithtest.Response {
	org.T.Helper()
	answer := c.Delete(account, nil)
	if answer.Status != 202 {
		answer.Is(200).Has(JSON{
			"success": true,
			"message": "Account deletion completed successfully. " +
				"All personal data has been permanently removed in compliance with GDPR.",
		})
		assert.Zero(org.T, org.Kith.Count(org.T, "customers WHERE id = $1", c.ID))
	}
	return org.AwaitErasure(answer.Text("erasure_id"))
}

func TestBlockersAreClearedAndThenTheAccountGoes(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, other := org.SignUp(), org.SignUp()
	past := org.Create("bookings", JSON{
		"starts_at": "2025-01-01T10:00:00Z", "status": "completed", "notes": "Bad knee",
	}, jane.Link())
	future := org.Create("bookings", tomorrow(), jane.Link())
	paid := org.Create("payments", JSON{"amount": 3000, "description": "For Jane"}, jane.Link())
	open := org.Create("payments", JSON{"amount": 500, "status": "pending"}, jane.Link())

	jane.Delete(account, nil).Is(400).Has(JSON{"detail": "Cannot delete with pending payments"})
	jane.Get(payments + "?status=pending").Is(200).Has(JSON{
		"total": 1, "items.0.id": open, "items.0.amount": 500, "items.0.currency": "CHF",
	})
	jane.Get(payments + "?limit=1&skip=1").Has(JSON{"total": 2, "items.#.id": []string{paid}})
	jane.Get(payments + "?status=nonsense").Is(400)
	other.Get(payments).Has(JSON{"items": []string{}})
	org.Update("payments", open, JSON{"status": "cancelled"}).Is(200)

	jane.Delete(account, nil).Is(400).Has(JSON{"detail": "Cannot delete with upcoming appointments"})
	jane.Get(appointments + "upcoming").Is(200).Has(JSON{"items.#.id": []string{future}})
	other.Put(appointments+future+"/cancel", nil).Is(404)
	jane.Put(appointments+past+"/cancel", nil).Is(400)
	for range 2 {
		jane.Put(appointments+future+"/cancel", nil).Is(200).Has(JSON{"status": "cancelled"})
	}

	receipt := erase(org, jane)
	jane.Get(profile).Is(401)
	org.LogIn(jane.Email).Is(401).Has(JSON{"detail": "Account not found. Please register."})
	org.AwaitMessage(jane.Email, "last message")

	pseudonym := org.Get("/api/v1/bookings/" + past).Is(200).Has(JSON{
		"data.attributes.notes": "Customer data deleted per GDPR request", "data.relationships.customer.data": nil,
	}).Text("data.attributes.pseudonym")
	assert.NotEmpty(t, pseudonym)
	org.Get("/api/v1/payments/" + paid).Has(JSON{
		"data.attributes.amount": 3000, "data.attributes.description": "", "data.attributes.pseudonym": pseudonym,
	})
	org.Get("/api/v1/payments/" + open).Is(404)
	org.Get("/api/v1/audit-entries?filter[action]=CUSTOMER_ACCOUNT_DELETED").Has(JSON{
		"data.#": 1, "data.0.attributes.entity_id": jane.ID, "data.0.attributes.details.gdpr_deletion": true,
	})

	count := func(step string) string { return `data.attributes.receipt.steps.#(step=="` + step + `").count` }
	receipt.Has(JSON{
		"data.attributes.receipt.steps.#":      10,
		"data.attributes.receipt.confirmation": "sent",
		count("anonymise_appointments"):        2,
		count("anonymise_completed_payments"):  1,
		count("delete_incomplete_payments"):    1,
		count("record_deletion"):               1,
	})
	decode := func(name string) []byte {
		raw, err := base64.StdEncoding.DecodeString(receipt.Text("data.attributes." + name))
		require.NoError(t, err)
		return raw
	}
	assert.True(t, ed25519.Verify(decode("public_key"), decode("signed_receipt"), decode("signature")))
	assert.JSONEq(t, receipt.Get("data.attributes.receipt").Raw, string(decode("signed_receipt")))

	assert.NotEqual(t, jane.ID, org.SignUp(JSON{"email": jane.Email, "phone": jane.Phone}).
		ID, "she may come back of her own accord")
}

func TestNoBookingSlipsPastADeletion(t *testing.T) {
	org := kithtest.NewOrg(t)
	for range 8 {
		jane := org.SignUp()
		statuses := kithtest.AtOnce(2, func(i int) *kithtest.Response {
			if i == 0 {
				return jane.Delete("/api/mobile/v1/profile", JSON{"confirmation": "DELETE"})
			}
			return org.TryCreate("bookings", tomorrow(), jane.Link())
		})
		assert.Equal(t, 1, statuses[200]+statuses[201], "exactly one wins: %v", statuses)
		assert.Zero(t, statuses[500])
	}
}

func TestDependentsWithNoOtherGuardianGoToo(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, partner := org.SignUp(), org.SignUp()
	dependent := func(guardians ...*kithtest.Customer) string {
		id := org.Create("customers", JSON{"kind": "dependent", "given_name": "Kid"})
		for _, guardian := range guardians {
			org.Create("guardianships", nil, kithtest.To("guardian", "customers", guardian.ID),
				kithtest.To("dependent", "customers", id))
		}
		return id
	}
	own, shared := dependent(jane), dependent(jane, partner)
	lesson := org.Create("bookings", tomorrow(), kithtest.To("customer", "customers", own))

	jane.Delete(account, nil).Is(400).Says("upcoming appointments")
	jane.Get(appointments + "upcoming").Has(JSON{"items.#.customer_id": []string{own}})
	jane.Put(appointments+lesson+"/cancel", nil).Is(200)
	erase(org, jane)

	org.AwaitErasure(org.Get("/api/v1/erasures?filter[customer]=" + own).Text("data.0.id"))
	org.Get("/api/v1/customers/" + shared + "/guardians").Is(200).Has(JSON{"data.#.id": []string{partner.ID}})
}

func TestAProviderThatIsDownDoesNotStopAnErasure(t *testing.T) {
	t.Parallel()
	mail := kithtest.NewSMTP(t)
	org := kithtest.Start(t, append(mail.Settings, "KITH_REQUEST_WAIT=10s")...).NewOrg(t)
	jane := org.SignUp()
	mail.Refuse(jane.Email, 451)

	erase(org, jane).Has(JSON{"data.attributes.receipt.confirmation": "dropped"})
	assert.Empty(t, mail.Mails(jane.Email))
}
