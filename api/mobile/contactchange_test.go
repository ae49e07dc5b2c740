package mobile_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

const profile = "/api/mobile/v1/profile"

func TestChangingAPhoneNumber(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	const next = "+919876543211"
	code := org.CodeAfter(next, func() {
		jane.Put(profile+"/phone", JSON{"new_phone": next}).Is(200).Has(JSON{
			"success": true, "message": "OTP sent to new phone number. Please verify.",
			"data": JSON{"phone_verified": false, "otp_sent_to": "+91****3211", "expires_in": 300},
		})
	})
	jane.Get(profile).Has(JSON{"data.phone": next, "data.phone_verified": false})
	org.Get("/api/v1/customers/" + jane.ID).Has(JSON{"data.attributes.mobile": jane.Phone})
	assert.Zero(t,
		org.Kith.Count(t, "verifications WHERE position($1::bytea IN code_hash || sealed) > 0", []byte(code)))

	verified := jane.Post(profile+"/phone/verify", JSON{"otp": code}).Is(200).
		Has(JSON{"message": "Phone number verified successfully", "data.phone": next, "data.phone_verified": true})
	jane.Get(profile).Has(JSON{
		"data.phone": next, "data.phone_verified": true, "data.phone_verified_at": verified.Text("data.verified_at"),
	})
	jane.Post(profile+"/phone/verify", JSON{"otp": code}).Is(400)
	assert.NotContains(t, org.AwaitMessage(jane.Phone, "+91****3211"), next)

	id := kithtest.Query[string](t, org.Kith, "SELECT id::text FROM verifications WHERE customer_id = $1", jane.ID)[0]
	assert.Equal(t, []string{"SendCode", "ReviewVerification", "NotifyPreviousContact"},
		kithtest.Activities(org.Kith.AwaitWorkflow(t, "ContactChange-"+id)))
	assert.Zero(t, org.Kith.Count(t, "messages WHERE customer_id = $1 AND secrets IS NOT NULL", jane.ID),
		"a code is forgotten once it has left")
}

func TestChangingAnEmailAddressThroughSMTP(t *testing.T) {
	t.Parallel()
	mail := kithtest.NewSMTP(t)
	org := kithtest.Start(t, mail.Settings...).NewOrg(t)
	org.Update("organisations", org.OrgID, JSON{"name": `Zoë's "Studio" <{code}>`}).Is(200)
	jane := org.SignUp(JSON{"language": "de"})
	const next = "newemail@example.com"

	mail.Refuse(next, 451)
	jane.Put(profile+"/email", JSON{"new_email": "NewEmail@example.com"}).Is(200).Has(JSON{
		"message": "OTP sent to new email. Please verify.",
		"data":    JSON{"email_verified": false, "otp_sent_to": "new****@example.com", "expires_in": 300},
	})
	kithtest.Eventually(t, "a first attempt", func() bool { return mail.Refused(next) > 0 })
	mail.Refuse(next, 0)

	letter := mail.Await(t, next, 1)
	assert.Contains(t, letter.Text, `ist Ihr Code für Zoë's "Studio" <{code}>`)
	from, err := letter.Header.AddressList("From")
	require.NoError(t, err)
	assert.Equal(t, `Zoë's "Studio" <{code}>`, from[0].Name)
	assert.Equal(t, "studio@example.org", from[0].Address)

	jane.Post(profile+"/email/verify", JSON{"otp": kithtest.CodeIn(letter.Text)}).Is(200).
		Has(JSON{"message": "Email verified successfully", "data.email": next, "data.email_verified": true})
	assert.Contains(t, mail.Await(t, jane.Email, 1).Text, "new****@example.com")
	org.LogIn(next).Is(200)
	org.LogIn(jane.Email).Is(401)
}

func TestAnAddressInUseIsRefused(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, other := org.SignUp(), org.SignUp()
	jane.Put(profile+"/phone", JSON{"new_phone": other.Phone}).Is(409).Has(JSON{
		"success": false, "error": "This phone number is already in use",
	})
	jane.Put(profile+"/email", JSON{"new_email": strings.ToUpper(other.Email)}).Is(409)
	jane.Put(profile+"/email", JSON{"new_email": "not an address"}).Is(400)
	jane.Put(profile+"/phone", JSON{"new_phone": ""}).Is(400)
	assert.Zero(t, org.Kith.Count(t, "messages WHERE org_id = $1", org.OrgID))
}

