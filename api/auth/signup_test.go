package auth_test

import (
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

const (
	register    = "/api/v1/auth/register"
	profilePath = "/api/v1/customers/profile"
)

func TestSignUpRecordsLanguageTermsAndMarketing(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp(JSON{"language": "de-CH", "marketing_consent": true, "first_name": " Zoë ", "last_name": ""})

	jane.Get(profilePath).Is(200).Has(JSON{
		"id": jane.ID, "first_name": "Zoë", "last_name": "", "email_verified": false,
		"preferences.language": "de", "preferences.marketing_consent": true,
	})
	org.Get("/api/v1/customers/" + jane.ID + "/consents").Is(200).Has(JSON{
		"data.#.attributes.purpose":  []string{"marketing", "terms"},
		"data.1.attributes.source":   "sign_up",
		"data.1.attributes.proof.ip": "127.0.0.1",
	})
	assert.Equal(t, 1,
		org.Kith.Count(t, "accounts WHERE email = $1 AND password_hash LIKE '$2a$10$%'", jane.Email), "bcrypt")
}

func TestSignUpRefusals(t *testing.T) {
	org := kithtest.NewOrg(t)
	for field, bad := range map[string]JSON{
		"accept_terms": {"accept_terms": false},
		"email":        {"email": "Jane <jane@example.com>"},
		"password":     {"password": "short"},
		"first_name":   {"first_name": "  "},
		"last_name":    {"last_name": "two\nlines"},
		"phone":        {"phone": "12"},
		"language":     {"language": "tlh"},
	} {
		org.Anonymous().Post(register, kithtest.SignUpForm(bad)).Is(400).Has(JSON{"field": field})
	}
	assert.Zero(t, org.Kith.Count(t, "customers WHERE org_id = $1", org.OrgID))

	stranger := org.Anonymous()
	stranger.OrgID = uuid.NewString()
	stranger.Post(register, kithtest.SignUpForm()).Is(404).Says("Organisation not found")
	stranger.OrgID = ""
	stranger.Post(register, kithtest.SignUpForm()).Is(400).Has(JSON{"field": "o"})
}

func TestAnAddressIsOneIdentityInAnySpelling(t *testing.T) {
	org := kithtest.NewOrg(t)
	name := kithtest.Unique()
	jane := org.SignUp(JSON{"email": "Jane" + name + "@Example.com"})

	org.LogIn("jane" + name + "@example.com").Is(200).Has(JSON{"customer_id": jane.ID})
	org.LogIn("0" + jane.Phone[3:5] + " " + jane.Phone[5:]).Is(200).Has(JSON{"customer_id": jane.ID})
	org.Anonymous().Post(register, kithtest.SignUpForm(JSON{"email": "JANE" + name + "@EXAMPLE.COM"})).Is(409).
		Says("already in use")
	org.Anonymous().Post(register, kithtest.SignUpForm(JSON{"phone": jane.Phone})).Is(409).
		Says("This phone number is already in use")
}

func TestParallelSignUpsMakeOneCustomer(t *testing.T) {
	org := kithtest.NewOrg(t)
	form := kithtest.SignUpForm()
	statuses := kithtest.AtOnce(6, func(int) *kithtest.Response { return org.Anonymous().Post(register, form) })
	assert.Equal(t, map[int]int{201: 1, 409: 5}, statuses)
}

// applyForCode signs up, expects to be asked for a code, and returns what the verification takes.
func applyForCode(org *kithtest.Org, to string, fields JSON) JSON {
	var pending *kithtest.Response
	code := org.CodeAfter(to, func() { pending = org.Anonymous().Post(register, kithtest.SignUpForm(fields)).Is(202) })
	assert.NotContains(org.T, pending.Body, "token")
	assert.NotContains(org.T, pending.Body, "customer_id")
	return JSON{"verification_id": pending.Text("verification_id"), "code": code}
}

func TestAnExistingRecordIsClaimedOnlyWithItsCode(t *testing.T) {
	org := kithtest.NewOrg(t)
	for attribute, address := range map[string]string{"email": kithtest.Email(), "mobile": kithtest.Phone()} {
		medium := strings.Replace(attribute, "mobile", "phone", 1)
		id := org.Create("customers", JSON{"given_name": "Janet", attribute: address})
		entry := applyForCode(org, address, JSON{medium: address})
		org.LogIn(address).Is(401)
		org.Anonymous().Post(register+"/verify", JSON{"verification_id": entry["verification_id"], "code": "x"}).Is(400)

		claimed := org.CustomerFrom(org.Anonymous().Post(register+"/verify", entry).Is(201))
		claimed.Get(profilePath).Is(200).Has(JSON{
			"id": id, "first_name": "Janet", "last_name": "Doe", medium + "_verified": true,
		})
		org.LogIn(address).Is(200)
		org.Anonymous().Post(register+"/verify", entry).Is(400)
	}
}

func TestACodeServesOnlyTheSignUpThatAskedForIt(t *testing.T) {
	org := kithtest.NewOrg(t)
	email := kithtest.Email()
	org.Create("customers", JSON{"email": email})
	own := applyForCode(org, email, JSON{"email": email})
	other := applyForCode(org, email, JSON{"email": email, "password": "somebody else's"})

	org.Anonymous().Post(register+"/verify", JSON{"verification_id": other["verification_id"], "code": own["code"]}).
		Is(400)
	org.Anonymous().Post(register+"/verify", own).Is(201)
	org.LogIn(email).Is(200)
}

func TestOneLoginServesSeveralOrganisations(t *testing.T) {
	first := kithtest.NewOrg(t)
	second := first.Kith.NewOrg(t)
	there := first.SignUp()
	second.LogIn(there.Email).Is(401).Says("Account not found. Please register.")

	here := second.SignUp(JSON{"email": there.Email, "first_name": "Janie"})
	assert.NotEqual(t, there.ID, here.ID)
	second.LogIn(there.Email).Is(200).Has(JSON{"customer_id": here.ID})
	there.Get(profilePath).Has(JSON{"first_name": "Jane"})
	assert.Equal(t, 1, first.Kith.Count(t, "accounts WHERE email = $1", there.Email))
}

func TestProvingAnEmailLocksOutWhoeverOnlyTypedIt(t *testing.T) {
	first := kithtest.NewOrg(t)
	second := first.Kith.NewOrg(t)
	typist := first.SignUp(JSON{"password": "not the owner's"})

	second.Anonymous().Post(register+"/verify", applyForCode(second, typist.Email, JSON{"email": typist.Email})).Is(201)

	second.LogIn(typist.Email).Is(200)
	typist.Get(profilePath).Is(401)
	for _, id := range []JSON{{"email": typist.Email}, {"phone": typist.Phone}} {
		id["password"] = "not the owner's"
		second.Anonymous().Post("/api/v1/auth/login", id).Is(401)
	}
}
