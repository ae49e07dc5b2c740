package hooks_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestMarketingNeedsBothConsentsAndTransactionalMailNone(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	assertDropped(org, offer(org, jane, "email"), "no_consent")
	jane.Put("/api/v1/customers/consent", JSON{
		"marketing_consent": true, "communication_consent": JSON{"email": false},
	}).Is(200)
	for _, channel := range []string{"email", "sms", "whatsapp"} {
		assertDropped(org, offer(org, jane, channel), "no_consent")
	}
	org.AwaitCommunication(notice(org, jane, "email"), "sent")
	assert.Equal(t, "It has moved.", org.AwaitMessage(jane.Email, "moved"), "with no unsubscribe link")
}

func TestOffersAndTheNewsletterCanBeTurnedOff(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, reader := subscriber(org), subscriber(org)
	jane.Put("/api/v1/customers/preferences", JSON{"notification_settings": JSON{"promotional_offers": false}}).Is(200)
	assertDropped(org, offer(org, jane, "email"), "topic_off")

	org.With("X-Monterosa-Org-ID", org.OrgID).
		Post("/v1/profiles/users/"+reader.ID+"/consent", JSON{"consentType": "newsletter", "granted": false}).
		Is(200)
	org.AwaitCommunication(offer(org, reader, "email"), "sent")
	org.Create(
		"bulk-actions",
		JSON{
			"action":  "message",
			"filters": JSON{"id": reader.ID},
			"message": JSON{"channel": "email", "text": "News"},
		},
	)
	kithtest.Eventually(t, "the newsletter to be dropped", func() bool {
		return org.Kith.Count(
			t,
			"messages WHERE customer_id = $1 AND batch_id IS NOT NULL AND reason = 'no_consent'",
			reader.ID,
		) == 1
	})
}

func TestConsentWithdrawnWhileAMessageWaitsStopsIt(t *testing.T) {
	s := newStudio(t)
	org := s.NewOrg(t)
	org.UseProvider("sendgrid")
	jane := subscriber(org)
	s.mock.Answer(jane.Email, throttled("3600"))
	id := offer(org, jane, "email")
	waiting := awaitReason(org, id, "sendgrid_429").Has(JSON{"data.attributes.status": "queued"})
	assert.WithinDuration(
		t,
		time.Now().Add(time.Hour),
		waiting.Get("data.attributes.next_attempt_at").Time(),
		5*time.Minute,
	)

	s.mock.Answer(jane.Email, kithtest.Answer{})
	jane.Put("/api/mobile/v1/profile/privacy", JSON{"marketing_communications": false}).Is(200)
	assert.Equal(t, message.Dropped, retry(org, id))
	assertDropped(org, id, "no_consent")
	assert.Len(t, s.mock.Calls(jane.Email), 1)
}

func TestOneClickUnsubscribes(t *testing.T) {
	t.Parallel()
	mail := kithtest.NewSMTP(t)
	org := kithtest.Start(t, mail.Settings...).NewOrg(t)
	jane := subscriber(org, JSON{"language": "de"})
	id := offer(org, jane, "email")
	received := mail.Await(t, jane.Email, 1)
	link := strings.Trim(received.Header.Get("List-Unsubscribe"), "<>")
	assert.Contains(t, received.Text, "Abmelden: "+link)
	assert.NotContains(t, org.AwaitCommunication(id, "sent").Body, "/unsubscribe/")

	caller(org).Get(link).Is(200).Says("abbestellen?")
	consents(jane).Has(JSON{"marketing_consent": true})
	for range 2 {
		caller(org).
			With("Content-Type", "application/x-www-form-urlencoded").
			Post(link, "List-Unsubscribe=One-Click").
			Is(200)
	}
	consents(jane).Has(JSON{"marketing_consent": false})
	assert.Equal(t, 1, org.Kith.Count(t, "consents WHERE source = 'unsubscribe_link'"))
	assertDropped(org, offer(org, jane, "email"), "no_consent")
	agree(jane)
	caller(org).Post(link, nil).Is(200)
	consents(jane).Has(JSON{"marketing_consent": false})
	caller(org).Post("/unsubscribe/guess", nil).Is(404)
}

func TestDoubleOptIn(t *testing.T) {
	org := kithtest.NewOrg(t)
	earlier := subscriber(org)
	org.Update("organisations", org.OrgID, JSON{"messaging": JSON{"double_opt_in": true}}).Is(200)
	org.AwaitCommunication(offer(org, earlier, "email"), "sent")

	jane := org.SignUp(JSON{"marketing_consent": true})
	link := anyLink.FindString(org.AwaitMessage(jane.Email, "Please confirm"))
	org.Kith.AwaitWorkflow(
		t,
		"ConfirmOptIn-"+org.Get("/api/v1/communications?filter[template]=confirm_marketing").Text("data.0.id"),
	)
	caller(org).Get(link).Is(200)
	jane.Get("/api/mobile/v1/profile/privacy").Has(JSON{"data.marketing_awaits_confirmation": true})
	assertDropped(org, offer(org, jane, "email"), "no_consent")
	caller(org).Post(link, nil).Is(200)
	org.AwaitCommunication(offer(org, jane, "email"), "sent")

	jane.Put("/api/v1/customers/consent", JSON{"marketing_consent": false}).Is(200)
	caller(org).Post(link, nil).Is(404)
	agree(jane)
	assertDropped(org, offer(org, jane, "email"), "no_consent")
}