func TestOfTwentyWrongCodesFiveAreChecked(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, next := org.SignUp(), kithtest.Phone()
	code := org.CodeAfter(next, func() { jane.Put(profile+"/phone", JSON{"new_phone": next}).Is(200) })

	statuses := kithtest.AtOnce(20, func(i int) *kithtest.Response {
		return jane.Post(profile+"/phone/verify", JSON{"otp": fmt.Sprint("wrong", i)})
	})
	assert.Equal(t, map[int]int{400: 5, 429: 15}, statuses)
	jane.Post(profile+"/phone/verify", JSON{"otp": code}).Is(429)

	fresh := org.CodeAfter(next, func() {
		jane.Post(profile+"/phone/resend", nil).Is(200).Has(JSON{"message": "Verification code sent"})
	})
	if fresh != code {
		jane.Post(profile+"/phone/verify", JSON{"otp": code}).Is(400)
	}
	jane.Post(profile+"/phone/verify", JSON{"otp": fresh}).Is(200)
}

func TestOfTwoCustomersWhoVerifyOneNumberOneWins(t *testing.T) {
	org := kithtest.NewOrg(t)
	number := kithtest.Phone()
	rivals := []*kithtest.Customer{org.SignUp(), org.SignUp()}
	var codes []string
	for _, rival := range rivals {
		codes = append(codes, org.CodeAfter(number, func() {
			rival.Put(profile+"/phone", JSON{"new_phone": number}).Is(200)
		}))
	}
	statuses := kithtest.AtOnce(2, func(i int) *kithtest.Response {
		return rivals[i].Post(profile+"/phone/verify", JSON{"otp": codes[i]})
	})
	assert.Equal(t, map[int]int{200: 1, 409: 1}, statuses)
	assert.Equal(t, 1, org.Kith.Count(t, "customers WHERE phone = $1", number))
}

func TestACodeCannotVerifyALaterAddress(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, own, foreign := org.SignUp(), kithtest.Email(), kithtest.Email()
	code := org.CodeAfter(own, func() { jane.Put(profile+"/email", JSON{"new_email": own}).Is(200) })
	if org.CodeAfter(foreign, func() { jane.Put(profile+"/email", JSON{"new_email": foreign}).Is(200) }) != code {
		jane.Post(profile+"/email/verify", JSON{"otp": code}).Is(400)
	}
	jane.Get(profile).Has(JSON{"data.email": foreign, "data.email_verified": false})
}

func TestAskingForTheOldAddressTakesAChangeBack(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	org.Verify(jane, jane.Email)
	jane.Put(profile+"/email", JSON{"new_email": kithtest.Email()}).Is(200)
	jane.Put(profile+"/email", JSON{"new_email": jane.Email}).Is(409)
	jane.Get(profile).Has(JSON{"data.email": jane.Email, "data.email_verified": true})
}

func TestOnExpiryTheOldAddressStands(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	jane, next := org.SignUp(), kithtest.Phone()
	org.Verify(jane, jane.Phone)
	code := org.CodeAfter(next, func() { jane.Put(profile+"/phone", JSON{"new_phone": next}).Is(200) })

	org.Kith.Clock.Advance(5 * time.Minute)
	jane.Post(profile+"/phone/verify", JSON{"otp": code}).Is(400).Says("expired")
	jane.Get(profile).Has(JSON{"data.phone": jane.Phone, "data.phone_verified": true})
}

func TestTheTimerExpiresACodeAndForgetsItsAddress(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t, "KITH_OTP_TTL=1s").NewOrg(t)
	org.SignUp().Put(profile+"/phone", JSON{"new_phone": kithtest.Phone()}).Is(200).Has(JSON{"data.expires_in": 1})
	kithtest.Eventually(t, "the expiry", func() bool {
		return org.Kith.Count(t, "verifications WHERE status = 'expired' AND sealed IS NULL") == 1
	})
}

func TestResendVerifiesTheCurrentAddressWithinALimit(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	code := org.CodeAfter(jane.Email, func() { jane.Post(profile+"/email/resend", nil).Is(200) })
	jane.Post(profile+"/email/verify", JSON{"otp": code}).Is(200)
	jane.Post(profile+"/email/resend", nil).Is(409).Says("already verified")

	for range 9 {
		jane.Post(profile+"/phone/resend", nil).Is(200)
	}
	assert.NotEmpty(t, jane.Post(profile+"/phone/resend", nil).Is(429).Header.Get("Retry-After"))
}
