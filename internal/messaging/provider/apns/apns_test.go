package apns_test

import (
	"net/http"
	"slices"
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
		Kind:     "apns",
		Route:    message.ByAPNs,
		Path:     "/apns/3/device/" + out.To,
		Headers:  map[string]string{"Apns-Topic": "org.example.studio", "Apns-Push-Type": "alert"},
		Fields:   map[string]string{"aps.alert.title": "Grüezi", "aps.alert.body": out.Text},
		Throttle: kithtest.Answer{Status: 429, Header: http.Header{"Retry-After": {"7"}}},
		Wait:     7 * time.Second,
		Failure:  kithtest.Answer{Status: 410, Body: `{"reason": "Unregistered"}`},
		Refusal:  message.Refusal{Reason: "apns_410", Means: message.Bounced},
	}.Run(t, out)
}

func TestTheClientSignsOneTokenAndAnotherWhenTold(t *testing.T) {
	t.Parallel()
	mock := kithtest.NewProviders(t)
	client := providertest.Sender(t, message.ByAPNs, append(kithtest.SharedProvider("apns"), mock.Settings...))
	mock.Answer("iphone", kithtest.Answer{Status: 403, Body: `{"reason": "ExpiredProviderToken"}`})

	require.NoError(t, client.Send(t.Context(), providertest.Outgoing("ipad")))
	assert.False(t, providertest.RefusalOf(t, client.Send(t.Context(), providertest.Outgoing("iphone"))).Permanent)
	require.NoError(t, client.Send(t.Context(), providertest.Outgoing("ipad")))
	first := mock.Calls("ipad")[0].Header.Get("Authorization")
	assert.Equal(t, "TEAM", providertest.Claims(t, first, kithtest.CurveKey().Public())["iss"])
	assert.Equal(t, first, mock.Calls("iphone")[0].Header.Get("Authorization"))
	assert.NotEqual(t, first, mock.Calls("ipad")[1].Header.Get("Authorization"))
}

func TestEachAccountHasAConnectionOfItsOwn(t *testing.T) {
	t.Parallel()
	mock := kithtest.NewProviders(t)
	for _, team := range []string{"FIRST", "SECOND"} {
		settings := slices.Concat(kithtest.SharedProvider("apns"), mock.Settings, []string{"KITH_APNS_TEAM_ID=" + team})
		require.NoError(t,
			providertest.Sender(t, message.ByAPNs, settings).Send(t.Context(), providertest.Outgoing(team)))
	}
	assert.NotEqual(t, mock.Calls("FIRST")[0].From, mock.Calls("SECOND")[0].From)
}

func TestTheWrongEnvironmentCostsNoToken(t *testing.T) {
	t.Parallel()
	mock := kithtest.NewProviders(t)
	client := providertest.Sender(t, message.ByAPNs, append(kithtest.SharedProvider("apns"), mock.Settings...))
	mock.Answer("iphone", kithtest.Answer{Status: 400, Body: `{"reason": "BadDeviceToken"}`})
	assert.Equal(t, message.Refusal{Reason: "apns_environment", Permanent: true},
		providertest.RefusalOf(t, client.Send(t.Context(), providertest.Outgoing("iphone"))))
}
