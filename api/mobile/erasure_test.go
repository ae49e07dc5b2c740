package mobile_test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

var anyLink = regexp.MustCompile(`http\S+`)

// closeAccount deletes with a grace period, and returns the erasure's ID and the restore link.
func closeAccount(org *kithtest.Org, c *kithtest.Customer) (id, link string) {
	org.T.Helper()
	id = c.Delete(profile, JSON{"confirmation": "DELETE", "reason": "Moving away"}).Is(200).Has(JSON{
		"success": true, "message": "Account deletion scheduled. Your data will be permanently removed in 30 days.",
	}).Text("data.erasure_id")
	return id, anyLink.FindString(org.AwaitMessage(c.Email, "restore"))
}

func TestDeletionNeedsItsConfirmationAndNoBlockers(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	jane.Delete(profile, nil).Is(400)
	jane.Delete(profile, JSON{"confirmation": "delete"}).Is(400)
	org.Create("payments", JSON{"amount": 100, "status": "processing"}, jane.Link())
	jane.Delete(profile, JSON{"confirmation": "DELETE"}).Is(400).Has(JSON{
		"success": false, "error": "Cannot delete with pending payments",
	})
	jane.Get(profile).Is(200)
}

func TestAClosedAccountIsHiddenAndItsLinkRestoresIt(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp(JSON{"marketing_consent": true})
	org.Verify(jane, jane.Email)
	jane.Put("/api/v1/customers/preferences", JSON{"notes": "Window seat", "timezone": "Asia/Jakarta"}).Is(200)
	before := jane.Get("/api/v1/customers/profile").Body
	id, link := closeAccount(org, jane)

	jane.Get(profile).Is(401)
	org.LogIn(jane.Email).Is(401).Says("Account not found. Please register.")
	org.Get("/api/v1/customers/" + jane.ID).Is(404)
	org.Get("/api/v1/consents").Has(JSON{"data": []string{}})
	assert.NotContains(t, org.Get("/api/v1/audit-entries").Is(200).Body, jane.Email)
	assert.Equal(t, 1, org.Kith.Count(t, "customers WHERE id = $1 AND first_name || ' ' || last_name = 'Deleted "+
		"User' AND email = '' AND phone = ''", jane.ID))

	org.Anonymous().Get(link).Is(200).Says("Restore your account?")
	org.LogIn(jane.Email).Is(401)
	org.Anonymous().Post(link, nil).Is(200).Says("Your account is back")

	jane.Get(profile).Is(401)
	assert.Equal(t, before, org.CustomerFrom(org.LogIn(jane.Email).Is(200)).Get("/api/v1/customers/profile").Body)
	assert.NotContains(t, kithtest.Activities(org.Kith.AwaitWorkflow(t, "Erasure-"+id)), "DeleteCustomerRecord")
	assert.Zero(t, org.Kith.Count(t, "erased_contacts WHERE erasure_id = $1", id))
}

func TestAnOldLinkDoesNotUndoALaterDeletion(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	id, link := closeAccount(org, jane)
	org.Post("/api/v1/erasures/"+id+"/restore", nil).Is(200).Has(JSON{"data.attributes.status": "restored"})
	org.CustomerFrom(org.LogIn(jane.Email).Is(200)).Delete(profile, JSON{"confirmation": "DELETE"}).Is(200)

	org.Anonymous().Post(link, nil).Is(410)
	org.LogIn(jane.Email).Is(401)
}

func TestAClosedAccountsAddressesAreFree(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	id, link := closeAccount(org, jane)
	again := org.SignUp(JSON{"email": jane.Email, "phone": jane.Phone})

	org.Anonymous().Post(link, nil).Is(409)
	org.Post("/api/v1/erasures/"+id+"/restore", nil).Is(409).Says("another one now has its")

	org.Post("/api/v1/erasures/"+id+"/hasten", nil).Is(200)
	org.AwaitErasure(id)
	org.Anonymous().Post(link, nil).Is(410)
	again.Get(profile).Is(200).Has(JSON{"data.email": jane.Email})
	org.LogIn(jane.Email).Is(200)
}

func TestRestoringAGuardianRestoresTheirDependents(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, kid := org.SignUp(), org.Create("customers", JSON{"kind": "dependent", "given_name": "Kim"})
	org.Create("guardianships", nil, kithtest.To("guardian", "customers", jane.ID),
		kithtest.To("dependent", "customers", kid))
	_, link := closeAccount(org, jane)
	org.Get("/api/v1/customers/" + kid).Is(404)

	token, _, _ := strings.Cut(filepath.Base(link), "?")
	org.Anonymous().Post("/api/v1/auth/restore/"+token, nil).Is(204)
	org.Get("/api/v1/customers/" + jane.ID + "/dependents").Has(JSON{"data.#.attributes.given_name": []string{"Kim"}})
}
