package whatsapp_test

import (
	"testing"
	"time"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/providertest"
)

func TestTheClientSendsWaitsStopsAndTimesOut(t *testing.T) {
	t.Parallel()
	out := providertest.Outgoing("41790000000")
	providertest.HTTPClient{
		Kind:    "whatsapp",
		Route:   message.ByWhatsApp,
		Path:    "/whatsapp/1055/messages",
		Headers: map[string]string{"Authorization": "Bearer " + kithtest.ProviderSecret},
		Fields: map[string]string{
			"messaging_product":        "whatsapp",
			"type":                     "text",
			"text.body":                out.Text,
			"biz_opaque_callback_data": "ref",
		},
		Throttle: kithtest.Answer{Status: 400, Body: `{"error": {"code": 130429}}`},
		Wait:     5 * time.Second,
		Failure:  kithtest.Answer{Status: 400, Body: `{"error": {"code": 131047}}`},
		Refusal:  message.Refusal{Reason: "whatsapp_131047"},
	}.Run(t, out)
}
