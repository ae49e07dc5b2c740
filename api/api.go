// Package api serves every HTTP surface. A handler decodes, calls one operation of internal/, and encodes.
package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	stdlog "log"
	"net"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/api/admin"
	"github.com/kith-crm/kith/api/auth"
	"github.com/kith-crm/kith/api/customer"
	"github.com/kith-crm/kith/api/graphql"
	"github.com/kith-crm/kith/api/hooks"
	"github.com/kith-crm/kith/api/links"
	"github.com/kith-crm/kith/api/loyalty"
	"github.com/kith-crm/kith/api/mobile"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/fault"
)

// drainTimeout is how long running requests get to finish at shutdown.
const drainTimeout = 20 * time.Second

func init() { gin.SetMode(gin.ReleaseMode) }

// Handler returns all routes. pingTemporal is used by /readyz only: no request depends on Temporal.
func Handler(a *app.App, pingTemporal func(context.Context) error) (http.Handler, error) {
	engine := gin.New()
	engine.HandleMethodNotAllowed = true
	engine.UseRawPath, engine.UnescapePathValues = true, false
	engine.RemoteIPHeaders = []string{"X-Forwarded-For"}
	var proxies []string
	for _, network := range a.Config.TrustedProxies {
		proxies = append(proxies, network.String())
	}
	if err := engine.SetTrustedProxies(proxies); err != nil {
		return nil, fmt.Errorf("KITH_TRUSTED_PROXIES: %w", err)
	}

	router := rest.NewRouter(a, engine)
	engine.Use(
		observe(router),
		queueForDatabase(a.Config),
		recoverPanic(router),
		refuseBinaryURL(router),
		protectNames(router),
		unescapeParameters,
	)
	engine.NoRoute(func(c *gin.Context) {
		router.Refuse(c, http.StatusNotFound, fault.New(fault.NotFound, "There is no such route"))
	})
	engine.NoMethod(func(c *gin.Context) { refuseMethod(router, c) })

	auth.Register(router)
	customer.Register(router)
	mobile.Register(router)
	admin.Register(router)
	loyalty.Register(router)
	graphql.Register(router)
	links.Register(router)
	hooks.Register(router)
	web.Register(router)
	registerHealth(engine, a, pingTemporal)

	document, err := router.Document()
	if err != nil {
		return nil, fmt.Errorf("write the OpenAPI document: %w", err)
	}
	engine.GET("/openapi.json", func(c *gin.Context) { c.Data(http.StatusOK, "application/json", document) })
	return engine, nil
}

// Serve answers requests until ctx ends, and then lets the running ones finish.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: stdlog.New(io.Discard, "", 0), // its lines name callers' addresses
	}
	drained := make(chan error, 1)
	stop := context.AfterFunc(ctx, func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
		defer cancel()
		drained <- errors.Join(server.Shutdown(ctx), server.Close())
	})
	defer stop()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return <-drained
}
