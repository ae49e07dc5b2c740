// Package httpcall is what the clients of message providers share: a call to the provider, the reading
// of its status, and a call from the provider.
package httpcall

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
)

const (
	maxAnswer = 64 << 10
	// defaultWait is for a provider that throttles without saying for how long, and maxWait for one that says too much.
	defaultWait = 5 * time.Second
	maxWait     = 24 * time.Hour
)

// Caller calls providers over connections of its own.
type Caller struct{ client *http.Client }

// NewCaller returns a Caller. Its connections close by themselves when they are idle.
func NewCaller() Caller {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = 64
	// A redirect would carry the credentials elsewhere.
	noRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return Caller{&http.Client{Transport: transport, CheckRedirect: noRedirect}}
}

var shared = NewCaller()

// Answer is a provider's response.
type Answer struct {
	Status int
	Header http.Header
	body   []byte
}

// Post is Caller.Post over the connections that all accounts share.
func Post(ctx context.Context, address string, header http.Header, body any) (Answer, error) {
	return shared.Post(ctx, address, header, body)
}

// Post sends url.Values as a form, and anything else as JSON.
func (c Caller) Post(ctx context.Context, address string, header http.Header, body any) (Answer, error) {
	contentType, content, err := encode(body)
	if err != nil {
		return Answer{}, &message.Refusal{Reason: "provider_settings", Permanent: true}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(content))
	if err != nil {
		return Answer{}, &message.Refusal{Reason: "provider_settings", Permanent: true}
	}
	maps.Copy(request.Header, header)
	request.Header.Set("Content-Type", contentType)
	response, err := c.client.Do(request)
	if err != nil {
		// The error is left out, because it quotes the URL, which may hold a token.
		return Answer{}, &message.Refusal{Reason: message.ProviderDown}
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswer)) // the status says enough without it
	return Answer{Status: response.StatusCode, Header: response.Header, body: answer}, nil
}

func encode(body any) (contentType string, content []byte, err error) {
	if form, isForm := body.(url.Values); isForm {
		return "application/x-www-form-urlencoded", []byte(form.Encode()), nil
	}
	content, err = json.Marshal(body)
	return "application/json", content, err
}

// Bearer returns the header that authenticates with a token.
func Bearer(token string) http.Header { return http.Header{"Authorization": {"Bearer " + token}} }

// OK reports whether the provider took the message.
func (a Answer) OK() bool { return a.Status/100 == 2 }

// Read decodes the body as far as it can: an error page from a proxy leaves the value empty.
func (a Answer) Read(value any) { _ = json.Unmarshal(a.body, value) }

// Refusal judges a failure by its status. The reason names the provider's error code, or else the status.
func (a Answer) Refusal(provider string, code int) *message.Refusal {
	refusal := &message.Refusal{Reason: message.Reason(fmt.Sprintf("%s_%d", provider, cmp.Or(code, a.Status)))}
	switch {
	case a.Status == http.StatusTooManyRequests:
		refusal.RetryAfter = Wait(a.Seconds("Retry-After"))
	case a.Status/100 == 4 && a.Status != http.StatusRequestTimeout:
		refusal.Permanent = true
	}
	return refusal
}

// Seconds reads a header that holds a number of seconds, or returns 0.
func (a Answer) Seconds(header string) time.Duration {
	seconds, _ := strconv.ParseUint(a.Header.Get(header), 10, 32)
	return time.Duration(seconds) * time.Second
}

// Wait turns what a throttling provider asks for into a pause within bounds.
func Wait(asked time.Duration) time.Duration {
	if asked <= 0 {
		return defaultWait
	}
	return min(asked, maxWait)
}

// Incoming is a provider's call to Kith.
type Incoming struct {
	URL    *url.URL // as the provider knows it
	Header http.Header
	Body   []byte
}

// Refusals of an Incoming.
var (
	ErrForged     = fault.New(fault.Unauthenticated, "This call does not prove that it comes from the provider")
	ErrUnreadable = fault.New(fault.Malformed, "This call is not in the provider's format")
)
