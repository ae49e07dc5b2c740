package hooks_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/test/kithtest"
)

var anyLink = regexp.MustCompile(`http\S+`)

// studio is an installation whose providers are all the mock.
type studio struct {
	*kithtest.Kith
	mock *kithtest.Providers
}

func newStudio(t *testing.T, settings ...string) studio {
	t.Helper()
	t.Parallel()
	mock := kithtest.NewProviders(t)
	return studio{kithtest.Start(t, append(settings, mock.Settings...)...), mock}
}

// subscriber signs up a customer who agrees to everything.
func subscriber(org *kithtest.Org, fields ...JSON) *kithtest.Customer {
	c := org.SignUp(fields...)
	agree(c)
	return c
}

func agree(c *kithtest.Customer) {
	c.Put("/api/v1/customers/consent", JSON{
		"marketing_consent": true, "communication_consent": JSON{"sms": true, "whatsapp": true},
	}).Is(200)
}

func consents(c *kithtest.Customer) *kithtest.Response {
	return c.Get("/api/v1/customers/preferences").Is(200)
}

func offer(org *kithtest.Org, c *kithtest.Customer, channel string) string {
	return org.Create(
		"communications",
		JSON{"channel": channel, "subject": "For {name}", "text": "Ten classes for nine, {name}!"},
		c.Link(),
	)
}

func notice(org *kithtest.Org, c *kithtest.Customer, channel string) string {
	return org.Create(
		"communications",
		JSON{"channel": channel, "class": "transactional", "subject": "Your class", "text": "It has moved."},
		c.Link(),
	)
}

func assertDropped(org *kithtest.Org, id, reason string) {
	org.T.Helper()
	org.AwaitCommunication(id, "dropped").Has(JSON{"data.attributes.reason": reason})
}

func awaitReason(org *kithtest.Org, id, reason string) (communication *kithtest.Response) {
	org.T.Helper()
	kithtest.Eventually(org.T, "the reason "+reason, func() bool {
		communication = org.Get("/api/v1/communications/" + id)
		return communication.Text("data.attributes.reason") == reason
	})
	return communication
}

func asSystem(org *kithtest.Org) context.Context {
	return actor.AsSystem(org.T.Context(), org.Credentials.OrgID)
}

// retry makes the attempt that a message's workflow is sleeping towards, since Temporal's clock cannot be moved.
func retry(org *kithtest.Org, id string) message.Status {
	status, err := org.Kith.App.Gate.Deliver(asSystem(org), uuid.MustParse(id))
	require.NoError(org.T, err)
	return status
}

func throttled(wait string) kithtest.Answer {
	return kithtest.Answer{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {wait}}}
}

// caller is a provider, which has neither a token nor the organisation's ID.
func caller(org *kithtest.Org) kithtest.Client {
	return kithtest.Client{T: org.T, BaseURL: org.BaseURL, Logs: org.Logs}
}

func fromSendGrid(org *kithtest.Org, callbackURL string, events ...JSON) *kithtest.Response {
	body, _ := json.Marshal(events)
	timestamp := time.Now().String()
	digest := sha256.Sum256(append([]byte(timestamp), body...))
	signature, err := ecdsa.SignASN1(rand.Reader, kithtest.CurveKey(), digest[:])
	require.NoError(org.T, err)
	return caller(org).With("X-Twilio-Email-Event-Webhook-Timestamp", timestamp).
		With("X-Twilio-Email-Event-Webhook-Signature", base64.StdEncoding.EncodeToString(signature)).
		Post(callbackURL, body)
}

func fromTwilio(org *kithtest.Org, callbackURL, token string, fields map[string]string) *kithtest.Response {
	form, mac := url.Values{}, hmac.New(sha1.New, []byte(token))
	mac.Write([]byte(callbackURL))
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		form.Set(name, fields[name])
		mac.Write([]byte(name + fields[name]))
	}
	return caller(org).With("Content-Type", "application/x-www-form-urlencoded").
		With("X-Twilio-Signature", base64.StdEncoding.EncodeToString(mac.Sum(nil))).Post(callbackURL, form.Encode())
}

func fromWhatsApp(org *kithtest.Org, callbackURL, secret string, value JSON) *kithtest.Response {
	body, _ := json.Marshal(JSON{"entry": []JSON{{"changes": []JSON{{"value": value}}}}})
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(body)
	return caller(org).With("X-Hub-Signature-256", "sha256="+hex.EncodeToString(mac.Sum(nil))).Post(callbackURL, body)
}
