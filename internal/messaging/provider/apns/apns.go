// Package apns sends push notifications through the Apple Push Notification service.
package apns

import (
	"context"
	"crypto/ecdsa"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
)

// tokenLifetime lies between the 20 minutes before which Apple refuses a new token and the 60 after
// which it refuses the old.
const tokenLifetime = 40 * time.Minute

// Endpoints say where Apple is.
type Endpoints struct {
	URL        string `env:"URL" envDefault:"https://api.push.apple.com"`
	SandboxURL string `env:"SANDBOX_URL" envDefault:"https://api.sandbox.push.apple.com"`
}

// Account is an app and the key that may push to it.
type Account struct {
	TeamID string `json:"team_id" env:"TEAM_ID"`
	KeyID  string `json:"key_id" env:"KEY_ID"`
	// Key is the content of the .p8 file.
	Key         string `json:"key" env:"KEY"`
	BundleID    string `json:"bundle_id" env:"BUNDLE_ID"`
	Environment string `json:"environment" env:"ENVIRONMENT"`
}

// Client is a message.Sender.
type Client struct {
	account Account
	url     string
	key     *ecdsa.PrivateKey
	// caller is the account's own, because Apple ties a connection to the first team and key that it sees there.
	caller httpcall.Caller

	mu      sync.Mutex
	token   string
	renewAt time.Time
}

// New checks an account, without calling Apple.
func New(at Endpoints, account Account) (*Client, error) {
	if _, err := text.RequiredLine("team_id", 20)(account.TeamID); err != nil {
		return nil, err
	}
	if _, err := text.RequiredLine("key_id", 20)(account.KeyID); err != nil {
		return nil, err
	}
	if _, err := text.RequiredLine("bundle_id", 200)(account.BundleID); err != nil {
		return nil, err
	}
	if _, err := text.OneOf("environment", "", "production", "sandbox")(account.Environment); err != nil {
		return nil, err
	}
	key, err := jwt.ParseECPrivateKeyFromPEM([]byte(account.Key))
	if err != nil || key.Params().Name != "P-256" {
		return nil, fault.Field("key", "key must be the content of the .p8 file from Apple")
	}
	c := &Client{account: account, url: at.URL, key: key, caller: httpcall.NewCaller()}
	if account.Environment == "sandbox" {
		c.url = at.SandboxURL
	}
	return c, nil
}

func (c *Client) authorise(now time.Time) (string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.token != "" && now.Before(c.renewAt) {
		return c.token, nil
	}
	token := jwt.NewWithClaims(jwt.SigningMethodES256, jwt.MapClaims{"iss": c.account.TeamID, "iat": now.Unix()})
	token.Header["kid"] = c.account.KeyID
	signed, err := token.SignedString(c.key)
	if err != nil {
		return "", fmt.Errorf("sign the provider token: %w", err)
	}
	c.token, c.renewAt = signed, now.Add(tokenLifetime)
	return signed, nil
}

func (c *Client) forget(token string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.token == token {
		c.token = ""
	}
}

type payload struct {
	APS struct {
		Alert struct {
			Title string `json:"title"`
			Body  string `json:"body"`
		} `json:"alert"`
	} `json:"aps"`
	MessageID string `json:"message_id"`
}

// Send implements message.Sender. Go's client speaks HTTP/2 to any HTTPS server that offers it, as Apple requires.
func (c *Client) Send(ctx context.Context, out message.Outgoing) error {
	token, err := c.authorise(out.Now)
	if err != nil {
		return err
	}
	header := httpcall.Bearer(token)
	header.Set("Apns-Topic", c.account.BundleID)
	header.Set("Apns-Push-Type", "alert")
	header.Set("Apns-Expiration", strconv.FormatInt(out.ExpiresAt.Unix(), 10))
	header.Set("Apns-Collapse-Id", out.ID.String()) // a repeat replaces the notification that is already showing
	p := payload{MessageID: out.ID.String()}
	p.APS.Alert.Title, p.APS.Alert.Body = out.Subject, out.PushText()
	answer, err := c.caller.Post(ctx, c.url+"/3/device/"+url.PathEscape(out.To), header, p)
	if err != nil || answer.OK() {
		return err
	}
	var failure struct {
		Reason string `json:"reason"`
	}
	answer.Read(&failure)
	refusal := answer.Refusal("apns", 0)
	switch {
	case answer.Status == http.StatusGone:
		refusal.Means = message.Bounced
	case failure.Reason == "BadDeviceToken": // also the answer to every good token of the other environment
		refusal.Reason = "apns_environment"
	case failure.Reason == "ExpiredProviderToken":
		c.forget(token)
		refusal.Permanent = false
	}
	return refusal
}
