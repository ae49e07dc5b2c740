// Package https serves "kith up" under a domain, with a certificate that renews itself or with the operator's own.
package https

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"golang.org/x/net/idna"
)

// Config says under which name, and with which certificate, a site is served.
type Config struct {
	Domain      string `env:"DOMAIN"`
	HTTPSListen string `env:"HTTPS_LISTEN" envDefault:":443"`
	HTTPListen  string `env:"HTTP_LISTEN" envDefault:":80"`
	// CertFile and KeyFile are the operator's own certificate. Without them one is fetched over ACME.
	CertFile  string `env:"TLS_CERT"`
	KeyFile   string `env:"TLS_KEY"`
	ACMEURL   string `env:"ACME_URL" envDefault:"https://acme-v02.api.letsencrypt.org/directory"`
	ACMEEmail string `env:"ACME_EMAIL"`
	// ACMERoots names the certificates that a private ACME server's own is checked against.
	ACMERoots string `env:"ACME_CA"`
}

var hostName = regexp.MustCompile(`^([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.)*[a-z]([a-z0-9-]{0,61}[a-z0-9])?$`)

// Site is one domain.
type Site struct {
	Config
	certificates certificates
}

// certificates is where a site's certificate comes from.
type certificates interface {
	// keep provides the certificate until ctx ends.
	keep(ctx context.Context) error
	tlsConfig() *tls.Config
	// challenges answers an authority's questions on port 80, and leaves other requests to next.
	challenges(next http.Handler) http.Handler
}

// New checks the settings. Certificates that are fetched are stored in folder.
func New(c Config, folder string, log *slog.Logger) (*Site, error) {
	given := c.Domain
	name, err := idna.Lookup.ToASCII(strings.TrimSuffix(strings.TrimPrefix(given, "https://"), "/"))
	if c.Domain = strings.TrimSuffix(name, "."); err != nil || !hostName.MatchString(c.Domain) {
		return nil, fmt.Errorf("--domain takes one name, such as kith.example.com, not %q", given)
	}
	site := &Site{Config: c}
	switch {
	case c.CertFile == "" && c.KeyFile == "":
		site.certificates, err = newAutomatic(c, folder, log)
	case c.CertFile == "" || c.KeyFile == "":
		err = errors.New("your own certificate needs both --tls-cert and --tls-key")
	default:
		site.certificates, err = newOwn(c, log)
	}
	return site, err
}

// URL returns the site's address.
func (s *Site) URL() string {
	if _, port, _ := net.SplitHostPort(s.HTTPSListen); port != "443" {
		return "https://" + net.JoinHostPort(s.Domain, port)
	}
	return "https://" + s.Domain
}

// KeepCertificate provides the certificate until ctx ends. The site's ports must be served meanwhile.
func (s *Site) KeepCertificate(ctx context.Context) error { return s.certificates.keep(ctx) }

// Encrypt makes a listener speak TLS.
func (s *Site) Encrypt(listener net.Listener) net.Listener {
	settings := s.certificates.tlsConfig()
	settings.NextProtos = append([]string{"h2", "http/1.1"}, settings.NextProtos...)
	return tls.NewListener(listener, settings)
}

// Strict tells browsers to use nothing but HTTPS here for a year.
func Strict(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Strict-Transport-Security", "max-age=31536000")
		next.ServeHTTP(w, r)
	})
}

// Plain returns the handler for port 80, which leads to the same page under baseURL. What was posted there has
// travelled in the clear, so it is refused: following it up would hide the caller's mistake.
func (s *Site) Plain(baseURL string) http.Handler {
	return s.certificates.challenges(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead || r.Header.Get("Authorization") != "" {
			http.Error(w, "Use "+baseURL, http.StatusBadRequest)
			return
		}
		page := url.URL{Path: "/" + strings.TrimPrefix(r.URL.Path, "/"), RawQuery: r.URL.RawQuery}
		http.Redirect(w, r, baseURL+page.String(), http.StatusMovedPermanently)
	}))
}
