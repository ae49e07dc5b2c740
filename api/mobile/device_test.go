package mobile_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/mmdbtype"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

const (
	devices  = "/api/mobile/v1/devices"
	sessions = profile + "/sessions"
	tooMany  = "Maximum 5 devices allowed. Please unregister an old device first."
)

func phone(n int) JSON {
	return JSON{
		"device_id":   fmt.Sprint("phone-", n),
		"device_name": fmt.Sprint("Phone ", n),
		"platform":    "iOS",
		"os_version":  "17.2",
		"app_version": "1.2.3",
	}
}

func logInOn(org *kithtest.Org, c *kithtest.Customer, device JSON) *kithtest.Response {
	return org.Anonymous().Post("/api/v1/auth/login", JSON{
		"email": c.Email, "password": kithtest.Password, "device": device,
	})
}

func assertLoggedOut(org *kithtest.Org, c *kithtest.Customer) {
	org.T.Helper()
	c.Get(profile).Is(401)
	org.Anonymous().Post("/api/v1/auth/refresh", JSON{"refresh_token": c.RefreshToken}).Is(401)
}

func TestLoginsRegisterTheirDevices(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp(JSON{"device": phone(1)})
	login := logInOn(org, jane, phone(2)).Is(200).Has(JSON{"push_token_required": true})
	logInOn(org, jane, phone(2)).Is(200).Has(JSON{"device_id": login.Text("device_id")})
	logInOn(org, jane, JSON{"device_id": " "}).Is(400)

	list := jane.Get(devices).Is(200).Has(JSON{
		"data.total_devices":         2,
		"data.max_devices":           5,
		"data.devices.#.is_current":  []bool{true, false},
		"data.devices.1.id":          login.Text("device_id"),
		"data.devices.0.is_active":   true,
		"data.devices.0.push_active": false,
	})
	for field, value := range phone(1) {
		list.Has(JSON{"data.devices.0." + field: value})
	}
	assert.NotEmpty(t, list.Text("data.devices.0.last_active_at"))

	path := devices + "/" + login.Text("device_id")
	jane.Put(path, JSON{"app_version": "1.2.4", "fcm_token": "new-token"}).Is(200).Has(JSON{
		"success": true, "message": "Device updated successfully",
	})
	list = jane.Get(devices).Has(JSON{
		"data.devices.1.app_version": "1.2.4", "data.devices.1.push_active": true, "data.devices.1.platform": "iOS",
	})
	assert.NotContains(t, list.Body, "new-token")

	stranger := org.SignUp()
	stranger.Put(path, JSON{"fcm_token": "mine"}).Is(404)
	stranger.Delete(path, nil).Is(404)
	stranger.Delete(sessions+"/"+login.Text("device_id"), nil).Is(404)
	// The phone changes hands.
	stranger.Post(devices, JSON{"device_id": "phone-2", "fcm_token": "new-token"}).Is(201).Has(JSON{
		"message": "Device registered successfully", "data.is_active": true,
	})
	jane.Get(devices).Has(JSON{"data.devices.1.push_active": false})
}

func TestASignUpThatWaitsForItsCodeKeepsItsDevice(t *testing.T) {
	org := kithtest.NewOrg(t)
	form := kithtest.SignUpForm(JSON{"device": phone(1)})
	org.Create("customers", JSON{"email": form["email"]})
	var id string
	code := org.CodeAfter(form["email"].(string), func() {
		id = org.Anonymous().Post("/api/v1/auth/register", form).Is(202).Text("verification_id")
	})
	jane := org.CustomerFrom(org.Anonymous().Post("/api/v1/auth/register/verify", JSON{
		"verification_id": id, "code": code,
	}).Is(201))
	jane.Get(devices).Has(JSON{"data.devices.0.device_name": "Phone 1", "data.devices.0.is_current": true})
}

