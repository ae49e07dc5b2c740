package brevo

import (
	"context"
	"encoding/json"
	"regexp"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
)

// SMSAccount is an account at Brevo that sends SMS.
type SMSAccount struct {
	APIKey string `json:"api_key" env:"API_KEY"`
	From   string `json:"from" env:"FROM"`
}

// Texter is a message.Sender for SMS.
type Texter struct {
	at      Endpoints
	account SMSAccount
}

var (
	smsSender = regexp.MustCompile(`^([A-Za-z0-9 ]{1,11}|[0-9]{1,15})$`)
	// beyondGSM finds a character that an SMS holds only in Unicode, which halves its length.
	beyondGSM = regexp.MustCompile("[^\n\r -_a-~£¥èéùìòÇØøÅåÆæßÉ¡ÄÖÑÜ§¿äöñüà€]")
)

// NewTexter checks an account, without calling Brevo.
func NewTexter(at Endpoints, account SMSAccount) (*Texter, error) {
	if _, err := text.RequiredLine("api_key", 500)(account.APIKey); err != nil {
		return nil, err
	}
	account.From = strings.TrimPrefix(account.From, "+")
	if !smsSender.MatchString(account.From) {
		return nil, fault.Field("from", "from must be up to 11 letters and digits, or a number of up to 15 digits")
	}
	return &Texter{at: at, account: account}, nil
}

type sms struct {
	Sender    string `json:"sender"`
	Recipient string `json:"recipient"`
	Content   string `json:"content"`
	Type      string `json:"type"`
	WebURL    string `json:"webUrl"`
	Unicode   bool   `json:"unicodeEnabled"`
}

// Send implements message.Sender.
func (t *Texter) Send(ctx context.Context, out message.Outgoing) error {
	m := sms{
		Sender: t.account.From, Recipient: strings.TrimPrefix(out.To, "+"), Content: out.Text, Type: "transactional",
		WebURL: out.CallbackURL + "?message=" + out.Reference, Unicode: beyondGSM.MatchString(out.Text),
	}
	if out.Marketing {
		m.Type = "marketing"
	}
	return t.at.post(ctx, "/v3/transactionalSMS/send", t.account.APIKey, m)
}

var smsEvents = map[string]message.Event{
	"sent": message.Accepted, "accepted": message.Accepted, "delivered": message.Delivered,
	"soft_bounce": message.Undelivered, "rejected": message.Undelivered, "skip": message.Undelivered,
	"hard_bounce": message.Bounced, "unsubscribed": message.Stopped, "bl": message.Stopped,
}

// Read returns the event of the message in whose own URL the call arrives. That URL is the proof:
// it is signed, and only Brevo has seen it.
func (*Texter) Read(in httpcall.Incoming) (message.Callback, error) {
	var event struct {
		Status string `json:"msg_status"`
		Reply  string `json:"reply"`
	}
	report := message.Report{Reference: in.URL.Query().Get("message")}
	if json.Unmarshal(in.Body, &event) != nil {
		return message.Callback{}, httpcall.ErrUnreadable
	}
	report.Event = smsEvents[event.Status]
	if message.SaysStop(event.Reply) {
		report.Event = message.Stopped
	}
	return message.Callback{Reports: []message.Report{report}, ProvedByReference: true}, nil
}
