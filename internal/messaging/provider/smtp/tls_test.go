package smtp_test

import (
	"crypto/tls"
	"io"
	"net"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/emersion/go-sasl"
	gosmtp "github.com/emersion/go-smtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/smtp"
	"github.com/kith-crm/kith/test/providertest"
)

// guarded is a session that offers one way to log in, and takes mail only afterwards.
type guarded struct {
	mechanism string
	answers   []string
	loggedIn  bool
}

func (*guarded) Reset()                                 {}
func (*guarded) Logout() error                          { return nil }
func (*guarded) Rcpt(string, *gosmtp.RcptOptions) error { return nil }
func (g *guarded) AuthMechanisms() []string             { return []string{g.mechanism} }
func (g *guarded) Auth(string) (sasl.Server, error)     { return g, nil }

func (*guarded) Data(content io.Reader) error {
	_, err := io.Copy(io.Discard, content)
	return err
}

func (g *guarded) Mail(string, *gosmtp.MailOptions) error {
	if !g.loggedIn {
		return gosmtp.ErrAuthRequired
	}
	return nil
}

// Next serves both mechanisms: PLAIN gives the name and the password at once, and LOGIN when it is asked.
func (g *guarded) Next(response []byte) (challenge []byte, done bool, err error) {
	g.answers = append(g.answers, strings.FieldsFunc(string(response), func(r rune) bool { return r == 0 })...)
	if len(g.answers) < 2 {
		return []byte([]string{"Username:", "Password:"}[len(g.answers)]), false, nil
	}
	if g.loggedIn = strings.Join(g.answers, ":") == "studio:secret"; !g.loggedIn {
		return nil, true, gosmtp.ErrAuthFailed
	}
	return nil, true, nil
}

func TestTheClientLogsInWhereTLSBeginsAtOnce(t *testing.T) {
	t.Parallel()
	certified := httptest.NewTLSServer(nil) // for its certificate
	defer certified.Close()
	for _, mechanism := range []string{"PLAIN", "LOGIN"} {
		listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: certified.TLS.Certificates})
		require.NoError(t, err)
		server := gosmtp.NewServer(gosmtp.BackendFunc(func(*gosmtp.Conn) (gosmtp.Session, error) {
			return &guarded{mechanism: mechanism}, nil
		}))
		go func() { _ = server.Serve(listener) }()
		t.Cleanup(func() { _ = server.Close() })
		send := func(password string, trusted bool) error {
			account := smtp.Account{
				URL: "smtps://studio:" + password + "@" + listener.Addr().String(), From: "a@example.org",
			}
			client, err := smtp.New(new(net.Dialer), account)
			require.NoError(t, err)
			if trusted {
				client.Trust(certified.Certificate())
			}
			return client.Send(t.Context(), providertest.Outgoing("jane@example.com"))
		}
		assert.NoError(t, send("secret", true), mechanism)
		assert.Equal(t, message.Refusal{Reason: "smtp_535", Permanent: true},
			providertest.RefusalOf(t, send("wrong", true)))
		assert.ErrorAs(t, send("secret", false), new(*tls.CertificateVerificationError))
	}
}
