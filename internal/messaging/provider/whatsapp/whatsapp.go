// Package whatsapp sends messages through the WhatsApp Cloud API and reads its webhook.
package whatsapp

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
)

// Endpoints say where the Graph API is, and which version of it to use.
type Endpoints struct {
	URL string `env:"URL" envDefault:"https://graph.facebook.com/v23.0"`
}

// Account is a business phone number.
type Account struct {
	PhoneNumberID string `json:"phone_number_id" env:"PHONE_NUMBER_ID"`
	AccessToken   string `json:"access_token" env:"ACCESS_TOKEN"`
	// AppSecret signs webhook calls, and VerifyToken is asked for when the webhook is set up.
	AppSecret   string `json:"app_secret" env:"APP_SECRET"`
	VerifyToken string `json:"verify_token" env:"VERIFY_TOKEN"`
}

// Client is a message.Sender.
type Client struct {
	at      Endpoints
	account Account
}

var numberID = regexp.MustCompile(`^[0-9]{1,30}$`)

// New checks an account, without calling WhatsApp.
func New(at Endpoints, account Account) (*Client, error) {
	if !numberID.MatchString(account.PhoneNumberID) {
		return nil, fault.Field("phone_number_id",
			"phone_number_id must be the digits that Meta shows as the number's ID")
	}
	if _, err := text.RequiredLine("access_token", 2000)(account.AccessToken); err != nil {
		return nil, err
	}
	return &Client{at: at, account: account}, nil
}

type freeText struct {
	Body string `json:"body"`
}

type parameter struct {
	Type string `json:"type"`
	Text string `json:"text"`
}

type component struct {
	Type       string      `json:"type"`
	Parameters []parameter `json:"parameters"`
}

type template struct {
	Name     string `json:"name"`
	Language struct {
		Code string `json:"code"`
	} `json:"language"`
	Components []component `json:"components,omitempty"`
}

type request struct {
	Product   string   `json:"messaging_product"`
	To        string   `json:"to"`
	Type      string   `json:"type"`
	Text      freeText `json:"text,omitzero"`
	Template  template `json:"template,omitzero"`
	Reference string   `json:"biz_opaque_callback_data,omitempty"`
}

type failure struct {
	Code int `json:"code"`
}

// optedOut is the error code for someone who has stopped the business's marketing in WhatsApp itself.
const optedOut = 131050

// throttled holds the error codes of rate limits, which come with the status 400.
var throttled = []int{4, 80007, 130429, 131056}

// maxLength is the longest free text that WhatsApp takes.
const maxLength = 4096

// noSuchTemplate is the reason for a template that is not approved under the language code that was asked for.
const noSuchTemplate message.Reason = "whatsapp_132001"

// Send implements message.Sender. Free text only reaches someone who has written in the last 24 hours.
func (c *Client) Send(ctx context.Context, out message.Outgoing) error {
	if out.Approved != nil {
		return c.sendTemplate(ctx, out)
	}
	parts := out.TextParts(maxLength)
	for i, part := range parts {
		r := request{Product: "whatsapp", To: out.To, Type: "text", Text: freeText{part}}
		if i == len(parts)-1 { // a report says that the whole message has left
			r.Reference = out.Reference
		}
		if err := c.post(ctx, r); err != nil {
			return err
		}
	}
	return nil
}

// sendTemplate asks for the template under each code that its language may have. WhatsApp takes en and en_US for two
// languages.
func (c *Client) sendTemplate(ctx context.Context, out message.Outgoing) (err error) {
	r := request{Product: "whatsapp", To: out.To, Type: "template", Reference: out.Reference}
	r.Template.Name = out.Approved.Name
	body := component{Type: "body"}
	for _, value := range out.Approved.Parameters {
		body.Parameters = append(body.Parameters, parameter{"text", cmp.Or(value, "-")}) // an empty one is refused
	}
	if len(body.Parameters) > 0 {
		r.Template.Components = []component{body}
	}
	codes := out.Approved.Languages
	if len(codes) == 0 {
		codes = []string{string(out.Language)}
		if out.Language == text.English {
			codes = append(codes, "en_US", "en_GB")
		}
	}
	for _, code := range codes {
		r.Template.Language.Code = code
		err = c.post(ctx, r)
		if refusal, refused := errors.AsType[*message.Refusal](err); !refused || refusal.Reason != noSuchTemplate {
			break
		}
	}
	return err
}

