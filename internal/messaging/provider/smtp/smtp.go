// Package smtp sends email through a mail server.
package smtp

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/textproto"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/egress"
)

// Account is a login at a mail server.
type Account struct {
	// URL has the form smtp://user:password@host:587, which requires STARTTLS; smtps:// for TLS from the
	// start; or smtp+plain:// for no encryption. A loopback server is spoken to in plain text.
	URL  string `json:"url" env:"URL"`
	From string `json:"from" env:"FROM"`
}

// Dialer opens connections: a net.Dialer for the operator's server, an egress.Guard for anyone else's.
type Dialer interface {
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
}

// Sender is a message.Sender for one mail server.
type Sender struct {
	host, from string
	options    []mail.Option
	dialer     Dialer
	// implicitTLS is set for a server that speaks TLS from the start.
	implicitTLS *tls.Config
}

// overTLS lists the ways to log in on an encrypted connection, the best first. The library finds them by itself only
// if it has encrypted the connection itself, which with Kith's dialer it has not.
var overTLS = []mail.SMTPAuthType{
	mail.SMTPAuthSCRAMSHA256, mail.SMTPAuthSCRAMSHA1, mail.SMTPAuthPlain, mail.SMTPAuthLogin, mail.SMTPAuthCramMD5,
}

// New checks an account, without connecting.
func New(dialer Dialer, account Account) (*Sender, error) {
	u, err := url.Parse(account.URL)
	if err != nil || u.Hostname() == "" {
		return nil, fault.Field("url", "url must look like smtp://user:password@host:587")
	}
	s := &Sender{host: u.Hostname(), dialer: dialer}
	s.from, err = contact.ParseSender(account.From)
	if err != nil {
		return nil, err
	}
	port, auth := 587, mail.WithSMTPAuth(mail.SMTPAuthAutoDiscover)
	local := s.host == "localhost" || net.ParseIP(s.host).IsLoopback()
	switch {
	case u.Scheme == "smtps":
		port, auth = 465, mail.WithOpportunisticSMTPAuth(overTLS...)
		s.options, s.implicitTLS = []mail.Option{mail.WithSSL()}, &tls.Config{ServerName: s.host}
	case u.Scheme == "smtp+plain", u.Scheme == "smtp" && local:
		auth = mail.WithOpportunisticSMTPAuth(mail.SMTPAuthPlainNoEnc, mail.SMTPAuthLoginNoEnc)
		s.options = []mail.Option{mail.WithTLSPolicy(mail.NoTLS)}
	case u.Scheme == "smtp":
		s.options = []mail.Option{mail.WithTLSPolicy(mail.TLSMandatory)}
	default:
		return nil, fault.Field("url", "url must start with smtp://, smtps:// or smtp+plain://")
	}
	if given, err := strconv.Atoi(u.Port()); err == nil {
		port = given
	}
	s.options = append(s.options, mail.WithPort(port))
	if password, ok := u.User.Password(); ok {
		s.options = append(s.options, auth, mail.WithUsername(u.User.Username()), mail.WithPassword(password))
	}
	return s, nil
}

// Send implements message.Sender.
func (s *Sender) Send(ctx context.Context, out message.Outgoing) error {
	m := mail.NewMsg(mail.WithNoDefaultUserAgent())
	m.FromMailAddress(&netmail.Address{Name: out.From, Address: s.from})
	if m.To(out.To) != nil || out.ReplyTo != "" && m.ReplyTo(out.ReplyTo) != nil {
		return &message.Refusal{Reason: "invalid_address", Permanent: true}
	}
	// A fixed Message-ID lets the receiver recognise a repeat.
	_, domain, _ := strings.Cut(s.from, "@")
	m.SetMessageIDWithValue(out.ID.String() + "@" + domain)
	for name, value := range out.Headers() {
		m.SetGenHeaderPreformatted(mail.Header(name), value)
	}
	m.Subject(out.Subject)
	m.SetBodyString(mail.TypeTextPlain, out.Text)
	if out.HTML != "" {
		m.AddAlternativeString(mail.TypeTextHTML, out.HTML)
	}
	for _, file := range out.Files {
		contentType := mail.WithFileContentType(mail.ContentType(file.ContentType))
		m.AttachReadSeeker(file.Name, bytes.NewReader(file.Content), contentType)
	}

	// The library watches its context only while dialling, so the connection is closed from here.
	dial := func(dialCtx context.Context, network, address string) (net.Conn, error) {
		conn, err := s.dialer.DialContext(dialCtx, network, address)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { _ = conn.Close() })
		if s.implicitTLS != nil {
			return tls.Client(conn, s.implicitTLS), nil
		}
		return conn, nil
	}
	client, err := mail.NewClient(s.host, append([]mail.Option{mail.WithDialContextFunc(dial)}, s.options...)...)
	if err != nil {
		return &message.Refusal{Reason: "provider_settings", Permanent: true}
	}
	err = client.DialAndSendWithContext(ctx, m)
	if m.IsDelivered() {
		return nil // whatever happened while hanging up
	}
	return classify(err)
}

// unknownRecipient tells a dead mailbox from a server that refuses the sender, which uses the same codes.
var unknownRecipient = regexp.MustCompile(
	`(?i)\b5\.(1\.([1236]|10)|2\.1)\b|user unknown|unknown user|no such (user|mailbox)|mailbox (unavailable|not found)`)

func classify(err error) error {
	if errors.Is(err, egress.ErrForbidden) {
		return &message.Refusal{Reason: "private_address", Permanent: true}
	}
	refused, ok := errors.AsType[*mail.SendError](err)
	if login, isReply := errors.AsType[*textproto.Error](err); !ok && isReply { // at the greeting or the login
		return refusalFor(login.Code)
	}
	if !ok || refused.ErrorCode() == 0 {
		return err
	}
	refusal := refusalFor(refused.ErrorCode())
	if refusal.Permanent && refused.Reason == mail.ErrSMTPRcptTo && unknownRecipient.MatchString(err.Error()) {
		refusal.Means = message.Bounced
	}
	return refusal
}

func refusalFor(code int) *message.Refusal {
	return &message.Refusal{Reason: message.Reason(fmt.Sprintf("smtp_%d", code)), Permanent: code >= 500}
}
