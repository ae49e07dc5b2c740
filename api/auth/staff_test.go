package auth_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

const (
	staffAuth    = "/api/v1/auth/staff"
	secondFactor = staffAuth + "/second-factor"
)

func staffLogIn(org *kithtest.Org, email, password, code string) *kithtest.Response {
	return org.Anonymous().Post(staffAuth+"/login", JSON{"email": email, "password": password, "code": code})
}

// appCode returns what an authenticator app shows, some time steps from the installation's present.
func appCode(org *kithtest.Org, secret string, steps time.Duration) string {
	code, err := totp.GenerateCode(secret, org.Kith.Clock.Now().Add(steps*30*time.Second))
	require.NoError(org.T, err)
	return code
}

func TestStaffAreInvitedAndResetTheirPasswords(t *testing.T) {
	t.Parallel()
	org, email := kithtest.Start(t).NewOrg(t), kithtest.Email()
	set := func(token, password string) *kithtest.Response {
		return org.Anonymous().Post(staffAuth+"/password/reset", JSON{"token": token, "new_password": password})
	}
	id := org.Create("staff", JSON{"name": "Mia", "email": email})
	org.Post("/api/v1/staff/"+org.Create("staff", JSON{"name": "Leo"})+"/invite", nil).Says("email address")
	org.Post("/api/v1/staff/"+id+"/invite", nil).Is(200)
	invitation := tokenIn(org.AwaitMessage(email, "within a week"))
	set(invitation, "short").Is(400)
	assert.Equal(t, map[int]int{204: 1, 410: 2},
		kithtest.AtOnce(3, func(int) *kithtest.Response { return set(invitation, chosen) }))
	mia := org.As(staffLogIn(org, email, chosen, "").Is(200).Text("access_token"))

	elsewhere := org.As(staffLogIn(org, email, chosen, "").Is(200).Text("access_token"))
	other := mia.Get(staffAuth + "/sessions").Has(JSON{"#": 2}).Text("#(is_current==false).id")
	org.Staff(actor.Admin).Delete(staffAuth+"/sessions/"+other, nil).Is(404)
	mia.Delete(staffAuth+"/sessions/"+other, nil).Is(204)
	elsewhere.Get(staffAuth + "/sessions").Is(401)

	for _, address := range []string{kithtest.Email(), "no address", email} {
		org.Anonymous().Post(staffAuth+"/password/forgot", JSON{"email": address}).Is(202)
	}
	set(tokenIn(org.AwaitMessage(email, "within an hour")), kithtest.Password).Is(204)
	mia.Get(staffAuth + "/sessions").Is(401)
	staffLogIn(org, email, kithtest.Password, "").Is(200)

	// A link ends with its hour, and with the address that it went to.
	admin := org.Credentials.AdminEmail
	org.Anonymous().Post(staffAuth+"/password/forgot", JSON{"email": admin}).Is(202)
	late := tokenIn(org.AwaitMessage(admin, "within an hour"))
	mistyped := kithtest.Email()
	org.Update("staff", id, JSON{"email": mistyped}).Is(200)
	org.Post("/api/v1/staff/"+id+"/invite", nil).Is(200)
	misdirected := tokenIn(org.AwaitMessage(mistyped, "within a week"))
	org.Update("staff", id, JSON{"email": email}).Is(200)
	set(misdirected, chosen).Is(410)
	org.Kith.Clock.Advance(time.Hour)
	set(late, chosen).Is(410)
	for range 11 {
		org.Anonymous().Post(staffAuth+"/password/forgot", JSON{"email": email}).Is(202)
	}
}

func TestACodeOfTheSecondFactorWorksOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	mia := org.Staff(actor.Instructor)
	logIn := func(code string) *kithtest.Response { return staffLogIn(org, mia.Email, kithtest.Password, code) }
	earlier := org.As(logIn("").Is(200).Text("access_token"))

	mia.Post(secondFactor, JSON{"current_password": "wrong"}).Is(400)
	secret := mia.Post(secondFactor, JSON{"current_password": kithtest.Password}).Is(200).Says("otpauth://totp/").
		Text("secret")
	logIn("").Is(200) // not before its first code
	first := appCode(org, secret, 0)
	recovery := mia.Post(secondFactor+"/confirm", JSON{"code": first}).Is(200).Texts("recovery_codes")
	earlier.Get(staffAuth + "/sessions").Is(401)
	assert.NotContains(t, org.Get("/api/v1/audit-entries").Says("STAFF_SECOND_FACTOR_ADDED").Body, secret)

	logIn("").Is(401).Has(JSON{"details": JSON{"second_factor": "code"}})
	logIn(first).Is(401)
	staffLogIn(org, mia.Email, "wrong password", recovery[0]).Is(401)
	for _, code := range []string{appCode(org, secret, 1), strings.ToLower(recovery[0])} {
		statuses := kithtest.AtOnce(4, func(int) *kithtest.Response { return logIn(code) })
		assert.Equal(t, map[int]int{200: 1, 401: 3}, statuses)
	}

	fresh := mia.Post(secondFactor+"/recovery-codes", JSON{"current_password": kithtest.Password, "code": recovery[1]}).
		Is(200).Texts("recovery_codes")
	logIn(recovery[2]).Is(401)
	logIn(fresh[0]).Is(200)
	assert.Equal(t, map[int]int{401: 2, 429: 2}, kithtest.AtOnce(4, func(int) *kithtest.Response { return logIn("x") }))
	logIn(fresh[1]).Is(429)

	org.Post("/api/v1/staff/"+mia.ID+"/reset-second-factor", nil).Is(200).Has(JSON{
		"data.attributes.second_factor": false,
	})
	mia.Get(staffAuth + "/sessions").Is(401)
	logIn("").Is(200)
}

func TestAnOrganisationRequiresASecondFactor(t *testing.T) {
	org := kithtest.NewOrg(t)
	email, password := org.Credentials.AdminEmail, org.Credentials.AdminPassword
	before := staffLogIn(org, email, password, "").Is(200)
	org.Update("organisations", org.OrgID, JSON{"second_factor_required": true}).Is(200)
	org.As(before.Text("access_token")).Get("/api/v1/customers").Is(401)
	org.Anonymous().Post(refresh, JSON{"refresh_token": before.Text("refresh_token")}).Is(401)
	org.SignUp().Get(profilePath).Is(200)

	staffLogIn(org, email, password, "123456").Is(401)
	secret := staffLogIn(org, email, password, "").Is(401).Has(JSON{"details.second_factor": "set_up"}).
		Text("details.secret")
	entered := staffLogIn(org, email, password, appCode(org, secret, 0)).Is(200).Has(JSON{"recovery_codes.#": 10})
	admin := org.As(entered.Text("access_token"))
	admin.Post("/api/v1/staff/"+entered.Text("staff_id")+"/reset-second-factor", nil).Says("your password and a code")
	org.As(before.Text("access_token")).Get("/api/v1/customers").Is(401)

	// The sole admin has lost everything, and runs the command on the server.
	command := kithtest.Run(t, org.Kith.Environment, "staff", "recover", "--org", org.OrgID)
	require.Zero(t, command.Wait(), command.Output)
	recovered := gjson.Parse(command.Output.String())
	admin.Get("/api/v1/customers").Is(401)
	staffLogIn(org, email, recovered.Get("admin_password").String(), "").Is(401).
		Has(JSON{"details.second_factor": "set_up"})
}

func TestReadingMedicalNotesIsAudited(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, desk := org.SignUp(), org.Staff(actor.FrontDesk)
	readings := "/api/v1/audit-entries?filter[action]=HEALTH_RECORD_READ&filter[customer]=" + jane.ID
	id := org.Create("health-records", JSON{"injury_flag": true}, jane.Link())
	org.Get(readings).Has(JSON{"data.#": 0})

	desk.Update("health-records", id, JSON{"medical_notes": "Left knee"}).Says("Left knee")
	desk.Get("/api/v1/customers/" + jane.ID + "?include=health_records").Says("Left knee")
	jane.Export().Says("Left knee")
	org.Get(readings).Has(JSON{"data.#.attributes.actor_id": []string{desk.ID, desk.ID}})
	assert.Zero(t, org.Kith.Count(t, "events WHERE customer_id = $1 AND type = 'health_record.read'", jane.ID))
}
