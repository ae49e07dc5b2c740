// Package twilio sends SMS through Twilio and reads its status callbacks and incoming messages.
package twilio

import (
	"context"
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
)

// Endpoints say where Twilio is.
type Endpoints struct {
	URL string `env:"URL" envDefault:"https://api.twilio.com"`
}

// Account is an account at Twilio.
type Account struct {
	AccountSID string `json:"account_sid" env:"ACCOUNT_SID"`
	AuthToken  string `json:"auth_token" env:"AUTH_TOKEN"`
	// From is a number, an alphanumeric sender, or the SID of a messaging service.
	From string `json:"from" env:"FROM"`
}

// Client is a message.Sender.
type Client struct {
	at      Endpoints
	account Account
}

var (
	accountSID = regexp.MustCompile(`^AC[0-9A-Za-z]{1,64}$`)
	serviceSID = regexp.MustCompile(`^MG[0-9a-fA-F]{32}$`)
)

// New checks an account, without calling Twilio.
func New(at Endpoints, account Account) (*Client, error) {
	if !accountSID.MatchString(account.AccountSID) {
		return nil, fault.Field("account_sid", "account_sid must be the account's SID, which starts with AC")
	}
	if _, err := text.RequiredLine("auth_token", 500)(account.AuthToken); err != nil {
		return nil, err
	}
	if _, err := text.RequiredLine("from", 34)(account.From); err != nil {
		return nil, err
	}
	return &Client{at: at, account: account}, nil
}

// badCallback is the error code for a callback URL that Twilio cannot reach, such as one on loopback.
const badCallback = 21609

// meanings holds the error codes that say something of the recipient.
var meanings = map[int]message.Event{
	21610: message.Stopped,
	21211: message.Bounced,
	21614: message.Bounced,
	30006: message.Bounced,
}

// maxLength is the longest text that Twilio takes.
const maxLength = 1600

// Send implements message.Sender. A long text goes as several.
func (c *Client) Send(ctx context.Context, out message.Outgoing) error {
	sender := "From"
	if serviceSID.MatchString(c.account.From) {
		sender = "MessagingServiceSid"
	}
	parts := out.TextParts(maxLength)
	for i, part := range parts {
		form := url.Values{sender: {c.account.From}, "To": {out.To}, "Body": {part}}
		if i == len(parts)-1 { // a report says that the whole message has left
			form.Set("StatusCallback", out.CallbackURL+"?message="+out.Reference)
		}
		if err := c.post(ctx, form); err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) post(ctx context.Context, form url.Values) error {
	login := base64.StdEncoding.EncodeToString([]byte(c.account.AccountSID + ":" + c.account.AuthToken))
	address := c.at.URL + "/2010-04-01/Accounts/" + c.account.AccountSID + "/Messages.json"
	answer, err := httpcall.Post(ctx, address, http.Header{"Authorization": {"Basic " + login}}, form)
	if err != nil || answer.OK() {
		return err
	}
	var failure struct {
		Code int `json:"code"`
	}
	answer.Read(&failure)
	if failure.Code == badCallback && form.Has("StatusCallback") {
		form.Del("StatusCallback")
		return c.post(ctx, form)
	}
	refusal := answer.Refusal("twilio", failure.Code)
	refusal.Means = meanings[failure.Code]
	return refusal
}

var statuses = map[string]message.Event{
	"queued": message.Accepted, "sent": message.Accepted, "delivered": message.Delivered, "read": message.Opened,
	"undelivered": message.Undelivered, "failed": message.Undelivered,
}

// Read checks a call's signature and returns the status or the incoming message that it carries.
func (c *Client) Read(in httpcall.Incoming) (callback message.Callback, err error) {
	form, err := url.ParseQuery(string(in.Body))
	if err != nil || !c.signed(in, form) {
		return callback, httpcall.ErrForged
	}
	if reference := in.URL.Query().Get("message"); reference != "" {
		code, _ := strconv.Atoi(form.Get("ErrorCode"))
		callback.Reports = []message.Report{
			{Reference: reference, Event: statuses[form.Get("MessageStatus")]},
			{Reference: reference, Event: meanings[code]},
		}
		return callback, nil
	}
	reply := message.Reply{
		ID:      form.Get("MessageSid"),
		Channel: message.SMS,
		From:    form.Get("From"),
		Text:    form.Get("Body"),
	}
	if form.Get("OptOutType") == "STOP" { // a word that the account has added itself
		reply.Text = "STOP"
	}
	callback.Replies = []message.Reply{reply}
	return callback, nil
}

// signed tries the URL with and without its port, since Twilio may sign either.
func (c *Client) signed(in httpcall.Incoming, form url.Values) bool {
	var fields strings.Builder
	for _, name := range slices.Sorted(maps.Keys(form)) {
		for _, value := range slices.Sorted(slices.Values(form[name])) {
			fields.WriteString(name + value)
		}
	}
	signature, _ := base64.StdEncoding.DecodeString(in.Header.Get("X-Twilio-Signature"))
	bare := strings.TrimSuffix(in.URL.Host, ":"+in.URL.Port())
	usualPort := map[string]string{"http": ":80", "https": ":443"}[in.URL.Scheme]
	return slices.ContainsFunc([]string{in.URL.Host, bare, bare + usualPort}, func(host string) bool {
		address := *in.URL
		address.Host = host
		mac := hmac.New(sha1.New, []byte(c.account.AuthToken))
		mac.Write([]byte(address.String() + fields.String()))
		return hmac.Equal(signature, mac.Sum(nil))
	})
}