func TestAnUnregisteredDeviceIsShutOutUntilRegisteredAgain(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp(JSON{"device": phone(1)})
	lost := org.CustomerFrom(logInOn(org, jane, JSON{"device_id": "lost", "fcm_token": "f", "apns_token": "a"}).Is(200))
	jane.Delete(devices+"/lost", nil).Is(200).Has(JSON{"message": "Device unregistered successfully"})

	assertLoggedOut(org, lost)
	assert.Equal(t, 1, org.Kith.Count(t,
		"devices WHERE customer_id = $1 AND status = 'unregistered' AND fcm_token = '' AND apns_token = ''", jane.ID))
	jane.Get(devices).Has(JSON{"data.devices.#": 1})
	logInOn(org, jane, JSON{"device_id": "lost"}).Is(403)

	found := org.CustomerFrom(org.LogIn(jane.Email).Is(200))
	found.Post(devices, JSON{"device_id": "lost", "is_current": true}).Is(201)
	found.Get(devices).Has(JSON{"data.devices.#.is_current": []bool{false, true}})
	id := logInOn(org, jane, JSON{"device_id": "lost"}).Is(200).Text("device_id")

	org.Post("/api/v1/devices/"+id+"/unregister", nil).Is(200).Has(JSON{"data.attributes.status": "unregistered"})
	assertLoggedOut(org, found)
}

func TestOfTwelveParallelDevicesFiveAreRegistered(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	assert.Equal(t, map[int]int{201: 5, 409: 7}, kithtest.AtOnce(12, func(i int) *kithtest.Response {
		return jane.Post(devices, phone(i))
	}))
	jane.Post(devices, phone(20)).Is(409).Has(JSON{"success": false, "error": tooMany, "data.devices.#": 5})

	// All five are lost: the refusal names them, and the login can replace one.
	next := phone(21)
	next["replaces"] = logInOn(org, jane, next).Is(409).Has(JSON{"detail": tooMany, "details.devices.#": 5}).
		Text("details.devices.0.id")
	org.CustomerFrom(logInOn(org, jane, next).Is(200)).Get(devices).Has(JSON{
		"data.total_devices": 5, "data.devices.4.is_current": true,
	})

	// So does a new password, which logs them all out.
	code := org.CodeAfter(jane.Email, func() {
		org.Anonymous().Post("/api/v1/auth/password/forgot", JSON{"email": jane.Email}).Is(202)
	})
	org.Anonymous().Post("/api/v1/auth/password/reset", JSON{
		"email": jane.Email, "code": code, "new_password": kithtest.Password,
	}).Is(204)
	org.CustomerFrom(logInOn(org, jane, phone(22)).Is(200)).Get(devices).Has(JSON{"data.total_devices": 1})
}

func TestLoggingOutOneDeviceAndThenAll(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp(JSON{"device": phone(1)})
	org.Verify(jane, jane.Phone)
	second := org.CustomerFrom(logInOn(org, jane, phone(2)).Is(200))
	browser := org.CustomerFrom(org.LogIn(jane.Email).Is(200))
	list := jane.Get(sessions).Is(200).Has(JSON{
		"data.sessions.#.is_current":     []bool{false, false, true},
		"data.sessions.1.device_name":    "Phone 2",
		"data.sessions.1.platform":       "iOS",
		"data.sessions.1.login_ip":       "127.0.XX.XX",
		"data.sessions.1.login_location": nil,
	})

	jane.Delete(sessions+"/"+list.Text("data.sessions.1.device_id"), nil).Is(200).Has(JSON{
		"message": "Logged out from device successfully",
	})
	assertLoggedOut(org, second)
	org.AwaitMessage(jane.Phone, "Your device Phone 2 was logged out")
	jane.Get(devices).Has(JSON{"data.devices.#.is_active": []bool{true, false}, "data.total_devices": 1})
	jane.Delete(sessions+"/"+list.Text("data.sessions.0.device_id"), nil).Is(200)
	assertLoggedOut(org, browser)

	second = org.CustomerFrom(logInOn(org, jane, phone(2)).Is(200))
	jane.Delete(sessions, nil).Is(200)
	assertLoggedOut(org, jane)
	assertLoggedOut(org, second)
	org.AwaitMessage(jane.Phone, "All your devices were logged out")
	assert.Zero(t, org.Kith.Count(t, "devices WHERE customer_id = $1 AND status = 'active'", jane.ID))
	assert.Empty(t, org.Messages(jane.Email), "alerts go to the verified address")
}

