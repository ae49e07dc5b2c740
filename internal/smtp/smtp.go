// Package smtp sends email through a mail server.
package smtp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/url"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"

	"github.com/kith-crm/kith/internal/contact"
	"github.com/kith-crm/kith/internal/message"
)

// Sender is a message.Sender for one mail server.
type Sender struct {
	host, from string
	options    []mail.Option
	dial       mail.DialContextFunc
}

// New reads a URL of the form smtp://user:password@host:587, which requires STARTTLS; smtps:// for
// TLS from the start; or smtp+plain:// for no encryption. A loopback server is spoken to in plain text.
func New(serverURL, from string) (*Sender, error) {
	u, err := url.Parse(serverURL)
	if err != nil || u.Hostname() == "" {
		return nil, errors.New("the SMTP URL must look like smtp://user:password@host:587")
	}
	if from, err = contact.ParseEmail(from); err != nil || from == "" {
		return nil, errors.New("the SMTP sender must be an email address")
	}
	s := &Sender{host: u.Hostname(), from: from, dial: new(net.Dialer).DialContext}
	port, auth := 587, mail.SMTPAuthAutoDiscover
	local := s.host == "localhost" || net.ParseIP(s.host).IsLoopback()
	switch {
	case u.Scheme == "smtps":
		port, s.options = 465, []mail.Option{mail.WithSSL()}
		s.dial = new(tls.Dialer).DialContext
	case u.Scheme == "smtp+plain", u.Scheme == "smtp" && local:
		auth, s.options = mail.SMTPAuthPlainNoEnc, []mail.Option{mail.WithTLSPolicy(mail.NoTLS)}
	case u.Scheme == "smtp":
		s.options = []mail.Option{mail.WithTLSPolicy(mail.TLSMandatory)}
	default:
		return nil, errors.New("the SMTP URL must start with smtp://, smtps:// or smtp+plain://")
	}
	if given, err := strconv.Atoi(u.Port()); err == nil {
		port = given
	}
	s.options = append(s.options, mail.WithPort(port))
	if password, ok := u.User.Password(); ok {
		s.options = append(s.options, mail.WithSMTPAuth(auth), mail.WithUsername(u.User.Username()), mail.WithPassword(password))
	}
	return s, nil
}

// Send implements message.Sender.
func (s *Sender) Send(ctx context.Context, out message.Outgoing) error {
	m := mail.NewMsg(mail.WithNoDefaultUserAgent())
	m.FromMailAddress(&netmail.Address{Name: out.From, Address: s.from})
	if m.To(out.To) != nil {
		return &message.Refusal{Reason: "invalid_address", Permanent: true}
	}
	// A fixed Message-ID lets the receiver recognise a repeat.
	_, domain, _ := strings.Cut(s.from, "@")
	m.SetMessageIDWithValue(out.ID.String() + "@" + domain)
	m.Subject(out.Subject)
	m.SetBodyString(mail.TypeTextPlain, out.Text)

	// The library watches its context only while dialling, so the connection is closed from here.
	closeWithContext := mail.WithDialContextFunc(func(dialCtx context.Context, network, address string) (net.Conn, error) {
		conn, err := s.dial(dialCtx, network, address)
		if err == nil {
			context.AfterFunc(ctx, func() { _ = conn.Close() })
		}
		return conn, err
	})
	client, err := mail.NewClient(s.host, append([]mail.Option{closeWithContext}, s.options...)...)
	if err != nil {
		return &message.Refusal{Reason: "smtp_settings", Permanent: true}
	}
	err = client.DialAndSendWithContext(ctx, m)
	if m.IsDelivered() {
		return nil // whatever happened while hanging up
	}
	if refused, ok := errors.AsType[*mail.SendError](err); ok && refused.ErrorCode() != 0 {
		return &message.Refusal{Reason: message.Reason(fmt.Sprintf("smtp_%d", refused.ErrorCode())), Permanent: refused.ErrorCode() >= 500}
	}
	return err
}
