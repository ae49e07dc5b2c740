package message

import (
	"context"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Outgoing is a message ready to leave.
type Outgoing struct {
	OrgID, ID     uuid.UUID
	CustomerID    uuid.UUID // uuid.Nil for someone who has no record
	GuardianID    uuid.UUID // uuid.Nil unless it goes to a guardian of that customer
	Channel       Channel
	Marketing     bool
	Need          Need
	From          string // the organisation's name
	To            string // an address or a push token
	ReplyTo       string
	Subject, Text string
	// HTML and Files are those of an email.
	HTML     string
	Files    []File
	Language text.Language
	// Confidential messages hold a code or a link that grants access, which no tracking may rewrite.
	Confidential bool
	// Unsubscribe is the one-click link of a marketing message.
	Unsubscribe string
	// Approved is the template to send on WhatsApp in place of Text, with its parameters filled in.
	Approved *Approved
	// Reference is what the provider is asked to quote in its reports, and CallbackURL where to send them.
	Reference, CallbackURL string
	Now, ExpiresAt         time.Time
}

// Need says why a message should pass a provider's own block lists. It is empty for one that should not.
type Need string

// The needs. They follow the gate's own rules, and each passes what the one before does.
const (
	NeedsNotice Need = "notice" // an invoice or the like, which unsubscribing does not stop
	NeedsAlert  Need = "alert"  // a security message, which a complaint does not stop
	NeedsCode   Need = "code"   // a one-time code, which a bounce does not stop
)

// Headers returns the mail headers that offer one-click unsubscribing (RFC 8058), if the message does.
func (o Outgoing) Headers() map[string]string {
	headers := map[string]string{}
	if o.Unsubscribe != "" {
		headers["List-Unsubscribe"] = "<" + o.Unsubscribe + ">"
		headers["List-Unsubscribe-Post"] = "List-Unsubscribe=One-Click"
	}
	return headers
}

// PushText returns as much of the text as is sure to fit a push's 4 KB, however JSON escapes it.
func (o Outgoing) PushText() string {
	const limit = 450
	if letters := []rune(o.Text); len(letters) > limit {
		return string(letters[:limit-1]) + "…"
	}
	return o.Text
}

// TextParts cuts the text, between words, into parts that a provider takes. It counts as providers do, in UTF-16.
func (o Outgoing) TextParts(limit int) (parts []string) {
	rest := o.Text
	for {
		end, length := len(rest), 0
		for i, letter := range rest {
			if length += utf16.RuneLen(letter); length > limit {
				end = i
				break
			}
		}
		if end == len(rest) {
			return append(parts, rest)
		}
		if space := strings.LastIndexAny(rest[:end+1], " \n"); space > 0 {
			end = space
		}
		parts, rest = append(parts, rest[:end]), strings.TrimLeft(rest[end:], " \n")
		if rest == "" {
			return parts
		}
	}
}

// A Sender hands messages to a provider. It returns a *Refusal when it knows what went wrong.
type Sender interface {
	Send(ctx context.Context, m Outgoing) error
}

// Refusal is a provider's answer without its text, which often quotes the recipient.
type Refusal struct {
	Reason    Reason // a fixed word, such as smtp_550
	Permanent bool
	// RetryAfter is how long a provider that is throttling asks to be left alone.
	RetryAfter time.Duration
	// Means is what a permanent refusal says of the recipient, if anything: Bounced, Stopped or Muted.
	Means Event
}

func (r *Refusal) Error() string { return "message not sent: " + string(r.Reason) }

// Route is a way out that one provider serves. Each channel is a route, except push, which has two.
type Route string

// The routes.
const (
	ByEmail    Route = "email"
	BySMS      Route = "sms"
	ByWhatsApp Route = "whatsapp"
	ByFCM      Route = "fcm"
	ByAPNs     Route = "apns"
)

// Provider is a Sender with what the gate must know about it.
type Provider struct {
	Sender
	Kind        string
	CallbackURL string
	// Shared marks the installation's provider, as against an organisation's own.
	Shared bool
}

// tracksEveryLink reports whether the provider cannot be told to leave a mail's links as they are.
func (p Provider) tracksEveryLink() bool {
	_, tracks := p.Sender.(interface{ TracksEveryLink() })
	return tracks
}

// Directory knows who sends for the transaction's organisation.
type Directory interface {
	// Own returns the organisation's provider of a route, and Shared the installation's. Without one, the
	// Sender is nil.
	Own(tx *postgres.Tx, route Route) (Provider, error)
	Shared(route Route) Provider
}
