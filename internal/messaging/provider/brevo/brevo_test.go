package brevo_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/providertest"
)

func TestTheMailerSendsWaitsStopsAndTimesOut(t *testing.T) {
	t.Parallel()
	out := providertest.Outgoing("41790000000")
	providertest.HTTPClient{
		Kind:    "brevo",
		Route:   message.ByEmail,
		Path:    "/brevo/v3/smtp/email",
		Headers: map[string]string{"Api-Key": kithtest.ProviderSecret},
		Fields: map[string]string{
			"sender.name":             "Studio",
			"textContent":             out.Text,
			"htmlContent":             out.HTML,
			"attachment":              `[{"name":"class.ics","content":"aWNz"}]`,
			"headers.idempotencyKey":  out.ID.String(),
			"headers.X-Mailin-custom": "ref",
		},
		Throttle: kithtest.Answer{Status: 429, Header: http.Header{"X-Sib-Ratelimit-Reset": {"12"}}},
		Wait:     12 * time.Second,
		Failure:  kithtest.Answer{Status: 400, Body: `{"code": "invalid_parameter"}`},
		Refusal:  message.Refusal{Reason: "brevo_400"},
	}.Run(t, out)
}

func TestTheTexterSendsWaitsStopsAndTimesOut(t *testing.T) {
	t.Parallel()
	out := providertest.Outgoing("41790000000")
	providertest.HTTPClient{
		Kind:    "brevo_sms",
		Route:   message.BySMS,
		Path:    "/brevo/v3/transactionalSMS/send",
		Headers: map[string]string{"Api-Key": kithtest.ProviderSecret},
		Fields: map[string]string{
			"sender":         "Studio",
			"content":        out.Text,
			"type":           "marketing",
			"unicodeEnabled": "true",
			"webUrl":         out.CallbackURL + "?message=ref",
		},
		Throttle: kithtest.Answer{Status: 429},
		Wait:     5 * time.Second,
		Failure:  kithtest.Answer{Status: 402, Body: `{"code": "not_enough_credits"}`},
		Refusal:  message.Refusal{Reason: "brevo_402"},
	}.Run(t, out)
}
