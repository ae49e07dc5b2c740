// Package sendgrid sends email through SendGrid and reads its event webhook.
package sendgrid

import (
	"context"
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
)

// Endpoints say where SendGrid is.
type Endpoints struct {
	URL   string `env:"URL" envDefault:"https://api.sendgrid.com"`
	EUURL string `env:"EU_URL" envDefault:"https://api.eu.sendgrid.com"`
}

// Account is an account at SendGrid.
type Account struct {
	APIKey string `json:"api_key" env:"API_KEY"`
	From   string `json:"from" env:"FROM"`
	Region string `json:"region" env:"REGION"`
	// WebhookKey is the verification key of the signed event webhook.
	WebhookKey string `json:"webhook_key" env:"WEBHOOK_KEY"`
}

// Client is a message.Sender.
type Client struct {
	account    Account
	url        string
	webhookKey *ecdsa.PublicKey
}

// New checks an account, without calling SendGrid.
func New(at Endpoints, account Account) (*Client, error) {
	if _, err := text.RequiredLine("api_key", 500)(account.APIKey); err != nil {
		return nil, err
	}
	from, err := contact.ParseSender(account.From)
	if err != nil {
		return nil, err
	}
	if _, err := text.OneOf("region", "", "global", "eu")(account.Region); err != nil {
		return nil, err
	}
	account.From = from
	c := &Client{account: account, url: at.URL}
	if account.Region == "eu" {
		c.url = at.EUURL
	}
	if account.WebhookKey != "" {
		der, _ := base64.StdEncoding.DecodeString(account.WebhookKey)
		key, _ := x509.ParsePKIXPublicKey(der)
		c.webhookKey, _ = key.(*ecdsa.PublicKey)
		if c.webhookKey == nil {
			return nil, fault.Field("webhook_key",
				"webhook_key must be the verification key that SendGrid shows, in base64")
		}
	}
	return c, nil
}

type address struct {
	Email string `json:"email"`
	Name  string `json:"name,omitempty"`
}

type personalization struct {
	To []address `json:"to"`
}

type content struct {
	Type  string `json:"type"`
	Value string `json:"value"`
}

type attachment struct {
	Filename string `json:"filename"`
	Type     string `json:"type"`
	Content  []byte `json:"content"`
}

type tracking struct {
	Clicks struct {
		Enable     bool `json:"enable"`
		EnableText bool `json:"enable_text"`
	} `json:"click_tracking"`
}

type switched struct {
	Enable bool `json:"enable"`
}

// bypass names the lists of SendGrid's that a mail passes. The one for all cannot be combined with another.
type bypass struct {
	All          switched `json:"bypass_list_management,omitzero"`
	Complaints   switched `json:"bypass_spam_management,omitzero"`
	Unsubscribes switched `json:"bypass_unsubscribe_management,omitzero"`
}

var bypasses = map[message.Need]bypass{
	message.NeedsNotice: {Unsubscribes: switched{true}},
	message.NeedsAlert:  {Unsubscribes: switched{true}, Complaints: switched{true}},
	message.NeedsCode:   {All: switched{true}},
}

type mail struct {
	Personalizations []personalization `json:"personalizations"`
	From             address           `json:"from"`
	ReplyTo          address           `json:"reply_to,omitzero"`
	Subject          string            `json:"subject"`
	Content          []content         `json:"content"`
	Attachments      []attachment      `json:"attachments,omitempty"`
	Headers          map[string]string `json:"headers,omitempty"`
	CustomArgs       map[string]string `json:"custom_args"`
	Tracking         *tracking         `json:"tracking_settings,omitempty"`
	Bypass           bypass            `json:"mail_settings,omitzero"`
}

// Send implements message.Sender.
func (c *Client) Send(ctx context.Context, out message.Outgoing) error {
	m := mail{
		Personalizations: []personalization{{To: []address{{Email: out.To}}}},
		From:             address{Email: c.account.From, Name: out.From},
		ReplyTo:          address{Email: out.ReplyTo},
		Subject:          out.Subject,
		Content:          []content{{"text/plain", out.Text}, {"text/html", out.HTML}},
		Headers:          out.Headers(),
		CustomArgs:       map[string]string{"kith": out.Reference},
		Bypass:           bypasses[out.Need],
	}
	for _, file := range out.Files {
		mediaType, _, _ := strings.Cut(file.ContentType, ";") // SendGrid refuses a type that has parameters
		m.Attachments = append(m.Attachments, attachment{file.Name, mediaType, file.Content})
	}
	if out.Confidential {
		m.Tracking = new(tracking)
	}
	answer, err := httpcall.Post(ctx, c.url+"/v3/mail/send", httpcall.Bearer(c.account.APIKey), m)
	if err != nil || answer.OK() {
		return err
	}
	refusal := answer.Refusal("sendgrid", 0)
	if reset := answer.Seconds("X-RateLimit-Reset"); refusal.RetryAfter > 0 && reset > 0 {
		refusal.RetryAfter = httpcall.Wait(time.Unix(0, 0).Add(reset).Sub(out.Now))
	}
	return refusal
}

type event struct {
	Event     string `json:"event"`
	Type      string `json:"type"`
	Reason    string `json:"reason"`
	Timestamp int64  `json:"timestamp"`
	Reference string `json:"kith"`
}

var meanings = map[string]message.Event{
	"processed":         message.Accepted,
	"deferred":          message.Accepted,
	"delivered":         message.Delivered,
	"dropped":           message.Undelivered,
	"open":              message.Opened,
	"click":             message.Clicked,
	"bounce":            message.Bounced,
	"spamreport":        message.Complained,
	"unsubscribe":       message.Unsubscribed,
	"group_unsubscribe": message.Unsubscribed,
}

// listReasons are the reasons for dropping a mail that name one of SendGrid's own lists.
var listReasons = []string{"Spam Reporting Address", "Unsubscribed Address"}

func (e event) meaning() message.Event {
	switch {
	case e.Event == "bounce" && e.Type == "blocked": // the server refused it; the address may be fine
		return message.Undelivered
	case e.Event == "dropped" && (e.Reason == "Bounced Address" || e.Reason == "Invalid"):
		return message.Bounced
	}
	return meanings[e.Event]
}

// Read checks a webhook call's signature and returns its events.
func (c *Client) Read(in httpcall.Incoming) (callback message.Callback, err error) {
	signature, _ := base64.StdEncoding.DecodeString(in.Header.Get("X-Twilio-Email-Event-Webhook-Signature"))
	digest := sha256.Sum256(append([]byte(in.Header.Get("X-Twilio-Email-Event-Webhook-Timestamp")), in.Body...))
	if c.webhookKey == nil || !ecdsa.VerifyASN1(c.webhookKey, digest[:], signature) {
		return callback, httpcall.ErrForged
	}
	var events []event
	if json.Unmarshal(in.Body, &events) != nil {
		return callback, httpcall.ErrUnreadable
	}
	for _, e := range events {
		report := message.Report{Reference: e.Reference, Event: e.meaning(), At: time.Unix(e.Timestamp, 0)}
		callback.Reports = append(callback.Reports, report)
		if e.Event == "dropped" && slices.Contains(listReasons, e.Reason) {
			report.Event = message.Blocklisted
			callback.Reports = append(callback.Reports, report)
		}
	}
	return callback, nil
}