func TestQuietHoursEndOnTheLocalClock(t *testing.T) {
	t.Parallel()
	zurich, err := time.LoadLocation("Europe/Zurich")
	require.NoError(t, err)
	night, noon := &org.QuietHours{From: "21:00", Until: "08:00"}, &org.QuietHours{From: "12:00", Until: "13:30"}
	for _, c := range []struct {
		hours        *org.QuietHours
		hour, minute int
		wait         time.Duration
	}{
		// The clocks go forward that night.
		{night, 20, 59, 0}, {night, 21, 0, 10 * time.Hour}, {night, 7, 0, time.Hour}, {night, 8, 0, 0},
		{noon, 11, 0, 0}, {noon, 12, 0, 90 * time.Minute}, {noon, 13, 30, 0}, {nil, 3, 0, 0},
	} {
		now := time.Date(2027, time.March, 27, c.hour, c.minute, 0, 0, zurich)
		assert.Equal(t, c.wait, c.hours.End(now).Sub(now), now)
	}
}

func TestMarketingWaitsOutQuietHoursAndKeepsToTheCap(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	jane := subscriber(org)
	jane.Put("/api/v1/customers/preferences", JSON{"timezone": "Asia/Jakarta"}).Is(200)
	local := time.Now().UTC().Add(7 * time.Hour)
	quiet := JSON{"from": local.Add(-time.Hour).Format("15:04"), "until": local.Add(time.Hour).Format("15:04")}
	org.Update("organisations", org.OrgID, JSON{
		"messaging": JSON{"quiet_hours": JSON{"from": "late", "until": "08:00"}},
	}).Is(422)
	org.Update("organisations", org.OrgID, JSON{"messaging": JSON{"quiet_hours": quiet}}).Is(200)

	id := offer(org, jane, "email")
	awaitReason(org, id, "quiet_hours")
	org.AwaitCommunication(notice(org, jane, "email"), "sent")
	org.Kith.Clock.Advance(time.Hour)
	assert.Equal(t, message.Sent, retry(org, id))

	org.Update("organisations", org.OrgID, JSON{"messaging": JSON{"frequency_cap": JSON{"messages": 3, "days": 7}}}).
		Is(200)
	kithtest.AtOnce(6, func(int) *kithtest.Response {
		return org.TryCreate("communications", JSON{"channel": "sms", "text": "Offer"}, jane.Link())
	})
	kithtest.Eventually(t, "the queue to empty", func() bool {
		return org.Kith.Count(t, "messages WHERE status = 'queued'") == 0
	})
	assert.Len(t, org.Messages(jane.Phone), 2)
	assert.Equal(t, 4, org.Kith.Count(t, "messages WHERE reason = 'frequency_cap'"))
	org.Kith.Clock.Advance(7 * 24 * time.Hour)
	org.AwaitCommunication(offer(org, jane, "email"), "sent")
}

func TestABatchWaitsForARateLimitAndCanBeCancelled(t *testing.T) {
	s := newStudio(t)
	org := s.NewOrg(t)
	org.UseProvider("sendgrid")
	jane, late, leaver := subscriber(org), subscriber(org), subscriber(org)
	org.SignUp()
	org.Create("customers", JSON{"mobile": kithtest.Phone()})
	start := func() (batch uuid.UUID) {
		batch = postgres.NewID()
		org.Tx(func(tx *postgres.Tx) error {
			everyone, err := postgres.All[customer.Customer](tx.DB)
			require.NoError(t, err)
			hello := message.Composition{Channel: message.Email, Text: "Hello"}
			require.NoError(t, message.AddToBatch(tx, batch, everyone, hello))
			return message.StartBatch(tx, batch)
		})
		return batch
	}
	outcomes := func(batch uuid.UUID) (counts map[message.Outcome]int64) {
		s.AwaitWorkflow(t, "DeliverBatch-"+batch.String())
		org.Tx(func(tx *postgres.Tx) (err error) {
			counts, err = message.CountBatch(tx, batch)
			return err
		})
		return counts
	}

	s.mock.Answer(late.Email, throttled("1"))
	s.mock.Answer(leaver.Email, throttled("1"))
	batch := start()
	s.mock.Await(t, late.Email, 1)
	leaver.Put("/api/v1/customers/consent", JSON{"marketing_consent": false}).Is(200)
	s.mock.Answer(late.Email, kithtest.Answer{})
	assert.Equal(t, map[message.Outcome]int64{"sent": 2, "dropped": 3}, outcomes(batch))
	assert.Len(t, s.mock.Calls(jane.Email), 1)
	assert.ElementsMatch(
		t,
		[]string{"no_consent", "no_consent", "no_address"},
		org.Get("/api/v1/communications?filter[status]=dropped&filter[batch]="+batch.String()).
			Texts("data.#.attributes.reason"),
	)

	s.mock.Answer(late.Email, throttled("3600"))
	batch = start()
	kithtest.Eventually(t, "the rate limit", func() bool {
		return s.Count(t, "messages WHERE batch_id = $1 AND reason = 'sendgrid_429'", batch) == 1
	})
	org.Tx(func(tx *postgres.Tx) error { return message.CancelBatch(tx, batch) })
	assert.Zero(t, outcomes(batch)["queued"])
}

