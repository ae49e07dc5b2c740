// Package fcm sends push notifications through Firebase Cloud Messaging.
package fcm

import (
	"context"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
)

// Endpoints say where Google is. The token_uri in a service account's file is ignored, since whoever
// uploads the file could point it anywhere.
type Endpoints struct {
	URL      string `env:"URL" envDefault:"https://fcm.googleapis.com"`
	TokenURL string `env:"TOKEN_URL" envDefault:"https://oauth2.googleapis.com/token"`
}

// Account is a Firebase project.
type Account struct {
	// ServiceAccount is the content of a service account's JSON key file.
	ServiceAccount string `json:"service_account" env:"SERVICE_ACCOUNT"`
}

// Client is a message.Sender.
type Client struct {
	at             Endpoints
	project, email string
	key            *rsa.PrivateKey
	token          atomic.Pointer[accessToken]
}

type accessToken struct {
	Value     string `json:"access_token"`
	ExpiresIn int    `json:"expires_in"`
	renewAt   time.Time
}

// New checks an account, without calling Google.
func New(at Endpoints, account Account) (*Client, error) {
	var file struct {
		Project string `json:"project_id"`
		Email   string `json:"client_email"`
		Key     string `json:"private_key"`
	}
	invalid := fault.Field("service_account",
		"service_account must be the content of a service account's JSON key file")
	if json.Unmarshal([]byte(account.ServiceAccount), &file) != nil || file.Project == "" || file.Email == "" {
		return nil, invalid
	}
	key, err := jwt.ParseRSAPrivateKeyFromPEM([]byte(file.Key))
	if err != nil {
		return nil, invalid
	}
	return &Client{at: at, project: file.Project, email: file.Email, key: key}, nil
}

func (c *Client) authorise(ctx context.Context, now time.Time) (string, error) {
	if token := c.token.Load(); token != nil && now.Before(token.renewAt) {
		return token.Value, nil
	}
	assertion, err := jwt.NewWithClaims(jwt.SigningMethodRS256, jwt.MapClaims{
		"iss": c.email, "aud": c.at.TokenURL, "scope": "https://www.googleapis.com/auth/firebase.messaging",
		"iat": now.Unix(), "exp": now.Add(time.Hour).Unix(),
	}).SignedString(c.key)
	if err != nil {
		return "", &message.Refusal{Reason: "provider_settings", Permanent: true}
	}
	form := url.Values{"grant_type": {"urn:ietf:params:oauth:grant-type:jwt-bearer"}, "assertion": {assertion}}
	answer, err := httpcall.Post(ctx, c.at.TokenURL, nil, form)
	if err != nil {
		return "", err
	}
	token := new(accessToken)
	answer.Read(token)
	if !answer.OK() || token.Value == "" {
		return "", answer.Refusal("fcm_login", 0)
	}
	token.renewAt = now.Add(time.Duration(token.ExpiresIn) * time.Second * 9 / 10)
	c.token.Store(token)
	return token.Value, nil
}

type request struct {
	Message struct {
		Token        string `json:"token"`
		Notification struct {
			Title string `json:"title"`
			Body  string `json:"body"`
		} `json:"notification"`
		Data    map[string]string `json:"data"`
		Android struct {
			TTL          string `json:"ttl"`
			Notification struct {
				Tag string `json:"tag"`
			} `json:"notification"`
		} `json:"android"`
	} `json:"message"`
}

// Send implements message.Sender.
func (c *Client) Send(ctx context.Context, out message.Outgoing) error {
	token, err := c.authorise(ctx, out.Now)
	if err != nil {
		return err
	}
	var r request
	m := &r.Message
	m.Token, m.Notification.Title, m.Notification.Body = out.To, out.Subject, out.PushText()
	m.Data = map[string]string{"message_id": out.ID.String()}
	// With the same tag, a repeat replaces the notification that is already showing.
	m.Android.Notification.Tag = out.ID.String()
	m.Android.TTL = fmt.Sprintf("%.0fs", max(0, out.ExpiresAt.Sub(out.Now).Seconds()))
	address := c.at.URL + "/v1/projects/" + url.PathEscape(c.project) + "/messages:send"
	answer, err := httpcall.Post(ctx, address, httpcall.Bearer(token), r)
	if err != nil || answer.OK() {
		return err
	}
	var failure struct {
		Error struct {
			Details []struct {
				Code string `json:"errorCode"`
			} `json:"details"`
		} `json:"error"`
	}
	answer.Read(&failure)
	refusal := answer.Refusal("fcm", 0)
	switch {
	case answer.Status == http.StatusTooManyRequests && answer.Seconds("Retry-After") == 0:
		refusal.RetryAfter = time.Minute // Google's own default
	case answer.Status == http.StatusUnauthorized:
		c.token.Store(nil)
		refusal.Permanent = false
	}
	for _, detail := range failure.Error.Details {
		switch detail.Code {
		case "UNREGISTERED":
			refusal.Means = message.Bounced
		case "THIRD_PARTY_AUTH_ERROR": // the project's Apple key, which a new token does not mend
			refusal.Permanent = true
		}
	}
	return refusal
}
