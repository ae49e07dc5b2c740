// Package brevo sends email and SMS through Brevo and reads its webhooks.
package brevo

import (
	"bytes"
	"context"
	"crypto/subtle"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
)

// Endpoints say where Brevo is.
type Endpoints struct {
	URL string `env:"URL" envDefault:"https://api.brevo.com"`
}

func (at Endpoints) post(ctx context.Context, path, apiKey string, body any) error {
	answer, err := httpcall.Post(ctx, at.URL+path, http.Header{"Api-Key": {apiKey}}, body)
	if err != nil || answer.OK() {
		return err
	}
	var failure struct {
		Code string `json:"code"`
	}
	answer.Read(&failure)
	if failure.Code == "duplicate_parameter" {
		return nil // the idempotency key is known, so an earlier attempt got through
	}
	refusal := answer.Refusal("brevo", 0)
	if reset := answer.Seconds("X-Sib-Ratelimit-Reset"); refusal.RetryAfter > 0 && reset > 0 {
		refusal.RetryAfter = httpcall.Wait(reset)
	}
	return refusal
}

// MailAccount is an account at Brevo that sends email.
type MailAccount struct {
	APIKey string `json:"api_key" env:"API_KEY"`
	From   string `json:"from" env:"FROM"`
	// WebhookToken is the bearer token set on the webhook, since Brevo signs nothing.
	WebhookToken string `json:"webhook_token" env:"WEBHOOK_TOKEN"`
}

// Mailer is a message.Sender for email.
type Mailer struct {
	at      Endpoints
	account MailAccount
}

// NewMailer checks an account, without calling Brevo.
func NewMailer(at Endpoints, account MailAccount) (*Mailer, error) {
	if _, err := text.RequiredLine("api_key", 500)(account.APIKey); err != nil {
		return nil, err
	}
	from, err := contact.ParseSender(account.From)
	if err != nil {
		return nil, err
	}
	account.From = from
	return &Mailer{at: at, account: account}, nil
}

type address struct {
	Email string `json:"email"`
	Name  string `json:"name,omitempty"`
}

type attachment struct {
	Name    string `json:"name"`
	Content []byte `json:"content"`
}

type mail struct {
	Sender  address           `json:"sender"`
	To      []address         `json:"to"`
	ReplyTo address           `json:"replyTo,omitzero"`
	Subject string            `json:"subject"`
	Text    string            `json:"textContent"`
	HTML    string            `json:"htmlContent"`
	Headers map[string]string `json:"headers"`
	Files   []attachment      `json:"attachment,omitempty"`
}

// Send implements message.Sender.
func (m *Mailer) Send(ctx context.Context, out message.Outgoing) error {
	const maxName = 70
	name := []rune(out.From)
	headers := out.Headers()
	headers["idempotencyKey"], headers["X-Mailin-custom"] = out.ID.String(), out.Reference
	var files []attachment
	for _, file := range out.Files {
		files = append(files, attachment{file.Name, file.Content})
	}
	return m.at.post(ctx, "/v3/smtp/email", m.account.APIKey, mail{
		Sender:  address{Email: m.account.From, Name: string(name[:min(len(name), maxName)])},
		To:      []address{{Email: out.To}},
		ReplyTo: address{Email: out.ReplyTo},
		Subject: out.Subject,
		Text:    out.Text,
		HTML:    out.HTML,
		Headers: headers,
		Files:   files,
	})
}

// TracksEveryLink tells the gate that Brevo has no way to leave one mail's links alone.
func (*Mailer) TracksEveryLink() {}

// listEvents show that an address is on Brevo's block list, which no mail can pass.
var listEvents = []string{"blocked", "spam", "unsubscribed"}

var mailEvents = map[string]message.Event{
	"request":       message.Accepted,
	"deferred":      message.Accepted,
	"delivered":     message.Delivered,
	"opened":        message.Opened,
	"unique_opened": message.Opened,
	"click":         message.Clicked,
	"soft_bounce":   message.Undelivered,
	"blocked":       message.Undelivered,
	"error":         message.Undelivered,
	"hard_bounce":   message.Bounced,
	"invalid_email": message.Bounced,
	"spam":          message.Complained,
	"unsubscribed":  message.Unsubscribed,
}

// Read checks a webhook call's token and returns its event or, from a batched webhook, its events.
func (m *Mailer) Read(in httpcall.Incoming) (callback message.Callback, err error) {
	token := m.account.WebhookToken
	given := []byte(in.Header.Get("Authorization"))
	if token == "" || subtle.ConstantTimeCompare(given, []byte("Bearer "+token)) == 0 {
		return callback, httpcall.ErrForged
	}
	body := bytes.TrimSpace(in.Body)
	if !bytes.HasPrefix(body, []byte("[")) {
		body = slices.Concat([]byte("["), body, []byte("]"))
	}
	var events []struct {
		Event     string `json:"event"`
		At        int64  `json:"ts_event"`
		Reference string `json:"X-Mailin-custom"`
	}
	if json.Unmarshal(body, &events) != nil {
		return callback, httpcall.ErrUnreadable
	}
	for _, e := range events {
		report := message.Report{Reference: e.Reference, Event: mailEvents[e.Event], At: time.Unix(e.At, 0)}
		callback.Reports = append(callback.Reports, report)
		if slices.Contains(listEvents, e.Event) {
			report.Event = message.Blocklisted
			callback.Reports = append(callback.Reports, report)
		}
	}
	return callback, nil
}
