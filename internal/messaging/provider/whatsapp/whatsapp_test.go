package whatsapp_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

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

func TestAnEnglishTemplateIsAskedForUnderEachOfItsCodes(t *testing.T) {
	t.Parallel()
	mock := kithtest.NewProviders(t)
	client := providertest.Sender(t, message.ByWhatsApp, append(kithtest.SharedProvider("whatsapp"), mock.Settings...))
	codesTried := func(to string, answer kithtest.Answer, approved ...string) (codes []string) {
		out := providertest.Outgoing(to)
		out.Language, out.Approved = "en", &message.Approved{Name: "spring", Languages: approved}
		mock.Answer(to, answer)
		assert.Equal(t, answer.Status == 0, client.Send(t.Context(), out) == nil)
		for _, call := range mock.Calls(to) {
			codes = append(codes, call.Get("template.language.code"))
		}
		return codes
	}
	missing := kithtest.Answer{Status: 404, Body: `{"error": {"code": 132001}}`}
	assert.Equal(t, []string{"en"}, codesTried("1", kithtest.Answer{}))
	assert.Equal(t, []string{"en", "en_US", "en_GB"}, codesTried("2", missing))
	assert.Equal(t, []string{"en_US"}, codesTried("3", kithtest.Answer{}, "en_US"))
}
