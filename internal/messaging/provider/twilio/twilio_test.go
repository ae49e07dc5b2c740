package twilio_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/providertest"
)

func TestTheClientSendsWaitsStopsAndTimesOut(t *testing.T) {
	t.Parallel()
	out := providertest.Outgoing("41790000000")
	providertest.HTTPClient{
		Kind:    "twilio",
		Route:   message.BySMS,
		Path:    "/twilio/2010-04-01/Accounts/AC123/Messages.json",
		Headers: map[string]string{"Authorization": "Basic QUMxMjM6YS1zZWNyZXQtZm9yLXRoZS1wcm92aWRlcg=="},
		Fields: map[string]string{
			"From":           "+41445550000",
			"Body":           out.Text,
			"StatusCallback": out.CallbackURL + "?message=ref",
		},
		Throttle: kithtest.Answer{Status: 429, Body: `{"code": 20429}`},
		Wait:     5 * time.Second,
		Failure:  kithtest.Answer{Status: 400, Body: `{"code": 21610}`},
		Refusal:  message.Refusal{Reason: "twilio_21610", Means: message.Stopped},
	}.Run(t, out)
}

func TestALongTextGoesInParts(t *testing.T) {
	t.Parallel()
	mock := kithtest.NewProviders(t)
	client := providertest.Sender(t, message.BySMS, append(kithtest.SharedProvider("twilio"), mock.Settings...))
	out := providertest.Outgoing("41790000000")
	words, smiles := strings.Repeat("word ", 319)+"word", strings.Repeat("🙂", 800)
	out.Text = words + " " + smiles + "🙂 https://example.org/u"
	require.NoError(t, client.Send(t.Context(), out))
	var bodies []string
	var reported []bool
	for _, call := range mock.Calls(out.To) {
		bodies, reported = append(bodies, call.Get("Body")), append(reported, call.Get("StatusCallback") != "")
	}
	assert.Equal(t, []string{words, smiles, "🙂 https://example.org/u"}, bodies)
	assert.Equal(t, []bool{false, false, true}, reported)
}
