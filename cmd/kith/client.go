package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/app/stack"
)

// adminClient calls the admin API.
type adminClient struct{ baseURL, key, org string }

// newAdminClient uses KITH_URL, KITH_API_KEY and KITH_ORG, or else the "kith up" that runs on a folder.
func newAdminClient(data string) (adminClient, error) {
	c := adminClient{
		baseURL: strings.TrimRight(os.Getenv("KITH_URL"), "/"),
		key:     os.Getenv("KITH_API_KEY"),
		org:     os.Getenv("KITH_ORG"),
	}
	if c.baseURL != "" {
		if c.key == "" {
			return c, errors.New("KITH_API_KEY is not set: give an admin's API key")
		}
		return c, nil
	}
	local, err := stack.ReadAccess(data)
	if err != nil {
		return c, fmt.Errorf(`no "kith up" is running on %s: start it, name its folder with --data, `+
			"or set KITH_URL, KITH_API_KEY and KITH_ORG", data)
	}
	if c.key == "" {
		c.key, c.org = local.APIKey, cmp.Or(c.org, local.OrgID.String())
	}
	c.baseURL = local.BaseURL
	return c, nil
}

// errUnreachable marks a failure that may pass.
var errUnreachable = errors.New("no answer from Kith")

// send returns the body of a successful response.
func (c adminClient) send(
	ctx context.Context, method, path, contentType string, body io.Reader,
) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.baseURL+"/api/v1"+path, body)
	if err != nil {
		return nil, fmt.Errorf("KITH_URL: %w", err)
	}
	query := request.URL.Query()
	query.Set("o", c.org)
	request.URL.RawQuery = query.Encode()
	request.Header.Set("Authorization", "Bearer "+c.key)
	request.Header.Set("Content-Type", contentType)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnreachable, err)
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	var refusal jsonapi.Errors
	_ = json.NewDecoder(response.Body).Decode(&refusal) // a body of another kind leaves it empty
	switch {
	case response.StatusCode >= http.StatusInternalServerError:
		return nil, fmt.Errorf("%w: %s", errUnreachable, response.Status)
	case len(refusal.Errors) == 0:
		return nil, fmt.Errorf("%s answered %s; is that Kith?", c.baseURL, response.Status)
	}
	return nil, errors.New(refusal.Errors[0].Detail)
}

// call sends JSON, if there is a request, and decodes the response.
func (c adminClient) call(ctx context.Context, method, path string, request, response any) (err error) {
	var encoded []byte
	if request != nil {
		encoded, err = json.Marshal(request)
		if err != nil {
			return err
		}
	}
	body, err := c.send(ctx, method, path, "application/json", bytes.NewReader(encoded))
	if err != nil {
		return err
	}
	defer body.Close()
	return json.NewDecoder(body).Decode(response)
}

// document is a JSON:API request or response with one resource.
type document[A any] struct {
	Data struct {
		Type       string `json:"type"`
		ID         string `json:"id,omitempty"`
		Attributes A      `json:"attributes"`
	} `json:"data"`
}
