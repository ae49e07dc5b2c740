package https

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/kith-crm/kith/internal/base/clock"
)

// rereadEvery is how soon a certificate that the operator has renewed is in use.
const rereadEvery = time.Minute

// own serves the operator's certificate from its files.
type own struct {
	Config
	current atomic.Pointer[tls.Certificate]
	log     *slog.Logger
}

func newOwn(c Config, log *slog.Logger) (*own, error) {
	o := &own{Config: c, log: log}
	return o, o.read()
}

func (o *own) read() error {
	certificate, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
	if err != nil {
		return fmt.Errorf("--tls-cert and --tls-key must name a certificate and its key, in PEM: %w", err)
	}
	if err := certificate.Leaf.VerifyHostname(o.Domain); err != nil {
		return fmt.Errorf("%s does not fit --domain: %w", o.CertFile, err)
	}
	o.current.Store(&certificate)
	return nil
}

// keep goes on with the last good certificate while the files are being replaced, or are wrong.
func (o *own) keep(ctx context.Context) error {
	const warnAhead = 14 * 24 * time.Hour
	var warnedAt time.Time
	for {
		now, err := new(clock.Clock).Now(), o.read()
		if until := o.current.Load().Leaf.NotAfter; err == nil && until.Sub(now) < warnAhead {
			err = fmt.Errorf("it is valid until %s", until.Format(time.DateOnly))
		}
		if err != nil && now.Sub(warnedAt) > 24*time.Hour {
			warnedAt = now
			o.log.WarnContext(ctx, "the certificate needs attention", "file", o.CertFile, "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(rereadEvery):
		}
	}
}

func (o *own) tlsConfig() *tls.Config {
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return o.current.Load(), nil },
	}
}

func (*own) challenges(next http.Handler) http.Handler { return next }
