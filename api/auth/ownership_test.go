package auth_test

import (
	"fmt"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

const chosen = "a password of their own"

func forgot(org *kithtest.Org, address string) {
	org.Anonymous().Post(passwords+"/forgot", JSON{mediumOf(address): address}).Is(202)
}

func mediumOf(address string) string {
	if strings.Contains(address, "@") {
		return "email"
	}
	return "phone"
}

func logInWith(org *kithtest.Org, address, password string) *kithtest.Response {
	return org.Anonymous().Post(login, JSON{mediumOf(address): address, "password": password})
}

func resetWith(org *kithtest.Org, address, code string) *kithtest.Response {
	return org.Anonymous().Post(passwords+"/reset", JSON{
		mediumOf(address): address, "code": code, "new_password": chosen,
	})
}

// takeOver resets a password as the holder of an address, and logs in.
func takeOver(org *kithtest.Org, address string) *kithtest.Customer {
	resetWith(org, address, org.CodeAfter(address, func() { forgot(org, address) })).Is(204)
	return org.CustomerFrom(logInWith(org, address, chosen).Is(200))
}

// logInByCode logs in to a record that wants the proof of an address first.
func logInByCode(org *kithtest.Org, address, password string) *kithtest.Customer {
	var refused *kithtest.Response
	code := org.CodeAfter(address, func() { refused = logInWith(org, address, password).Is(401) })
	entry := JSON{"verification_id": refused.Text("details.verification_id"), "code": code}
	return org.CustomerFrom(org.Anonymous().Post(register+"/verify", entry).Is(201))
}

func assertNoResetCode(org *kithtest.Org, address string) {
	org.T.Helper()
	const codes = "verifications WHERE org_id = $1 AND purpose = 'password_reset'"
	before := org.Kith.Count(org.T, codes, org.OrgID)
	forgot(org, address)
	assert.Equal(org.T, before, org.Kith.Count(org.T, codes, org.OrgID))
}

func loginOf(org *kithtest.Org, id string) *kithtest.Response {
	return org.Get("/api/v1/customers/" + id + "/login").Is(200)
}

func TestACorrectedEmailAddressTakesOver(t *testing.T) {
	org := kithtest.NewOrg(t)
	for way, enter := range map[string]func(string) *kithtest.Customer{
		"her password": func(email string) *kithtest.Customer { return logInByCode(org, email, kithtest.Password) },
		"a reset":      func(email string) *kithtest.Customer { return takeOver(org, email) },
		"a sign-up": func(email string) *kithtest.Customer {
			entry := applyForCode(org, email, JSON{"email": email})
			return org.CustomerFrom(org.Anonymous().Post(register+"/verify", entry).Is(201))
		},
	} {
		jane, right := org.SignUp(), kithtest.Email()
		askedEarlier := org.CodeAfter(jane.Email, func() { forgot(org, jane.Email) })
		org.Update("customers", jane.ID, JSON{"email": right}).Is(200)

		jane.Get(profilePath).Is(401)
		org.LogIn(jane.Email).Is(401).Says("no longer opens")
		resetWith(org, jane.Email, askedEarlier).Is(400)
		assertNoResetCode(org, jane.Email)
		loginOf(org, jane.ID).Has(JSON{"status": "held", "claimable_by": []string{right}})

		enter(right).Get(profilePath).Is(200).Has(JSON{"id": jane.ID, "email": right, "email_verified": true})
		loginOf(org, jane.ID).Has(JSON{"status": "active", "email": right})
		assert.NotEqual(t, jane.ID, org.SignUp(JSON{"email": jane.Email}).ID, way)
	}
}

func TestAReplacedNumberStopsCountingAndTheLoginStays(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, next := org.SignUp(), kithtest.Phone()
	org.Verify(jane, jane.Email)
	org.Verify(jane, jane.Phone)
	org.Update("customers", jane.ID, JSON{"mobile": next}).Is(200)

	jane.Get(profilePath).Is(200)
	org.LogIn(jane.Email).Is(200)
	org.LogIn(jane.Phone).Is(401)
	assertNoResetCode(org, jane.Phone)

	// The old number's next owner is known to the desk, and claims their own record with it.
	other := org.Create("customers", JSON{"mobile": jane.Phone})
	entry := applyForCode(org, jane.Phone, JSON{"phone": jane.Phone})
	org.Anonymous().Post(register+"/verify", entry).Is(201).Has(JSON{"customer_id": other})
	assert.Equal(t, jane.ID, logInByCode(org, next, kithtest.Password).ID)

	// Whoever got in through a number loses their way in with it, although the email address was proved before.
	intruder := takeOver(org, next)
	org.Update("customers", jane.ID, JSON{"mobile": kithtest.Phone()}).Is(200)
	intruder.Get(profilePath).Is(401)
	logInWith(org, jane.Email, chosen).Is(401).Says("verification_id")
}

func TestAnUnconfirmedChangeOfNumberLeavesTheOldOneAWeek(t *testing.T) {
	org := kithtest.NewSandbox(t)
	jane, next := org.SignUp(), kithtest.Phone()
	org.Verify(jane, jane.Phone)
	jane.Put(profilePath, JSON{"phone": kithtest.Phone()}).Is(200)
	org.Advance(6)
	jane.Put(profilePath, JSON{"phone": next}).Is(200)
	org.LogIn(jane.Phone).Is(200)
	org.LogIn(next).Is(401)

	org.Advance(2)
	org.LogIn(jane.Phone).Is(401)
	assertNoResetCode(org, jane.Phone)
	assertNoResetCode(org, next) // it may be mistyped
	assert.Equal(t, jane.ID, takeOver(org, jane.Email).ID)
}

func TestStaffDetachALogin(t *testing.T) {
	org := kithtest.NewOrg(t)
	stranger, desk := org.SignUp(), org.Staff(actor.FrontDesk)
	org.Verify(stranger, stranger.Phone)
	org.Anonymous().Post(register, kithtest.SignUpForm(JSON{"email": stranger.Email})).Is(409).
		Says("reset the password")
	assertNoResetCode(org, stranger.Email)
	org.AwaitMessage(stranger.Email, "ask again with the mobile number")

	for range 2 {
		desk.Post("/api/v1/customers/"+stranger.ID+"/detach-login", nil).Is(200).
			Has(JSON{"data.attributes.account_id": nil})
	}
	stranger.Get(profilePath).Is(401)
	org.LogIn(stranger.Phone).Is(401)
	loginOf(org, stranger.ID).Has(JSON{"status": "none"})
	entry := applyForCode(org, stranger.Email, JSON{"email": stranger.Email})
	org.CustomerFrom(org.Anonymous().Post(register+"/verify", entry).Is(201)).Get(profilePath).
		Has(JSON{"id": stranger.ID, "phone_verified": false})
}

func TestAParentDoesNotBecomeTheirChild(t *testing.T) {
	org := kithtest.NewOrg(t)
	born := time.Now().AddDate(-8, 0, 0).Format(time.DateOnly)
	for _, c := range []struct {
		attribute, address string
		child              JSON
	}{
		{"email", kithtest.Email(), JSON{"kind": "dependent"}},
		{"mobile", kithtest.Phone(), JSON{"kind": "dependent"}},
		{"email", kithtest.Email(), JSON{"birth_date": born}},
	} {
		c.child["given_name"], c.child[c.attribute] = "Noah", c.address
		child, medium := org.Create("customers", c.child), mediumOf(c.address)
		entry := applyForCode(org, c.address, JSON{medium: c.address})
		org.Get("/api/v1/customers/" + child).Has(JSON{"data.attributes." + c.attribute: c.address})

		parent := org.CustomerFrom(org.Anonymous().Post(register+"/verify", entry).Is(201))
		assert.NotEqual(t, child, parent.ID)
		parent.Get(profilePath).Has(JSON{"first_name": "Jane", medium: c.address})
		org.Get("/api/v1/customers/" + child).
			Has(JSON{"data.attributes.kind": "dependent", "data.attributes.account_id": nil})
	}
}

func TestALoginThatHasProvedNothingGetsNoData(t *testing.T) {
	org := kithtest.NewOrg(t)
	byEmail, byPhone, merged, proved := org.SignUp(), org.SignUp(), org.SignUp(), org.SignUp()
	org.Verify(byEmail, byEmail.Phone) // each stranger proves the address that is their own
	org.Verify(byPhone, byPhone.Email)
	org.Verify(proved, proved.Email)
	file := fmt.Sprintf("email,mobile,city\n%s,,Bern\n,%s,Bern\n%s,,Bern\n", byEmail.Email, byPhone.Phone, proved.Email)
	org.Import([]byte(file), JSON{"mode": "fill"}).Report().Says("will need a code")

	proved.Get(profilePath).Is(200)
	byEmail.Get(profilePath).Is(401)
	byPhone.Get(profilePath).Is(401)
	assertNoResetCode(org, byEmail.Phone)
	assertNoResetCode(org, byPhone.Email)
	org.CodeAfter(byEmail.Email, func() { org.LogIn(byEmail.Phone).Is(401) })
	assert.Equal(t, byEmail.ID, takeOver(org, byEmail.Email).ID)
	org.LogIn(byEmail.Phone).Is(401)
	assert.Equal(t, byPhone.ID, takeOver(org, byPhone.Phone).ID)
	org.LogIn(byPhone.Email).Is(401)

	path := "/api/v1/customers/" + org.Create("customers", JSON{"external_id": "7"})
	org.Post(path+"/merge-preview", JSON{"referenceId": merged.ID}).Has(JSON{"meta.login_held": true})
	merged.Get(profilePath).Is(200)
	org.Post(path+"/merge", JSON{"referenceId": merged.ID}).Is(200)
	merged.Get(profilePath).Is(401)
	assert.Equal(t, merged.ID, logInByCode(org, merged.Email, kithtest.Password).ID)

	// A guardian sees their dependent's data.
	guardian, child := org.SignUp(), org.Create("customers", JSON{"kind": "dependent", "given_name": "Noah"})
	org.Create("guardianships", JSON{},
		kithtest.To("guardian", "customers", guardian.ID), kithtest.To("dependent", "customers", child))
	double := org.Create("customers", JSON{"kind": "dependent", "given_name": "Noah"})
	org.Post("/api/v1/customers/"+double+"/merge", JSON{"referenceId": child}).Is(200)
	guardian.Get(profilePath).Is(401)
}

func TestTheEmailAddressThatAProfileShowsLogsIn(t *testing.T) {
	org := kithtest.NewOrg(t)
	known, typed, phone := kithtest.Email(), kithtest.Email(), kithtest.Phone()
	org.Create("customers", JSON{"email": known, "mobile": phone})
	entry := applyForCode(org, phone, JSON{"email": typed, "phone": phone})
	org.CustomerFrom(org.Anonymous().Post(register+"/verify", entry).Is(201)).Get(profilePath).Has(JSON{"email": known})
	for _, address := range []string{known, typed, phone} {
		org.LogIn(address).Is(200)
	}
}

func TestOneOrganisationLearnsAndOpensNothingOfAnother(t *testing.T) {
	here := kithtest.NewOrg(t)
	there := here.Kith.NewOrg(t)
	jane := here.SignUp()
	twin := there.SignUp(JSON{"email": jane.Email})
	forgot(there, jane.Email)
	assert.Empty(t, kithtest.CodeIn(there.AwaitMessage(jane.Email, "not shown")))

	here.Verify(jane, kithtest.Email())
	there.LogIn(jane.Email).Is(200)
	twin.Post(passwords+"/change", JSON{"current_password": kithtest.Password, "new_password": kithtest.Password}).
		Is(204)
	assert.NotContains(t, twin.Export().Body, jane.Email)
	twin.Delete("/api/mobile/v1/profile", JSON{"confirmation": "DELETE"}).Is(200)
	there.AwaitMessage(twin.Email, "/restore/")
	assert.Empty(t, there.Messages(jane.Email))

	// An admin reads an invitation in their own mailbox. It opens their own record, and no other.
	third := here.Kith.NewOrg(t)
	third.Create("invitations", JSON{},
		kithtest.To("customer", "customers", third.Create("customers", JSON{"email": jane.Email, "given_name": "J"})))
	token := tokenIn(third.AwaitMessage(jane.Email, "/invitation/"))
	third.Anonymous().Post("/api/v1/auth/invitations/"+token, JSON{"password": chosen, "accept_terms": true}).Is(201)
	logInWith(here, jane.Email, chosen).Is(401).Says("verification_id")
}

func TestACodeThatNoOrganisationCanReadOpensEveryRecordWithItsAddress(t *testing.T) {
	t.Parallel()
	mail := kithtest.NewSMTP(t)
	k := kithtest.Start(t, mail.Settings...)
	here, there, corrected := k.NewOrg(t), k.NewOrg(t), k.NewOrg(t)
	jane := here.SignUp()
	there.SignUp(JSON{"email": jane.Email})
	corrected.Update("customers", corrected.SignUp(JSON{"email": jane.Email}).ID, JSON{"email": kithtest.Email()}).
		Is(200)

	forgot(here, jane.Email)
	resetWith(here, jane.Email, kithtest.CodeIn(mail.Await(t, jane.Email, 1).Text)).Is(204)
	logInWith(there, jane.Email, chosen).Is(200)
	logInWith(corrected, jane.Email, chosen).Is(401)
}

// tokenIn returns the token of the link that a message ends with.
func tokenIn(text string) string {
	link, _, _ := strings.Cut(text, "?lang=")
	return path.Base(link)
}
