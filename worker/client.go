package worker

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/kith-crm/kith/internal/app/config"
)

// Dial returns a client that connects when it is first used, so a process starts while Temporal is down.
func Dial(c config.Temporal, logger *slog.Logger) (client.Client, error) {
	options := client.Options{HostPort: c.Address, Namespace: c.Namespace, Logger: log.NewStructuredLogger(logger)}
	if c.APIKey != "" {
		options.Credentials = client.NewAPIKeyStaticCredentials(c.APIKey)
	}
	var err error
	if c.TLS || c.APIKey+c.CAFile+c.CertFile+c.KeyFile+c.ServerName != "" {
		options.ConnectionOptions.TLS, err = tlsConfig(c)
		if err != nil {
			return nil, err
		}
	}
	temporal, err := client.NewLazyClient(options)
	if err != nil {
		return nil, fmt.Errorf("KITH_TEMPORAL_ADDRESS: %w", err)
	}
	return temporal, nil
}

func tlsConfig(c config.Temporal) (*tls.Config, error) {
	settings := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: c.ServerName}
	if c.CAFile != "" {
		authority, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("KITH_TEMPORAL_TLS_CA: %w", err)
		}
		settings.RootCAs = x509.NewCertPool()
		if !settings.RootCAs.AppendCertsFromPEM(authority) {
			return nil, errors.New("KITH_TEMPORAL_TLS_CA must name a file of PEM certificates")
		}
	}
	if c.CertFile+c.KeyFile == "" {
		return settings, nil
	}
	// Read for each connection, so that a renewed certificate needs no restart.
	settings.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		certificate, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
		return &certificate, err
	}
	if _, err := settings.GetClientCertificate(nil); err != nil {
		return nil, fmt.Errorf("KITH_TEMPORAL_TLS_CERT, KITH_TEMPORAL_TLS_KEY: %w", err)
	}
	return settings, nil
}

// Ping returns a function that reports whether Temporal answers.
func Ping(temporal client.Client) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := temporal.CheckHealth(ctx, &client.CheckHealthRequest{})
		return err
	}
}
