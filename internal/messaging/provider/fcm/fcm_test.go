package fcm_test

import (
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
		Kind:    "fcm",
		Route:   message.ByFCM,
		Path:    "/fcm/v1/projects/studio/messages:send",
		Headers: map[string]string{"Authorization": "Bearer " + kithtest.GoogleToken},
		Fields: map[string]string{
			"message.notification.title": "Grüezi",
			"message.notification.body":  out.Text,
			"message.android.ttl":        "3600s",
		},
		Throttle: kithtest.Answer{Status: 429},
		Wait:     time.Minute,
		Failure:  kithtest.Answer{Status: 404, Body: `{"error": {"details": [{"errorCode": "UNREGISTERED"}]}}`},
		Refusal:  message.Refusal{Reason: "fcm_404", Means: message.Bounced},
	}.Run(t, out)
}

func TestTheClientSignsInOnceAndAgainWhenTold(t *testing.T) {
	t.Parallel()
	mock := kithtest.NewProviders(t)
	client := providertest.Sender(t, message.ByFCM, append(kithtest.SharedProvider("fcm"), mock.Settings...))
	mock.Answer("android", kithtest.Answer{Status: 401})

	require.NoError(t, client.Send(t.Context(), providertest.Outgoing("any")))
	assert.False(t, providertest.RefusalOf(t, client.Send(t.Context(), providertest.Outgoing("android"))).Permanent)
	logins := mock.Calls(kithtest.GoogleLogin)
	require.Len(t, logins, 1)
	claims := providertest.Claims(t, logins[0].Get("assertion"), kithtest.RSAKey().Public())
	assert.Equal(t, "push@example.org", claims["iss"])

	require.NoError(t, client.Send(t.Context(), providertest.Outgoing("any")))
	assert.Len(t, mock.Calls(kithtest.GoogleLogin), 2)
}
