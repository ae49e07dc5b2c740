package sendgrid_test

import (
	"fmt"
	"net/http"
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
		Kind:    "sendgrid",
		Route:   message.ByEmail,
		Path:    "/sendgrid/v3/mail/send",
		Headers: map[string]string{"Authorization": "Bearer " + kithtest.ProviderSecret},
		Fields: map[string]string{
			"from.email":                    "studio@example.org",
			"subject":                       "Grüezi",
			"content.0.value":               out.Text,
			"attachments":                   `[{"filename":"class.ics","type":"text/calendar","content":"aWNz"}]`,
			"custom_args.kith":              "ref",
			"headers.List-Unsubscribe":      "<https://example.org/u>",
			"headers.List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
			"content.1.value":               out.HTML,
		},
		Throttle: kithtest.Answer{
			Status: 429,
			Header: http.Header{"X-Ratelimit-Reset": {fmt.Sprint(out.Now.Unix() + 40)}},
		},
		Wait:    40 * time.Second,
		Failure: kithtest.Answer{Status: 403},
		Refusal: message.Refusal{Reason: "sendgrid_403"},
	}.Run(t, out)
}
