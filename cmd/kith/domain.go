package main

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/api"
	"github.com/kith-crm/kith/internal/app/https"
	"github.com/kith-crm/kith/internal/app/stack"
)

// A domain is the part of "kith up" that leaves loopback.
type domain struct {
	*https.Site
	secure, plain net.Listener
}

// openDomain takes the ports, so that a mistake shows before the servers start.
func openDomain(ctx context.Context, c https.Config, folder *stack.Folder, log *slog.Logger) (*domain, error) {
	site, err := https.New(c, filepath.Join(folder.Path, "certificates"), log)
	if err != nil {
		return nil, err
	}
	d := &domain{Site: site}
	if d.secure, err = listen(ctx, c.HTTPSListen, "KITH_HTTPS_LISTEN"); err != nil {
		return nil, err
	}
	if d.plain, err = listen(ctx, c.HTTPListen, "KITH_HTTP_LISTEN"); err != nil {
		_ = d.secure.Close()
		return nil, err
	}
	return d, nil
}

func (d *domain) close() {
	_ = d.secure.Close()
	_ = d.plain.Close()
}

// serve returns the door for both ports.
func (d *domain) serve(baseURL string) door {
	return func(ctx context.Context, handler http.Handler) error {
		group, ctx := errgroup.WithContext(ctx)
		group.Go(func() error { return api.Serve(ctx, d.Encrypt(d.secure), https.Strict(handler)) })
		group.Go(func() error { return api.Serve(ctx, d.plain, d.Plain(baseURL)) })
		group.Go(func() error { return d.KeepCertificate(ctx) })
		return group.Wait()
	}
}
