package kithtest

import (
	"encoding/base64"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"net/textproto"
	"strings"
	"sync"
	"testing"

	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/messaging/message"
)

// SMTP is a mail server on loopback.
type SMTP struct {
	// Settings make an installation send its mail here.
	Settings []string

	mu       sync.Mutex
	mails    []Mail
	refusals map[string]int
	refused  map[string]int
}

// Mail is a message that the server accepted.
type Mail struct {
	To     string
	Header mail.Header
	Text   string
	HTML   string
	Files  []message.File
}

// NewSMTP starts a mail server.
func NewSMTP(t testing.TB) *SMTP {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s := &SMTP{
		Settings: []string{"KITH_SMTP_URL=smtp://" + listener.Addr().String(), "KITH_SMTP_FROM=studio@example.org"},
		refusals: map[string]int{}, refused: map[string]int{},
	}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) {
		return &smtpSession{server: s}, nil
	}))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return s
}

// Refuse makes the server answer mail for an address with an SMTP code and a text that quotes the
// address. The code 0 accepts it again.
func (s *SMTP) Refuse(to string, code int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusals[to] = code
}

// Refused returns how often mail for an address was refused.
func (s *SMTP) Refused(to string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.refused[to]
}

// Mails returns what was accepted for an address, oldest first.
func (s *SMTP) Mails(to string) (mails []Mail) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range s.mails {
		if m.To == to {
			mails = append(mails, m)
		}
	}
	return mails
}

// Await returns the nth mail to an address, counting from 1.
func (s *SMTP) Await(t testing.TB, to string, nth int) Mail {
	t.Helper()
	Eventually(t, "a mail", func() bool { return len(s.Mails(to)) >= nth })
	return s.Mails(to)[nth-1]
}

type smtpSession struct {
	server *SMTP
	to     string
}

func (*smtpSession) Reset()                               {}
func (*smtpSession) Logout() error                        { return nil }
func (*smtpSession) Mail(string, *smtp.MailOptions) error { return nil }

func (s *smtpSession) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if code := s.server.refusals[to]; code != 0 {
		s.server.refused[to]++
		return &smtp.SMTPError{Code: code, Message: "<" + to + ">: mailbox unavailable"}
	}
	s.to = to
	return nil
}

func (s *smtpSession) Data(data io.Reader) error {
	received, err := mail.ReadMessage(data)
	if err != nil {
		return err
	}
	m := Mail{To: s.to, Header: received.Header}
	if err := m.read(textproto.MIMEHeader(received.Header), received.Body); err != nil {
		return err
	}
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	s.server.mails = append(s.server.mails, m)
	return nil
}

// read takes in a body, with all its parts.
func (m *Mail) read(header textproto.MIMEHeader, body io.Reader) error {
	mediaType, parameters, err := mime.ParseMediaType(header.Get("Content-Type"))
	if err != nil {
		return err
	}
	if strings.HasPrefix(mediaType, "multipart/") {
		return m.readParts(multipart.NewReader(body, parameters["boundary"]))
	}
	switch strings.ToLower(header.Get("Content-Transfer-Encoding")) {
	case "quoted-printable":
		body = quotedprintable.NewReader(body)
	case "base64":
		body = base64.NewDecoder(base64.StdEncoding, body)
	}
	content, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	switch {
	case parameters["name"] != "":
		m.Files = append(m.Files, message.File{Name: parameters["name"], ContentType: mediaType, Content: content})
	case mediaType == "text/html":
		m.HTML = string(content)
	default:
		m.Text = string(content)
	}
	return nil
}

func (m *Mail) readParts(parts *multipart.Reader) error {
	for {
		part, err := parts.NextRawPart()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := m.read(part.Header, part); err != nil {
			return err
		}
	}
}