func (c *Client) post(ctx context.Context, r request) error {
	address := c.at.URL + "/" + c.account.PhoneNumberID + "/messages"
	answer, err := httpcall.Post(ctx, address, httpcall.Bearer(c.account.AccessToken), r)
	if err != nil || answer.OK() {
		return err
	}
	var body struct {
		Error failure `json:"error"`
	}
	answer.Read(&body)
	refusal := answer.Refusal("whatsapp", body.Error.Code)
	if slices.Contains(throttled, body.Error.Code) {
		refusal.Permanent, refusal.RetryAfter = false, httpcall.Wait(answer.Seconds("Retry-After"))
	} else if body.Error.Code == optedOut {
		refusal.Means = message.Muted
	}
	return refusal
}

// Verifies reports whether the token of a webhook's set-up call is the account's.
func (c *Client) Verifies(token string) bool {
	return token != "" && hmac.Equal([]byte(token), []byte(c.account.VerifyToken))
}

type change struct {
	Metadata struct {
		PhoneNumberID string `json:"phone_number_id"`
	} `json:"metadata"`
	Statuses []struct {
		Status    string    `json:"status"`
		Timestamp string    `json:"timestamp"`
		Reference string    `json:"biz_opaque_callback_data"`
		Errors    []failure `json:"errors"`
	} `json:"statuses"`
	Messages []struct {
		ID     string   `json:"id"`
		From   string   `json:"from"`
		Text   freeText `json:"text"`
		Button struct {
			Text string `json:"text"`
		} `json:"button"`
	} `json:"messages"`
}

var statuses = map[string]message.Event{
	"sent":      message.Accepted,
	"delivered": message.Delivered,
	"read":      message.Opened,
	"failed":    message.Undelivered,
}

// Read checks a webhook call's signature and returns its statuses and incoming messages.
func (c *Client) Read(in httpcall.Incoming) (callback message.Callback, err error) {
	signature, _ := hex.DecodeString(strings.TrimPrefix(in.Header.Get("X-Hub-Signature-256"), "sha256="))
	mac := hmac.New(sha256.New, []byte(c.account.AppSecret))
	mac.Write(in.Body)
	if c.account.AppSecret == "" || !hmac.Equal(signature, mac.Sum(nil)) {
		return callback, httpcall.ErrForged
	}
	var body struct {
		Entry []struct {
			Changes []struct {
				Value change `json:"value"`
			} `json:"changes"`
		} `json:"entry"`
	}
	if json.Unmarshal(in.Body, &body) != nil {
		return callback, httpcall.ErrUnreadable
	}
	for _, entry := range body.Entry {
		for _, changed := range entry.Changes {
			// One app may serve several numbers.
			if id := changed.Value.Metadata.PhoneNumberID; id == "" || id == c.account.PhoneNumberID {
				changed.Value.addTo(&callback)
			}
		}
	}
	return callback, nil
}

func (c change) addTo(callback *message.Callback) {
	for _, s := range c.Statuses {
		seconds, _ := strconv.ParseInt(s.Timestamp, 10, 64)
		report := message.Report{Reference: s.Reference, Event: statuses[s.Status], At: time.Unix(seconds, 0)}
		callback.Reports = append(callback.Reports, report)
		if slices.Contains(s.Errors, failure{optedOut}) {
			callback.Reports = append(callback.Reports, message.Report{Reference: s.Reference, Event: message.Muted})
		}
	}
	for _, m := range c.Messages {
		callback.Replies = append(callback.Replies, message.Reply{
			ID:      m.ID,
			Channel: message.WhatsApp,
			From:    "+" + strings.TrimPrefix(m.From, "+"),
			Text:    cmp.Or(m.Text.Body, m.Button.Text),
		})
	}
}
