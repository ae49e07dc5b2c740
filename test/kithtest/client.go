package kithtest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// JSON is an object in a request, or what a response is expected to contain.
type JSON = map[string]any

// Client calls the API as one caller.
type Client struct {
	T       testing.TB
	BaseURL string
	Token   string
	// OrgID, if set, is added to each path as ?o=.
	OrgID  string
	Header http.Header
	// Logs, if set, are searched for the cause of a 5xx.
	Logs *Buffer
}

var httpClient = &http.Client{
	Timeout:       patience,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// With returns a client that also sends a header.
func (c Client) With(header, value string) Client {
	c.Header = maps.Clone(c.Header)
	if c.Header == nil {
		c.Header = http.Header{}
	}
	c.Header.Set(header, value)
	return c
}

// As returns a client with another bearer token, or with none.
func (c Client) As(token string) Client {
	c.Token = token
	return c
}

// Get sends a GET.
func (c Client) Get(path string) *Response { return c.Do(http.MethodGet, path, nil) }

// Post sends a POST.
func (c Client) Post(path string, body any) *Response { return c.Do(http.MethodPost, path, body) }

// Put sends a PUT.
func (c Client) Put(path string, body any) *Response { return c.Do(http.MethodPut, path, body) }

// Patch sends a PATCH.
func (c Client) Patch(path string, body any) *Response { return c.Do(http.MethodPatch, path, body) }

// Delete sends a DELETE.
func (c Client) Delete(path string, body any) *Response { return c.Do(http.MethodDelete, path, body) }

// Do sends a request to a path or a whole URL. A body that is a string or []byte goes as it is, any
// other as JSON.
func (c Client) Do(method, path string, body any) *Response {
	c.T.Helper()
	var content []byte
	switch body := body.(type) {
	case nil:
	case string:
		content = []byte(body)
	case []byte:
		content = body
	default:
		var err error
		content, err = json.Marshal(body)
		require.NoError(c.T, err)
	}
	request, err := http.NewRequestWithContext(c.T.Context(), method, c.url(path), bytes.NewReader(content))
	require.NoError(c.T, err)
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	maps.Copy(request.Header, c.Header)

	response, err := httpClient.Do(request)
	require.NoError(c.T, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(c.T, err)
	r := &Response{
		Status:  response.StatusCode,
		Header:  response.Header,
		Body:    string(answer),
		client:  c,
		request: method + " " + path,
	}
	if _, isTest := c.T.(*testing.T); isTest {
		r.checkContract(request)
	}
	return r
}

func (c Client) url(path string) string {
	if strings.HasPrefix(path, "http") {
		return path
	}
	if c.OrgID == "" {
		return c.BaseURL + path
	}
	path, query, _ := strings.Cut(path, "?")
	return strings.TrimSuffix(c.BaseURL+path+"?o="+c.OrgID+"&"+query, "&")
}

// Response is an answer, read whole.
type Response struct {
	Status int
	Header http.Header
	Body   string

	client  Client
	request string
}

// Is stops the test unless the response has the status.
func (r *Response) Is(status int) *Response {
	r.client.T.Helper()
	if r.Status != status {
		r.client.T.Fatalf("want status %d, got %s", status, r)
	}
	return r
}

// Get returns the value at a gjson path such as data.0.attributes.email or data.#.id.
func (r *Response) Get(path string) gjson.Result { return gjson.Get(r.Body, path) }

// Text returns the string at a path.
func (r *Response) Text(path string) string { return r.Get(path).String() }

// Texts returns the strings in the list at a path.
func (r *Response) Texts(path string) []string {
	texts := []string{}
	for _, element := range r.Get(path).Array() {
		texts = append(texts, element.String())
	}
	return texts
}

// Has checks that each path holds its value. A nil value must be there, as null.
func (r *Response) Has(expected JSON) *Response {
	r.client.T.Helper()
	for path, value := range expected {
		want, err := json.Marshal(value)
		require.NoError(r.client.T, err)
		if got := r.Get(path); assert.True(r.client.T, got.Exists(), "%s is missing in %s", path, r) {
			assert.JSONEq(r.client.T, string(want), got.Raw, "%s in %s", path, r)
		}
	}
	return r
}

// Says checks that the body contains a text.
func (r *Response) Says(text string) *Response {
	r.client.T.Helper()
	assert.Contains(r.client.T, r.Body, text, r.request)
	return r
}

// String describes the exchange, with the server's own log lines about a failure.
func (r *Response) String() string {
	description := fmt.Sprintf("%s: %d %.2000s", r.request, r.Status, r.Body)
	if r.Status >= http.StatusInternalServerError && r.client.Logs != nil {
		for line := range strings.Lines(r.client.Logs.String()) {
			if strings.Contains(line, r.Header.Get("X-Request-Id")) {
				description += line
			}
		}
	}
	return description
}
