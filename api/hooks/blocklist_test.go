package hooks_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestProvidersOwnListsArePassedOrShown(t *testing.T) {
	s := newStudio(t)
	deliverability := func(org *kithtest.Org, c *kithtest.Customer) *kithtest.Response {
		return org.Get("/api/v1/customers/" + c.ID + "/deliverability").Is(200)
	}

	t.Run("SendGrid", func(t *testing.T) {
		org := s.NewOrg(t)
		hook, jane := org.UseProvider("sendgrid"), subscriber(org)
		nth := 0
		next := func() kithtest.Call {
			nth++
			return s.mock.Await(t, jane.Email, nth)
		}
		offer(org, jane, "email")
		assert.Empty(t, next().Get("mail_settings"))
		jane.Post("/api/mobile/v1/profile/email/resend", nil).Is(200)
		assert.JSONEq(t, `{"bypass_list_management": {"enable": true}}`, next().Get("mail_settings"))
		org.Create("orders", JSON{
			"total": 5000, "description": "Mat", "payments": []JSON{{"method": "invoice"}},
		}, jane.Link())
		invoice := next()
		assert.JSONEq(t, `{"bypass_unsubscribe_management": {"enable": true}}`, invoice.Get("mail_settings"))
		assert.Equal(t, "application/pdf", invoice.Get("attachments.0.type"))

		dropped := JSON{"event": "dropped", "reason": "Spam Reporting Address", "kith": invoice.Get("custom_args.kith")}
		fromSendGrid(org, hook, dropped).Is(200)
		deliverability(org, jane).Has(JSON{"blocklisted.provider": "sendgrid", "suggested": []string{"phone", "sms"}})
		id := notice(org, jane, "email")
		org.AwaitCommunication(id, "sent")
		fromSendGrid(org, hook, JSON{"event": "delivered", "kith": next().Get("custom_args.kith")}).Is(200)
		assert.False(t, deliverability(org, jane).Get("blocklisted").Exists(), "mail arrives again")
	})

	t.Run("Brevo", func(t *testing.T) {
		org := s.NewOrg(t)
		hook, jane := org.UseProvider("brevo"), subscriber(org)
		org.Create("orders", JSON{
			"total": 5000, "description": "Mat", "payments": []JSON{{"method": "invoice"}},
		}, jane.Link())
		invoice := s.mock.Await(t, jane.Email, 1)
		assert.Contains(t, invoice.Get("htmlContent"), "/invoices/")
		assert.NotContains(t, invoice.Get("htmlContent"), "href", "Brevo would send the link through its tracking")
		caller(org).With("Authorization", "Bearer "+kithtest.ProviderSecret).
			Post(hook, JSON{"event": "blocked", "X-Mailin-custom": invoice.Get("headers.X-Mailin-custom")}).Is(200)
		deliverability(org, jane).Has(JSON{"blocklisted.provider": "brevo"})
		org.Update("customers", jane.ID, JSON{"email": kithtest.Email()}).Is(200)
		assert.False(t, deliverability(org, jane).Get("blocklisted").Exists(), "it was the old address")
	})

	t.Run("WhatsApp", func(t *testing.T) {
		org := s.NewOrg(t)
		hook, jane, john := org.UseProvider("whatsapp"), subscriber(org), subscriber(org)
		s.mock.Answer(jane.Phone, kithtest.Answer{Status: 400, Body: `{"error": {"code": 131050}}`})
		org.AwaitCommunication(offer(org, jane, "whatsapp"), "failed")
		s.mock.Answer(jane.Phone, kithtest.Answer{})
		fromWhatsApp(org, hook, kithtest.ProviderSecret, JSON{
			"messages": []JSON{{"id": "wamid.2", "from": john.Phone[1:], "button": JSON{"text": "Stop promotions"}}},
		}).Is(200)
		for _, c := range []*kithtest.Customer{jane, john} {
			assertDropped(org, offer(org, c, "whatsapp"), "suppressed")
			org.AwaitCommunication(notice(org, c, "whatsapp"), "sent")
			org.AwaitCommunication(offer(org, c, "email"), "sent")
			deliverability(org, c).Has(JSON{"flags.0.cause": "muted"})
		}
	})
}
