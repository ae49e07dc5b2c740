package auth_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

const passwords = "/api/v1/auth/password"

func TestChangingAPasswordEndsOtherSessionsEverywhere(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	here := org.CustomerFrom(org.LogIn(jane.Email).Is(200))
	abroad := org.Kith.NewOrg(t).SignUp(JSON{"email": jane.Email})
	long := strings.Repeat("a long passphrase ", 8)

	jane.Post(passwords+"/change", JSON{"current_password": "wrong", "new_password": long}).Is(400).
		Has(JSON{"field": "current_password"})
	jane.Post(passwords+"/change", JSON{"current_password": kithtest.Password, "new_password": long}).Is(204)

	jane.Get(profilePath).Is(200)
	here.Get(profilePath).Is(401)
	abroad.Get(profilePath).Is(401)
	org.LogIn(jane.Email).Is(401)
	org.Anonymous().Post(login, JSON{"email": jane.Email, "password": long[:100]}).Is(401)
	org.Anonymous().Post(login, JSON{"email": jane.Email, "password": long}).Is(200)
	org.AwaitMessage(jane.Email, "was changed")
}

func TestPasswordReset(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp(JSON{"password": "forgotten by now"})
	for range 10 {
		org.LogIn(jane.Email).Is(401)
	}
	code := org.CodeAfter(jane.Email, func() {
		org.Anonymous().Post(passwords+"/forgot", JSON{"email": jane.Email}).Is(202)
	})
	reset := func(email, code string) *kithtest.Response {
		return org.Anonymous().Post(passwords+"/reset", JSON{
			"email": email, "code": code, "new_password": kithtest.Password,
		})
	}

	assert.Equal(t, reset(kithtest.Email(), code).Is(400).Body, reset(jane.Email, "0").Is(400).Body)
	reset(jane.Email, code).Is(204)
	reset(jane.Email, code).Is(400)
	jane.Get(profilePath).Is(401)
	org.LogIn(jane.Email).Is(200)
}

func TestNoResetGoesToAnAddressThatMayBeMistyped(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	org.Anonymous().Post(passwords+"/forgot", JSON{"email": kithtest.Email()}).Is(202)
	org.Anonymous().Post(passwords+"/forgot", JSON{"phone": jane.Phone}).Is(202)
	assert.Zero(t, org.Kith.Count(t, "messages WHERE org_id = $1", org.OrgID))

	org.Verify(jane, jane.Phone)
	code := org.CodeAfter(jane.Phone, func() {
		org.Anonymous().Post(passwords+"/forgot", JSON{"phone": jane.Phone}).Is(202)
	})
	org.Anonymous().Post(passwords+"/reset", JSON{"phone": jane.Phone, "code": code, "new_password": "a new password"}).
		Is(204)
}

func TestStaffChangeTheirOwnPassword(t *testing.T) {
	org := kithtest.NewOrg(t)
	teacher := org.Staff(actor.Instructor)
	change := JSON{"current_password": kithtest.Password, "new_password": "a new password"}
	teacher.Post(passwords+"/change", change).Is(204)
	org.Anonymous().Post("/api/v1/auth/staff/login", JSON{"email": teacher.Email, "password": "a new password"}).
		Is(200).
		Has(JSON{"staff_id": teacher.ID})
	org.Post(passwords+"/change", change).Is(403)
}

func TestAResetsWorkflowsEnd(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	code := org.CodeAfter(jane.Email, func() {
		org.Anonymous().Post(passwords+"/forgot", JSON{"email": jane.Email}).Is(202)
	})
	org.Anonymous().Post(passwords+"/reset", JSON{
		"email": jane.Email, "code": code, "new_password": kithtest.Password,
	}).
		Is(204)

	for _, query := range []string{
		"SELECT 'LoginCode-' || id FROM verifications WHERE customer_id = $1",
		"SELECT 'DeliverMessage-' || id FROM messages WHERE customer_id = $1 AND template = 'password_changed'",
	} {
		assert.NotEmpty(t,
			kithtest.Activities(org.Kith.AwaitWorkflow(t, kithtest.Query[string](t, org.Kith, query, jane.ID)[0])))
	}
}
