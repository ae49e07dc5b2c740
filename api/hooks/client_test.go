package hooks_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider"
	"github.com/kith-crm/kith/internal/platform/egress"
	"github.com/kith-crm/kith/test/kithtest"
)

func sender(t *testing.T, route message.Route, settings []string) message.Sender {
	t.Helper()
	c, err := config.Read[provider.Config](settings)
	require.NoError(t, err)
	directory, err := provider.NewDirectory(c, egress.Guard{}, "")
	require.NoError(t, err)
	return directory.Shared(route).Sender
}

func outgoing(to string) message.Outgoing {
	now := time.Now().Truncate(time.Second)
	return message.Outgoing{
		ID: uuid.New(), From: "Studio", To: to, Subject: "Grüezi", Text: "Hello <Jane> – see https://example.org/a?b&c.", Language: "de", Marketing: true,
		Unsubscribe: "https://example.org/u", Reference: "ref", CallbackURL: "https://example.org/hook", Now: now, ExpiresAt: now.Add(time.Hour),
	}
}

func refusalOf(t *testing.T, err error) message.Refusal {
	t.Helper()
	refusal, ok := errors.AsType[*message.Refusal](err)
	require.True(t, ok, "not a refusal: %v", err)
	return *refusal
}

func TestEveryHTTPClientSendsWaitsStopsAndTimesOut(t *testing.T) {
	t.Parallel()
	const secret, bearer = kithtest.ProviderSecret, "Bearer " + kithtest.ProviderSecret
	out := outgoing("41790000000")
	for kind, c := range map[string]struct {
		route           message.Route
		path            string
		headers, fields map[string]string
		throttle        kithtest.Answer
		wait            time.Duration
		failure         kithtest.Answer
		refusal         message.Refusal
	}{
		"sendgrid": {
			route: message.ByEmail, path: "/sendgrid/v3/mail/send", headers: map[string]string{"Authorization": bearer},
			fields: map[string]string{
				"from.email": "studio@example.org", "subject": "Grüezi", "content.0.value": out.Text, "custom_args.kith": "ref",
				"headers.List-Unsubscribe": "<https://example.org/u>", "headers.List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
				"content.1.value": `<!doctype html><html lang="de"><body style="font:16px/1.5 sans-serif">Hello &lt;Jane&gt; – see ` +
					`<a href="https://example.org/a?b&amp;c">https://example.org/a?b&amp;c</a>.</body></html>`,
			},
			throttle: kithtest.Answer{Status: 429, Header: http.Header{"X-Ratelimit-Reset": {fmt.Sprint(out.Now.Unix() + 40)}}}, wait: 40 * time.Second,
			failure: kithtest.Answer{Status: 403}, refusal: message.Refusal{Reason: "sendgrid_403"},
		},
		"brevo": {
			route: message.ByEmail, path: "/brevo/v3/smtp/email", headers: map[string]string{"Api-Key": secret},
			fields:   map[string]string{"sender.name": "Studio", "textContent": out.Text, "headers.idempotencyKey": out.ID.String(), "headers.X-Mailin-custom": "ref"},
			throttle: kithtest.Answer{Status: 429, Header: http.Header{"X-Sib-Ratelimit-Reset": {"12"}}}, wait: 12 * time.Second,
			failure: kithtest.Answer{Status: 400, Body: `{"code": "invalid_parameter"}`}, refusal: message.Refusal{Reason: "brevo_400"},
		},
		"brevo_sms": {
			route: message.BySMS, path: "/brevo/v3/transactionalSMS/send", headers: map[string]string{"Api-Key": secret},
			fields:   map[string]string{"sender": "Studio", "content": out.Text, "type": "marketing", "unicodeEnabled": "true", "webUrl": out.CallbackURL + "?message=ref"},
			throttle: kithtest.Answer{Status: 429}, wait: 5 * time.Second,
			failure: kithtest.Answer{Status: 402, Body: `{"code": "not_enough_credits"}`}, refusal: message.Refusal{Reason: "brevo_402"},
		},
		"twilio": {
			route: message.BySMS, path: "/twilio/2010-04-01/Accounts/AC123/Messages.json",
			headers:  map[string]string{"Authorization": "Basic QUMxMjM6YS1zZWNyZXQtZm9yLXRoZS1wcm92aWRlcg=="},
			fields:   map[string]string{"From": "+41445550000", "Body": out.Text, "StatusCallback": out.CallbackURL + "?message=ref"},
			throttle: kithtest.Answer{Status: 429, Body: `{"code": 20429}`}, wait: 5 * time.Second,
			failure: kithtest.Answer{Status: 400, Body: `{"code": 21610}`}, refusal: message.Refusal{Reason: "twilio_21610", Means: message.Stopped},
		},
		"whatsapp": {
			route: message.ByWhatsApp, path: "/whatsapp/1055/messages", headers: map[string]string{"Authorization": bearer},
			fields:   map[string]string{"messaging_product": "whatsapp", "type": "text", "text.body": out.Text, "biz_opaque_callback_data": "ref"},
			throttle: kithtest.Answer{Status: 400, Body: `{"error": {"code": 130429}}`}, wait: 5 * time.Second,
			failure: kithtest.Answer{Status: 400, Body: `{"error": {"code": 131047}}`}, refusal: message.Refusal{Reason: "whatsapp_131047"},
		},
		"fcm": {
			route: message.ByFCM, path: "/fcm/v1/projects/studio/messages:send", headers: map[string]string{"Authorization": "Bearer " + kithtest.GoogleToken},
			fields:   map[string]string{"message.notification.title": "Grüezi", "message.notification.body": out.Text, "message.android.ttl": "3600s"},
			throttle: kithtest.Answer{Status: 429}, wait: time.Minute,
			failure: kithtest.Answer{Status: 404, Body: `{"error": {"details": [{"errorCode": "UNREGISTERED"}]}}`},
			refusal: message.Refusal{Reason: "fcm_404", Means: message.Bounced},
		},
		"apns": {
			route: message.ByAPNs, path: "/apns/3/device/" + out.To, headers: map[string]string{"Apns-Topic": "org.example.studio", "Apns-Push-Type": "alert"},
			fields:   map[string]string{"aps.alert.title": "Grüezi", "aps.alert.body": out.Text},
			throttle: throttled("7"), wait: 7 * time.Second,
			failure: kithtest.Answer{Status: 410, Body: `{"reason": "Unregistered"}`}, refusal: message.Refusal{Reason: "apns_410", Means: message.Bounced},
		},
	} {
		t.Run(kind, func(t *testing.T) {
			mock := kithtest.NewProviders(t)
			client := sender(t, c.route, append(kithtest.SharedProvider(kind), mock.Settings...))
			answered := func(ctx context.Context, answer kithtest.Answer) message.Refusal {
				mock.Answer(out.To, answer)
				return refusalOf(t, client.Send(ctx, out))
			}
			require.NoError(t, client.Send(t.Context(), out))
			call := mock.Calls(out.To)[0]
			assert.Equal(t, c.path, call.Path)
			for name, value := range c.headers {
				assert.Equal(t, value, call.Header.Get(name), name)
			}
			for name, value := range c.fields {
				assert.Equal(t, value, call.Get(name), name)
			}

			waiting := answered(t.Context(), c.throttle)
			assert.Equal(t, c.wait, waiting.RetryAfter)
			assert.False(t, waiting.Permanent)
			c.refusal.Permanent = true
			assert.Equal(t, c.refusal, answered(t.Context(), c.failure))
			assert.False(t, answered(t.Context(), kithtest.Answer{Status: 503, Body: "<html>"}).Permanent)
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			defer cancel()
			assert.Equal(t, message.Refusal{Reason: message.ProviderDown}, answered(ctx, kithtest.Answer{Hang: true}))
		})
	}
}