func TestSessionsNameTheirPlaceFromAGeoIPDatabase(t *testing.T) {
	t.Parallel()
	tree, err := mmdbwriter.New(mmdbwriter.Options{DatabaseType: "City", IncludeReservedNetworks: true})
	require.NoError(t, err)
	named := func(name string) mmdbtype.Map {
		return mmdbtype.Map{"names": mmdbtype.Map{"en": mmdbtype.String(name)}}
	}
	_, loopback, _ := net.ParseCIDR("127.0.0.0/8")
	require.NoError(t, tree.Insert(loopback, mmdbtype.Map{"city": named("Mumbai"), "country": named("India")}))
	file, err := os.Create(filepath.Join(t.TempDir(), "city.mmdb"))
	require.NoError(t, err)
	_, err = tree.WriteTo(file)
	require.NoError(t, err)
	require.NoError(t, file.Close())

	jane := kithtest.Start(t, "KITH_GEOIP_DATABASE="+file.Name()).NewOrg(t).SignUp(JSON{"language": "de"})
	jane.Get(sessions).Has(JSON{"data.sessions.0.login_location": "Mumbai, India"})
}

func TestNotificationPreferencesDecideWhatIsPushed(t *testing.T) {
	org := kithtest.NewOrg(t)
	const notifications = profile + "/notifications"
	jane, token := org.SignUp(JSON{"device": phone(1)}), kithtest.Unique()
	scanned := func(status string) *kithtest.Response {
		org.Create("scans", JSON{"successful": true}, jane.Link())
		return org.AwaitCommunication(org.Get("/api/v1/communications?filter[channel]=push").Text("data.0.id"), status)
	}
	jane.Get(notifications).Is(200).Has(JSON{"data.push_enabled": true,
		"data.push_token_required": true,
		"data.preferences": JSON{
			"new_coupon_alerts":         true,
			"scan_verification_results": true,
			"coupon_expiry_reminders":   true,
			"account_security_alerts":   true,
		}})
	jane.Put(notifications, JSON{"push_enabled": true, "fcm_token": token}).Is(200).
		Has(JSON{"message": "Notification preferences updated", "data.push_token_required": false})
	scanned("sent")

	jane.Put(notifications, JSON{"push_enabled": false}).Is(200)
	scanned("dropped").Has(JSON{"data.attributes.reason": "no_consent"})
	jane.Get(devices).Has(JSON{"data.devices.0.push_active": false})

	jane.Put(notifications, JSON{"push_enabled": true, "preferences": JSON{"scan_verification_results": false}}).Is(200)
	scanned("dropped").Has(JSON{"data.attributes.reason": "topic_off"})
	jane.Put(notifications, JSON{"preferences": JSON{"scan_verification_results": true, "new_coupon_alerts": false}}).
		Is(200)
	scanned("sent")
	assert.Len(t, org.Messages(token), 2, "the token was kept while pushes were off")

	jane.Put(notifications, JSON{"push_enabled": false, "preferences": JSON{"account_security_alerts": false}}).Is(400).
		Says("cannot be disabled")
	jane.Get(notifications).Has(JSON{
		"data.push_enabled":                        true,
		"data.preferences.new_coupon_alerts":       false,
		"data.preferences.account_security_alerts": true,
	})
	jane.Post("/api/v1/auth/logout", nil).Is(204)
	org.AwaitCommunication(org.Create("communications",
		JSON{"channel": "push", "class": "transactional", "text": "Hello"}, jane.Link()), "dropped").
		Has(JSON{"data.attributes.reason": "no_address"})
}
