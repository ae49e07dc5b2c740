package hooks_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestReportsAreAuthenticatedAndSafeToRepeatOrReorder(t *testing.T) {
	s := newStudio(t)
	org, other := s.NewOrg(t), s.NewOrg(t)
	hook, othersHook, jane := org.UseProvider("sendgrid"), other.UseProvider("sendgrid"), subscriber(org)
	first, second := offer(org, jane, "email"), notice(org, jane, "email")
	org.AwaitCommunication(first, "sent").
		Has(JSON{
			"data.attributes.to": jane.Email, "data.attributes.subject": "For Jane",
			"data.attributes.provider": "sendgrid",
		})
	org.AwaitCommunication(second, "sent")
	s.Clock.Advance(time.Hour)
	at := time.Now().Add(time.Minute).Truncate(time.Second).UTC()

	for i, call := range s.mock.Calls(jane.Email) {
		var events []JSON
		for minutes, event := range []string{"processed", "delivered", "open", "click", "open"} {
			events = append(
				events,
				JSON{"event": event, "kith": call.Get("custom_args.kith"), "timestamp": at.Unix() + 60*int64(minutes)},
			)
		}
		caller(org).Post(hook, events).Is(401)
		fromSendGrid(org, othersHook, events...).Is(200)
		org.Get("/api/v1/communications?filter[status]=sent").Has(JSON{"data.#": 2 - i})
		if i == 1 {
			slices.Reverse(events)
		}
		for _, event := range events {
			fromSendGrid(org, hook, event, event, JSON{"event": "open"}).Is(200)
		}
	}
	for _, id := range []string{first, second} {
		org.AwaitCommunication(id, "clicked").Has(JSON{
			"data.attributes.delivered_at": at.Add(time.Minute),
			"data.attributes.opened_at":    at.Add(2 * time.Minute),
			"data.attributes.clicked_at":   at.Add(3 * time.Minute),
		})
	}
	caller(org).Post(strings.Replace(hook, "sendgrid", "brevo", 1), JSON{}).Is(404)
	caller(org).Post("/hooks/messages/sendgrid/default", JSON{}).Is(404)
}

func TestAHardBounceFlagsAndSuppressesTheAddress(t *testing.T) {
	s := newStudio(t)
	org := s.NewOrg(t)
	hook, jane := org.UseProvider("brevo"), subscriber(org)
	brevo := caller(org).With("Authorization", "Bearer "+kithtest.ProviderSecret)
	deliverability := "/api/v1/customers/" + jane.ID + "/deliverability"
	id := notice(org, jane, "email")
	reference := s.mock.Await(t, jane.Email, 1).Get("headers.X-Mailin-custom")
	report := func(event string) { brevo.Post(hook, JSON{"event": event, "X-Mailin-custom": reference}).Is(200) }

	caller(org).
		With("Authorization", "Bearer wrong").
		Post(hook, JSON{"event": "hard_bounce", "X-Mailin-custom": reference}).
		Is(401)
	report("soft_bounce")
	org.AwaitCommunication(id, "undelivered")
	org.Get(deliverability).Is(200).Has(JSON{"flags": []string{}, "suggested": []string{}})
	report("hard_bounce")
	report("delivered")
	org.AwaitCommunication(id, "bounced")
	org.Get(deliverability).
		Has(JSON{"flags.0.channel": "email", "flags.0.cause": "bounced", "suggested": []string{"phone", "sms"}})
	assertDropped(org, notice(org, jane, "email"), "suppressed")
	org.AwaitCommunication(notice(org, jane, "sms"), "sent")

	// A code still goes out, and entering it shows that the address works. A late repeat does not undo that.
	jane.Post("/api/mobile/v1/profile/email/resend", nil).Is(200)
	code := kithtest.CodeIn(s.mock.Await(t, jane.Email, 2).Get("textContent"))
	jane.Post("/api/mobile/v1/profile/email/verify", JSON{"otp": code}).Is(200)
	report("hard_bounce")
	org.AwaitCommunication(notice(org, jane, "email"), "sent")
	assert.NotContains(
		t,
		org.Get("/api/v1/communications?filter[template]=verification_code").
			Says("is your code").
			Text("data.0.attributes.text"),
		code,
	)

	report("spam")
	consents(jane).Has(JSON{"marketing_consent": false})
	assertDropped(org, notice(org, jane, "email"), "suppressed")
	flags := org.Get("/api/v1/suppressions").
		Has(JSON{"data.#.attributes.address": []string{jane.Email}, "data.0.attributes.cause": "complained"})
	org.Delete("/api/v1/suppressions/"+flags.Text("data.0.id"), nil).Is(204)
	org.AwaitCommunication(notice(org, jane, "email"), "sent")

	reference = s.mock.Calls(jane.Email)[3].Get("headers.X-Mailin-custom")
	report("invalid_email")
	org.Erase(jane.ID)
	report("opened")
	s.AssertNoTrace(t, jane.Email, jane.Phone, kithtest.ProviderSecret)
}

