// Package providertest is what the tests of the message providers' clients share. They run against mocks on
// loopback, and need no database.
package providertest

import (
	"context"
	"errors"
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

// Sender returns the client that an installation with these settings uses for a route.
func Sender(t *testing.T, route message.Route, settings []string) message.Sender {
	t.Helper()
	c, err := config.Read[provider.Config](settings)
	require.NoError(t, err)
	directory, err := provider.NewDirectory(c, egress.Guard{}, "")
	require.NoError(t, err)
	return directory.Shared(route).Sender
}

// Outgoing returns a marketing message with characters that need escaping.
func Outgoing(to string) message.Outgoing {
	now := time.Now().Truncate(time.Second)
	return message.Outgoing{
		ID:      uuid.New(),
		From:    "Studio",
		To:      to,
		Subject: "Grüezi",
		Text:    "Hello <Jane> – see https://example.org/a?b&c.",
		HTML:    "<p>Hello &lt;Jane&gt;</p>",
		Files: []message.File{
			{Name: "class.ics", ContentType: "text/calendar; charset=utf-8", Content: []byte("ics")},
		},
		Language:    "de",
		Marketing:   true,
		Unsubscribe: "https://example.org/u",
		Reference:   "ref",
		CallbackURL: "https://example.org/hook",
		Now:         now,
		ExpiresAt:   now.Add(time.Hour),
	}
}

// RefusalOf returns the refusal that err must be.
func RefusalOf(t *testing.T, err error) message.Refusal {
	t.Helper()
	refusal, ok := errors.AsType[*message.Refusal](err)
	require.True(t, ok, "not a refusal: %v", err)
	return *refusal
}

// Claims returns the claims of a JWT, which must be signed for the key.
func Claims(t *testing.T, token string, key any) jwt.MapClaims {
	t.Helper()
	parsed, err := jwt.Parse(strings.TrimPrefix(token, "Bearer "), func(*jwt.Token) (any, error) { return key, nil })
	require.NoError(t, err)
	return parsed.Claims.(jwt.MapClaims)
}

// HTTPClient describes how a client that calls its provider over HTTP must behave.
type HTTPClient struct {
	Kind  string
	Route message.Route
	// Path, Headers and Fields are what the provider must receive.
	Path            string
	Headers, Fields map[string]string
	// After the answer Throttle, the client must ask to Wait.
	Throttle kithtest.Answer
	Wait     time.Duration
	// After the answer Failure, it must return the Refusal, as a permanent one.
	Failure kithtest.Answer
	Refusal message.Refusal
}

// Run checks that the client sends, waits when throttled, stops when refused, and survives an outage and a timeout.
func (c HTTPClient) Run(t *testing.T, out message.Outgoing) {
	t.Helper()
	mock := kithtest.NewProviders(t)
	client := Sender(t, c.Route, append(kithtest.SharedProvider(c.Kind), mock.Settings...))
	answered := func(ctx context.Context, answer kithtest.Answer) message.Refusal {
		mock.Answer(out.To, answer)
		return RefusalOf(t, client.Send(ctx, out))
	}
	require.NoError(t, client.Send(t.Context(), out))
	call := mock.Calls(out.To)[0]
	assert.Equal(t, c.Path, call.Path)
	for name, value := range c.Headers {
		assert.Equal(t, value, call.Header.Get(name), name)
	}
	for name, value := range c.Fields {
		assert.Equal(t, value, call.Get(name), name)
	}

	waiting := answered(t.Context(), c.Throttle)
	assert.Equal(t, c.Wait, waiting.RetryAfter)
	assert.False(t, waiting.Permanent)
	c.Refusal.Permanent = true
	assert.Equal(t, c.Refusal, answered(t.Context(), c.Failure))
	assert.False(t, answered(t.Context(), kithtest.Answer{Status: 503, Body: "<html>"}).Permanent)
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	assert.Equal(t, message.Refusal{Reason: message.ProviderDown}, answered(ctx, kithtest.Answer{Hang: true}))
}
