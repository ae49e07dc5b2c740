package https

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strconv"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"

	"github.com/kith-crm/kith/internal/platform/telemetry"
)

// automatic gets a certificate from an ACME authority, and renews it.
type automatic struct {
	domain string
	cache  *certmagic.Cache
	magic  *certmagic.Config
	issuer *certmagic.ACMEIssuer
	log    *slog.Logger
}

func newAutomatic(c Config, folder string, log *slog.Logger) (*automatic, error) {
	roots, err := readRoots(c.ACMERoots)
	if err != nil {
		return nil, fmt.Errorf("KITH_ACME_CA: %w", err)
	}
	plain, err := net.ResolveTCPAddr("tcp", c.HTTPListen)
	if err != nil {
		return nil, fmt.Errorf("KITH_HTTP_LISTEN: %w", err)
	}
	host, port, err := net.SplitHostPort(c.HTTPSListen)
	if err != nil {
		return nil, fmt.Errorf("KITH_HTTPS_LISTEN: %w", err)
	}
	tlsPort, _ := strconv.Atoi(port) // listening on it says what is wrong with it

	a := &automatic{domain: c.Domain, log: log}
	quiet := zap.NewNop() // its lines name callers' addresses
	a.cache = certmagic.NewCache(certmagic.CacheOptions{
		Logger:           quiet,
		GetConfigForCert: func(certmagic.Certificate) (*certmagic.Config, error) { return a.magic, nil },
	})
	a.magic = certmagic.New(a.cache, certmagic.Config{
		Storage: &certmagic.FileStorage{Path: folder}, Logger: quiet, OnEvent: a.report,
		OCSP: certmagic.OCSPConfig{DisableStapling: true},
	})
	// The library finds these ports taken, and so leaves the challenges to the site's listeners.
	a.issuer = certmagic.NewACMEIssuer(a.magic, certmagic.ACMEIssuer{
		CA: c.ACMEURL, Email: c.ACMEEmail, Agreed: true, TrustedRoots: roots, Logger: quiet,
		ListenHost: host, AltHTTPPort: plain.Port, AltTLSALPNPort: tlsPort,
	})
	a.magic.Issuers = []certmagic.Issuer{a.issuer}
	return a, nil
}

// readRoots returns nil, which stands for the system's roots, if no file is named.
func readRoots(path string) (roots *x509.CertPool, err error) {
	if path == "" {
		return roots, nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if roots = x509.NewCertPool(); !roots.AppendCertsFromPEM(content) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return roots, nil
}

// keep does not wait for the authority: renewals and reminders must go on while a name's DNS is wrong.
func (a *automatic) keep(ctx context.Context) error {
	defer a.cache.Stop()
	if err := a.magic.ManageAsync(ctx, []string{a.domain}); err != nil {
		return fmt.Errorf("manage the certificate of %s: %w", a.domain, err)
	}
	<-ctx.Done()
	return nil
}

func (a *automatic) report(ctx context.Context, event string, facts map[string]any) error {
	switch {
	case event == "cert_obtained":
		a.log.Log(ctx, telemetry.LevelNotice, "HTTPS has a new certificate", "domain", a.domain)
	case event == "cert_failed" && context.Cause(ctx) == nil:
		a.log.WarnContext(ctx, "no certificate was issued, and Kith will try again; check that the name points at "+
			"this machine, and that ports 80 and 443 are open", "domain", a.domain, "error", facts["error"])
	}
	return nil
}

func (a *automatic) tlsConfig() *tls.Config { return a.magic.TLSConfig() }

func (a *automatic) challenges(next http.Handler) http.Handler {
	return a.issuer.HTTPChallengeHandler(next)
}