func TestStopToTheInstallationsNumberReachesEveryOrganisationThatTexted(t *testing.T) {
	s := newStudio(t, kithtest.SharedProvider("twilio")...)
	org, second, silent := s.NewOrg(t), s.NewOrg(t), s.NewOrg(t)
	jane := subscriber(org)
	same := JSON{"email": jane.Email, "phone": jane.Phone}
	janeAtSecond, janeAtSilent := subscriber(second, same), subscriber(silent, same)
	id := offer(org, jane, "sms")
	call := s.mock.Await(t, jane.Phone, 1)
	assert.Contains(t, call.Get("Body"), "Ten classes for nine, Jane!\n\nUnsubscribe: "+s.URL)
	second.AwaitCommunication(notice(second, janeAtSecond, "sms"), "sent")

	delivered := map[string]string{"MessageSid": "SM1", "MessageStatus": "delivered"}
	fromTwilio(org, call.Get("StatusCallback"), "wrong", delivered).Is(401)
	fromTwilio(org, call.Get("StatusCallback"), kithtest.ProviderSecret, delivered).Is(200)
	org.AwaitCommunication(id, "delivered")

	reply := func(sid, text string) {
		fromTwilio(
			org,
			s.URL+"/hooks/messages/twilio/default",
			kithtest.ProviderSecret,
			map[string]string{"MessageSid": sid, "From": jane.Phone, "Body": text},
		).Is(200)
	}
	const sms = "communication_preferences.sms"
	reply("SM2", "Don't stop the music")
	consents(jane).Has(JSON{sms: true})
	reply("SM3", " Stop.")
	consents(janeAtSecond).Has(JSON{sms: false})
	consents(janeAtSilent).Has(JSON{sms: true})
	assertDropped(org, offer(org, jane, "sms"), "no_consent")
	agree(jane)
	reply("SM3", " Stop.")
	consents(jane).Has(JSON{sms: true})

	s.mock.Answer(jane.Phone, kithtest.Answer{
		Status: 400, Body: `{"code": 21610, "message": "` + jane.Phone + ` has opted out"}`,
	})
	org.AwaitCommunication(offer(org, jane, "sms"), "failed").
		Has(JSON{"data.attributes.reason": "twilio_21610", "data.attributes.attempts": 1})
	consents(jane).Has(JSON{sms: false})
	assert.NotContains(t, s.Logs.String(), jane.Phone)
}

func TestAnOrganisationsOwnProviderSendsAllButCodes(t *testing.T) {
	s := newStudio(t, kithtest.SharedProvider("twilio")...)
	org := s.NewOrg(t)
	hook, jane := org.UseProvider("brevo_sms"), subscriber(org)
	id := notice(org, jane, "sms")
	own := s.mock.Await(t, jane.Phone[1:], 1).Get("webUrl")
	caller(org).Post(hook+"?message=guess", JSON{"msg_status": "delivered"}).Is(401)
	caller(org).Post(own, JSON{"msg_status": "delivered"}).Is(200)
	org.AwaitCommunication(id, "delivered")
	caller(org).Post(own, JSON{"msg_status": "replied", "reply": "STOP"}).Is(200)
	consents(jane).Has(JSON{"communication_preferences.sms": false})

	jane.Post("/api/mobile/v1/profile/phone/resend", nil).Is(200)
	assert.Contains(t, s.mock.Await(t, jane.Phone, 1).Path, "twilio")

	listed := org.Get("/api/v1/message-providers").
		Has(JSON{
			"data.0.attributes.settings": JSON{"from": "Studio"},
			"data.0.attributes.secrets":  []string{"api_key"},
		})
	providerID := listed.Text("data.0.id")
	org.TryCreate("message-providers", JSON{"kind": "twilio", "settings": kithtest.ProviderAccount("twilio")}).Is(409)
	org.Update("message-providers", providerID, JSON{"settings": JSON{"url": s.URL}}).Is(422).Says("api_key, from")
	org.Update("message-providers", providerID, JSON{"settings": JSON{"from": "A name that is too long"}}).Is(422)
	org.Update("message-providers", providerID, JSON{"settings": JSON{"from": "Yoga"}}).Is(200)
	agree(jane)
	notice(org, jane, "sms")
	call := s.mock.Await(t, jane.Phone[1:], 2)
	assert.Equal(t, []string{"Yoga", kithtest.ProviderSecret}, []string{call.Get("sender"), call.Header.Get("Api-Key")})
	org.Delete("/api/v1/message-providers/"+providerID, nil).Is(204)
	org.AwaitCommunication(notice(org, jane, "sms"), "sent").Has(JSON{"data.attributes.provider": "twilio"})
}

