package web_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func currentCode(t *testing.T, o *kithtest.Org, b *browser) string {
	key := regexp.MustCompile(`(?:[A-Z2-7]{4} ){7}[A-Z2-7]{4}`).FindString(b.text())
	code, err := totp.GenerateCode(strings.ReplaceAll(key, " ", ""), o.Kith.Clock.Now())
	require.NoError(t, err)
	return code
}

var recoveryCode = regexp.MustCompile(`[A-Z2-7]{5}-[A-Z2-7]{5}`)

func linkIn(o *kithtest.Org, message string) string {
	return message[strings.Index(message, o.Kith.URL)+len(o.Kith.URL):]
}

func TestStaffGetInWithAnInvitationAndASecondFactor(t *testing.T) {
	o, email := kithtest.NewOrg(t), kithtest.Email()
	assertTranslated(t, o)
	b := ownersBrowser(t, o)
	b.open("/admin/settings/staff/new")
	b.fill("name", "Mia", "email", email)
	b.review("staff-new")
	b.click("Save")
	b.sees("An invitation is on its way to " + email)

	b.click("My login")
	b.sees("This device")
	b.review("me")
	b.within("/send/begin", "current_password", o.Credentials.AdminPassword)
	b.sees("Scan this")
	b.review("second-factor")
	b.fill("code", currentCode(t, o, b))
	b.click("Turn it on")
	b.sees("not shown again")
	b.review("recovery-codes")
	codes := recoveryCode.FindAllString(b.text(), -1)
	require.Len(t, codes, 10)
	b.open("/admin/settings/organisation")
	b.fill("second_factor_required", "true")
	b.click("Save")
	b.sees("Saved.")
	b.click("Log out")
	b.sees("Forgot your password?")

	b.open(linkIn(o, o.AwaitMessage(email, "within a week")))
	b.fill("new_password", kithtest.Password)
	b.review("staff-password")
	b.click("Set the password")
	b.sees("You can now log in")
	b.click("Log in")
	b.sees("Forgot your password?")
	b.fill("email", email, "password", kithtest.Password)
	b.click("Log in")
	b.sees("requires a second factor")
	b.review("second-factor-required")
	b.fill("code", currentCode(t, o, b))
	b.click("Log in")
	b.click("Continue")
	b.click("My login")
	b.sees("Recovery codes left")
	b.review("me-with-factor")

	v := staffVisitor(t, o, o.Credentials.AdminEmail, o.Credentials.AdminPassword)
	assert.Equal(t, "/admin/login", v.get("/admin/customers?o="+o.OrgID).Request.URL.Path)
	codePage := "/admin/login/code?next=/admin/audit&o=" + o.OrgID
	v.post(codePage, "code", "000000").is(http.StatusUnauthorized).says("The code is wrong")
	v.post(codePage, "code", codes[0]).says("Recovery code used")
	v.get(codePage).says("This login has expired")
	v.post("/admin/login/forgot?o="+o.OrgID, "email", email).is(http.StatusForbidden) // the token was the session's
	v.get("/admin/login/forgot?o=" + o.OrgID)
	v.post("/admin/login/forgot?o="+o.OrgID, "email", email).says("a link is on its way")
	o.AwaitMessage(email, "within an hour")
}

func TestTheDeskSeesALoginAndAnAdminWhoReadTheNotes(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	jane, right := o.SignUp(), kithtest.Email()
	o.Create("health-records", JSON{"medical_notes": "Left knee"}, jane.Link())
	staffVisitor(t, o, o.Staff(actor.FrontDesk).Email, kithtest.Password).get(pageOf(jane, "/notes")).says("Left knee")
	b := ownersBrowser(t, o)
	b.open(pageOf(jane, "/notes"))
	b.click("Who has read this")
	b.sees("The front_desk")
	b.sees("First key")
	b.review("readers")

	b.open(pageOf(jane, "/edit"))
	b.fill("email", right)
	b.review("edit-with-login")
	b.click("Save")
	b.sees("Waits for a code")
	b.review("login-held")

	v := newVisitor(t, o)
	v.get("/portal/login?o=" + o.OrgID)
	logIn := func(address string) page {
		return v.post("/portal/login/send/login?o="+o.OrgID, "address", address, "password", kithtest.Password)
	}
	logIn(jane.Email).says("no longer opens")
	var asked page
	code := o.CodeAfter(right, func() { asked = logIn(right).says("****@example.com") })
	v.post(asked.target("/send/code"), "code", code).says("Hello, Jane")

	b.click("Detach the login")
	b.sees("Logged out on all devices: Jane Doe")
	b.review("detach-login")
	b.click("Detach the login")
	b.sees("The login is detached.")
	assert.Equal(t, "/portal/login", v.get("/portal/home?o="+o.OrgID).Request.URL.Path)

	closed := o.SignUp()
	closed.Delete("/api/mobile/v1/profile", JSON{"confirmation": "DELETE"}).Is(http.StatusOK)
	o.AwaitMessage(closed.Email, "/restore/")
	logIn(closed.Email).says("Account not found. Please register.").says("Then do not register")
	v.post("/portal/restore/send/restore?o="+o.OrgID, "address", closed.Email).says("the link is on its way")
	kithtest.Eventually(t, "the link", func() bool { return len(o.Messages(closed.Email)) == 2 })
}
