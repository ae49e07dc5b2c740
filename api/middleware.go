package api

import (
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/gin-gonic/gin"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/telemetry"
)

const (
	requestIDHeader = "X-Request-Id"
	maxUserAgent    = 400
)

// observe gives a request its ID and origin, and logs it. The line names the route's pattern, because
// paths and query strings can hold tokens and personal data.
func observe(router *rest.Router) gin.HandlerFunc {
	return func(c *gin.Context) {
		started := time.Now()
		// A caller's own ID is kept only if it is a UUID, which cannot smuggle anything into the log.
		id, err := uuid.Parse(c.GetHeader(requestIDHeader))
		if err != nil {
			id = uuid.New()
		}
		ip, _ := netip.ParseAddr(c.ClientIP())
		agent := c.Request.UserAgent()
		agent = strings.ToValidUTF8(agent[:min(len(agent), maxUserAgent)], "")
		ctx := telemetry.WithRequestID(c.Request.Context(), id.String())
		c.Request = c.Request.WithContext(actor.WithOrigin(ctx, actor.Origin{IP: ip.Unmap(), UserAgent: agent}))
		c.Header(requestIDHeader, id.String())
		c.Header("Cache-Control", "no-store")
		c.Header("X-Content-Type-Options", "nosniff")

		c.Next()

		level, method := slog.LevelInfo, c.Request.Method
		switch c.FullPath() {
		case "/healthz", "/readyz":
			level = slog.LevelDebug
		case "":
			method = "" // unmatched, so it could be any text
		}
		took := time.Since(started)
		router.App.Metrics.Request(method, c.FullPath(), c.Writer.Status(), took)
		router.App.Log.LogAttrs(c.Request.Context(), level, "request", slog.String("method", method),
			slog.String("route", c.FullPath()),
			slog.Int("status", c.Writer.Status()), slog.Float64("ms", float64(took.Microseconds())/1000))
	}
}

// queueForDatabase limits how many requests use the database at a time, and for how long.
func queueForDatabase(c config.Config) gin.HandlerFunc {
	share, limits := postgres.NewShare(c.RequestConnections), postgres.RequestLimits(c.RequestWait, c.StatementTimeout)
	return func(c *gin.Context) {
		c.Request = c.Request.WithContext(limits.Impose(share.Confine(c.Request.Context())))
	}
}

func recoverPanic(router *rest.Router) gin.HandlerFunc {
	return func(c *gin.Context) {
		defer func() {
			recovered := recover()
			if recovered == nil {
				return
			}
			if recovered == http.ErrAbortHandler { //nolint:errorlint // a panic's value, not a wrapped error
				panic(recovered)
			}
			router.App.Log.ErrorContext(c.Request.Context(), telemetry.Panic(recovered), "stack", string(debug.Stack()))
			router.Refuse(c, http.StatusInternalServerError, fault.From(nil))
		}()
		c.Next()
	}
}

// refuseBinaryURL stops what PostgreSQL cannot take as text, and queries that net/url would read in part.
func refuseBinaryURL(router *rest.Router) gin.HandlerFunc {
	return func(c *gin.Context) {
		if !isText(c.Request.URL) {
			router.Refuse(c, http.StatusBadRequest,
				fault.New(fault.Malformed, "The URL must be percent-encoded UTF-8 without NUL characters"))
		}
	}
}

func isText(u *url.URL) bool {
	query, err := url.QueryUnescape(u.RawQuery)
	if err != nil || strings.Contains(u.RawQuery, ";") {
		return false
	}
	whole := u.Path + query
	return utf8.ValidString(whole) && !strings.ContainsRune(whole, 0)
}

// protectNames keeps a wrong method on a path such as /api/v1/customers/profile from reaching the admin
// API, which would take "profile" for an ID.
func protectNames(router *rest.Router) gin.HandlerFunc {
	methods := sync.OnceValue(func() map[string][]string {
		byPath := map[string][]string{}
		for _, route := range router.Engine.Routes() {
			if strings.HasPrefix(route.Path, "/api/v1/") && !strings.Contains(route.Path, ":") {
				byPath[route.Path] = append(byPath[route.Path], route.Method)
			}
		}
		return byPath
	})
	return func(c *gin.Context) {
		if allowed := methods()[c.Request.URL.Path]; allowed != nil && !slices.Contains(allowed, c.Request.Method) {
			c.Header("Allow", strings.Join(allowed, ", "))
			refuseMethod(router, c)
		}
	}
}

func refuseMethod(router *rest.Router, c *gin.Context) {
	router.Refuse(c, http.StatusMethodNotAllowed,
		fault.New(fault.Malformed, "This route does not take %s", c.Request.Method))
}

// unescapeParameters lets a caller's own ID hold a slash, as %2F. Gin would also read a + as a space.
func unescapeParameters(c *gin.Context) {
	if c.Request.URL.RawPath == "" {
		return
	}
	for i := range c.Params {
		c.Params[i].Value, _ = url.PathUnescape(c.Params[i].Value) // the server has parsed it once
	}
}
