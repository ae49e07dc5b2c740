package twilio_test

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