func TestPushClientsSignInOnceAndAgainWhenTold(t *testing.T) {
	t.Parallel()
	mock := kithtest.NewProviders(t)
	settings := append(append(kithtest.SharedProvider("fcm"), kithtest.SharedProvider("apns")...), mock.Settings...)
	google, apple := sender(t, message.ByFCM, settings), sender(t, message.ByAPNs, settings)
	claims := func(token string, key any) jwt.MapClaims {
		parsed, err := jwt.Parse(strings.TrimPrefix(token, "Bearer "), func(*jwt.Token) (any, error) { return key, nil })
		require.NoError(t, err)
		return parsed.Claims.(jwt.MapClaims)
	}
	mock.Answer("android", kithtest.Answer{Status: 401})
	mock.Answer("iphone", kithtest.Answer{Status: 403, Body: `{"reason": "ExpiredProviderToken"}`})

	require.NoError(t, google.Send(t.Context(), outgoing("any")))
	assert.False(t, refusalOf(t, google.Send(t.Context(), outgoing("android"))).Permanent)
	require.Len(t, mock.Calls(kithtest.GoogleLogin), 1)
	assert.Equal(t, "push@example.org", claims(mock.Calls(kithtest.GoogleLogin)[0].Get("assertion"), kithtest.RSAKey().Public())["iss"])
	require.NoError(t, google.Send(t.Context(), outgoing("any")))
	assert.Len(t, mock.Calls(kithtest.GoogleLogin), 2)

	require.NoError(t, apple.Send(t.Context(), outgoing("ipad")))
	assert.False(t, refusalOf(t, apple.Send(t.Context(), outgoing("iphone"))).Permanent)
	require.NoError(t, apple.Send(t.Context(), outgoing("ipad")))
	first := mock.Calls("ipad")[0].Header.Get("Authorization")
	assert.Equal(t, "TEAM", claims(first, kithtest.CurveKey().Public())["iss"])
	assert.Equal(t, first, mock.Calls("iphone")[0].Header.Get("Authorization"))
	assert.NotEqual(t, first, mock.Calls("ipad")[1].Header.Get("Authorization"))
}