func TestWhatsAppSendsApprovedTemplatesAndHearsStop(t *testing.T) {
	s := newStudio(t)
	org := s.NewOrg(t)
	hook, jane := org.UseProvider("whatsapp"), subscriber(org, JSON{"language": "fr"})
	caller(org).Get(hook + "?hub.verify_token=wrong&hub.challenge=42").Is(401)
	assert.Equal(
		t,
		"42",
		caller(org).Get(hook+"?hub.verify_token="+kithtest.ProviderSecret+"&hub.challenge=42").Is(200).Body,
	)

	org.Create("message-templates", JSON{
		"name":     "spring",
		"wording":  JSON{"fr": JSON{"text": "Bonjour {name}"}},
		"whatsapp": JSON{"name": "spring_offer", "parameters": []string{"{full_name}"}},
	})
	id := org.Create("communications", JSON{"channel": "whatsapp", "template": "spring"}, jane.Link())
	call := s.mock.Await(t, jane.Phone, 1)
	assert.JSONEq(t, `{"name": "spring_offer", "language": {"code": "fr"},
		"components": [{"type": "body", "parameters": [{"type": "text", "text": "Jane Doe"}]}]}`, call.Get("template"))

	news := JSON{
		"statuses": []JSON{{"status": "read", "biz_opaque_callback_data": call.Get("biz_opaque_callback_data")}},
		"messages": []JSON{{"id": "wamid.1", "from": jane.Phone[1:], "text": JSON{"body": "arrêt"}}},
	}
	fromWhatsApp(org, hook, "wrong", news).Is(401)
	fromWhatsApp(org, hook, kithtest.ProviderSecret, news).Is(200)
	org.AwaitCommunication(id, "opened")
	consents(jane).Has(JSON{"communication_preferences.whatsapp": false, "communication_preferences.sms": true})
}

func TestAPushReachesEachDeviceOnceAndRetiresDeadTokens(t *testing.T) {
	s := newStudio(t)
	org := s.NewOrg(t)
	org.UseProvider("fcm")
	org.UseProvider("apns")
	jane := org.SignUp()
	const devices = "/api/mobile/v1/devices"
	for _, d := range [][2]string{
		{"fcm_token", "well"}, {"fcm_token", "dead"}, {"apns_token", "gone"}, {"apns_token", "busy"},
	} {
		jane.Post(devices, JSON{"device_id": d[1], d[0]: d[1]}).Is(201)
	}
	s.mock.Answer("dead", kithtest.Answer{Status: 404, Body: `{"error": {"details": [{"errorCode": "UNREGISTERED"}]}}`})
	s.mock.Answer("gone", kithtest.Answer{Status: 410})
	s.mock.Answer("busy", throttled("1"))

	id := notice(org, jane, "push")
	s.mock.Await(t, "busy", 1)
	s.mock.Answer("busy", kithtest.Answer{})
	org.AwaitCommunication(id, "sent")
	assert.Len(t, s.mock.Calls("well"), 1)
	assert.Len(t, s.mock.Calls("dead"), 1)
	assert.GreaterOrEqual(t, len(s.mock.Calls("busy")), 2)
	jane.Get(devices).Has(JSON{"data.devices.#.push_active": []bool{true, false, false, true}})
}

func TestASendWhoseAnswerWasLostIsNotRepeatedIfThatCanBeKnown(t *testing.T) {
	s := newStudio(t)
	org := s.NewOrg(t)
	hook, jane, john := org.UseProvider("brevo"), org.SignUp(), org.SignUp()

	// The provider recognises the second attempt by its idempotency key.
	s.mock.Answer(jane.Email, kithtest.Answer{Status: 504})
	id := notice(org, jane, "email")
	s.mock.Await(t, jane.Email, 1)
	s.mock.Answer(jane.Email, kithtest.Answer{Status: 400, Body: `{"code": "duplicate_parameter"}`})
	org.AwaitCommunication(id, "sent")
	for _, call := range s.mock.Calls(jane.Email) {
		assert.Equal(t, id, call.Get("headers.idempotencyKey"))
	}

	// Or its report arrives first.
	s.mock.Answer(john.Email, kithtest.Answer{Status: 504})
	id = notice(org, john, "email")
	report := JSON{"event": "request", "X-Mailin-custom": s.mock.Await(t, john.Email, 1).Get("headers.X-Mailin-custom")}
	caller(org).With("Authorization", "Bearer "+kithtest.ProviderSecret).Post(hook, report).Is(200)
	s.AwaitWorkflow(t, "DeliverMessage-"+id)
	org.AwaitCommunication(id, "sent")
}

func TestSecurityAlertsOutlastAComplaintAndGetAroundABounce(t *testing.T) {
	s := newStudio(t)
	org := s.NewOrg(t)
	jane := org.SignUp()
	org.Verify(jane, jane.Email)
	org.Verify(jane, jane.Phone)
	hook := org.UseProvider("sendgrid")
	reportThenLogOut := func(nth int, event string) {
		fromSendGrid(
			org,
			hook,
			JSON{"event": event, "kith": s.mock.Await(t, jane.Email, nth).Get("custom_args.kith")},
		).Is(200)
		org.CustomerFrom(org.LogIn(jane.Email).Is(200)).Delete("/api/mobile/v1/profile/sessions", nil).Is(200)
	}
	notice(org, jane, "email")
	reportThenLogOut(1, "spamreport")
	assert.Contains(t, s.mock.Await(t, jane.Email, 2).Get("subject"), "Security alert")
	reportThenLogOut(2, "bounce")
	org.AwaitMessage(jane.Phone, "All your devices were logged out")
	assert.Len(t, s.mock.Calls(jane.Email), 2)
}