func TestEveryBuiltInTemplateSaysTheSameInSixLanguages(t *testing.T) {
	t.Parallel()
	for name, template := range message.BuiltIn() {
		assert.Contains(
			t,
			[]message.Class{message.Security, message.Transactional, message.Marketing, message.Internal},
			template.Class,
			name,
		)
		for _, language := range text.Languages {
			wording := template.Wording[language]
			assert.True(t, i18n.Messages.Has(name+".subject") && i18n.Messages.Has(name+".text"), name)
			assert.True(t, wording.Subject != "" && wording.Text != "", "%s in %s", name, language)
			one := message.Template{Wording: map[text.Language]message.Wording{language: wording}}
			assert.Equal(t, template.Placeholders(), one.Placeholders(), "%s in %s", name, language)
		}
	}
}

func TestAnOrganisationRewordsABuiltInTemplate(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Get("/api/v1/built-in-templates").
		Is(200).
		Has(JSON{"templates.verification_code.placeholders": []string{"code", "minutes", "org"}})
	reword := func(text string) *kithtest.Response {
		return org.TryCreate(
			"message-templates",
			JSON{"name": "verification_code", "wording": JSON{"de": JSON{"text": text}}},
		)
	}
	reword("Hoi").Is(422).Says("must contain {code}")
	reword("{code} {cod}").Is(422).Says("{cod}")
	reword("https://example.org/{code}").Is(422).Says("a word of its own")
	id := reword("Hoi {name}, din Code isch {code}.").
		Is(201).
		Has(JSON{"data.attributes.class": "security"}).
		Text("data.id")

	resent := func(org *kithtest.Org, language, phrase string) {
		c := org.SignUp(JSON{"language": language})
		c.Post("/api/mobile/v1/profile/email/resend", nil).Is(200)
		org.AwaitMessage(c.Email, phrase)
	}
	resent(org, "de", "Hoi Jane, din Code isch")
	resent(org, "fr", "est votre code")
	resent(org.Kith.NewOrg(t), "de", "ist Ihr Code")
	org.Delete("/api/v1/message-templates/"+id, nil).Is(204)
	resent(org, "de", "ist Ihr Code")
	org.TryCreate("communications", JSON{"channel": "email", "template": "password_changed"}, org.SignUp().Link()).
		Is(422).
		Says("Only Kith itself")
}

func TestOwnTemplatesArePreviewedTestedAndSent(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := subscriber(org, JSON{"language": "it", "first_name": "{org}"})
	id := org.Create(
		"message-templates",
		JSON{"name": "spring", "wording": JSON{"en": JSON{"subject": "Hi {name}", "text": "{percent}% off"}}},
	)
	org.Update("message-templates", id, JSON{
		"wording": JSON{"de": JSON{"subject": "Hoi {name}", "text": "{percent} % Rabatt"}},
	}).Is(200)
	org.Update("message-templates", id, JSON{"wording": JSON{"xx": JSON{"text": "?"}}}).Is(422)
	org.Update("message-templates", id, JSON{"class": "security"}).Is(422)

	org.Post("/api/v1/message-previews", JSON{"channel": "email", "template": "spring", "language": "de"}).Is(200).
		Has(JSON{"subject": "Hoi Alex", "text": "[percent] % Rabatt\n\nAbmelden: [unsubscribe]"})
	org.Post("/api/v1/message-previews", JSON{"channel": "email", "template": "autumn"}).Is(422)
	tester := kithtest.Email()
	trial := org.Post("/api/v1/message-tests", JSON{
		"channel": "email", "template": "spring", "to": tester, "values": JSON{"percent": "5"},
	}).Is(202)
	org.AwaitCommunication(trial.Text("data.id"), "sent")
	assert.Equal(t, "[Test] Hi Alex", org.Messages(tester)[0].Get("subject").String())

	send := JSON{"channel": "email", "template": "spring"}
	org.TryCreate("communications", send, jane.Link()).Is(422).Says("{percent}")
	send["values"] = JSON{"percent": "20"}
	org.AwaitCommunication(org.Create("communications", send, jane.Link()), "sent").
		Has(JSON{"data.attributes.subject": "Hi {org}"}).
		Says("20% off")
}