func TestTheSMTPClientSendsWaitsStopsAndTimesOut(t *testing.T) {
	t.Parallel()
	server, to := kithtest.NewSMTP(t), kithtest.Email()
	client := sender(t, message.ByEmail, server.Settings)
	require.NoError(t, client.Send(t.Context(), outgoing(to)))
	header := server.Mails(to)[0].Header
	assert.Equal(t, "<https://example.org/u>", header.Get("List-Unsubscribe"))
	assert.Equal(t, "List-Unsubscribe=One-Click", header.Get("List-Unsubscribe-Post"))

	server.Refuse(to, 451)
	assert.Equal(t, message.Refusal{Reason: "smtp_451"}, refusalOf(t, client.Send(t.Context(), outgoing(to))))
	server.Refuse(to, 550)
	assert.Equal(t, message.Refusal{Reason: "smtp_550", Permanent: true, Means: message.Bounced}, refusalOf(t, client.Send(t.Context(), outgoing(to))))

	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer silent.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	err = sender(t, message.ByEmail, append(server.Settings, "KITH_SMTP_URL=smtp://"+silent.Addr().String())).Send(ctx, outgoing(to))
	require.Error(t, err)
	assert.NotErrorAs(t, err, new(*message.Refusal), "the gate tries again after any other error")
}

func TestAnOrganisationsMailServerMustBePublicUnlessAllowed(t *testing.T) {
	t.Parallel()
	server := kithtest.NewSMTP(t)
	account := JSON{"kind": "smtp", "settings": JSON{"url": strings.TrimPrefix(server.Settings[0], "KITH_SMTP_URL="), "from": "studio@example.org"}}

	org := kithtest.Shared(t).NewOrg(t)
	org.Create("message-providers", account)
	jane := org.SignUp()
	org.AwaitCommunication(notice(org, jane, "email"), "failed").Has(JSON{"data.attributes.reason": "private_address"})
	assert.Empty(t, server.Mails(jane.Email))

	org = kithtest.Start(t, "KITH_EGRESS_ALLOWED=127.0.0.1/32").NewOrg(t)
	org.Create("message-providers", account)
	jane = org.SignUp()
	org.AwaitCommunication(notice(org, jane, "email"), "sent").Has(JSON{"data.attributes.provider": "smtp"})
	assert.Len(t, server.Mails(jane.Email), 1)
}

// Permits only compares numbers; nothing is dialled here.
func TestTheGuardTellsPublicAddressesFromOthers(t *testing.T) {
	t.Parallel()
	for address, public := range map[string]bool{
		"203.0.113.7": true, "2001:db8::1": true, "127.0.0.2": false, "::1": false, "::ffff:127.0.0.1": false, "0.0.0.0": false,
		"10.1.2.3": false, "100.64.0.1": false, "169.254.1.1": false, "fd00::1": false, "fe80::1%lo": false, "64:ff9b::7f00:1": false,
	} {
		assert.Equal(t, public, egress.Guard{}.Permits(netip.MustParseAddr(address)), address)
	}
}

func TestTheInstallationsAccountsAreCheckedAtTheStart(t *testing.T) {
	t.Parallel()
	for want, settings := range map[string][]string{
		"KITH_TWILIO_ACCOUNT_SID": {"KITH_TWILIO_AUTH_TOKEN=x"},
		"set only one":            append(kithtest.SharedProvider("sendgrid"), kithtest.SharedProvider("brevo")...),
	} {
		c, err := config.Read[provider.Config](settings)
		require.NoError(t, err)
		_, err = provider.NewDirectory(c, egress.Guard{}, "")
		assert.ErrorContains(t, err, want)
	}
}
