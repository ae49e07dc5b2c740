// Package rest is what the JSON APIs share: typed routes that document themselves in OpenAPI,
// authentication, and errors in each dialect's own shape.
package rest

import (
	"cmp"
	"context"
	"net/http"
	"reflect"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humagin"
	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
)

// MaxBody is the limit on a request's body, unless its route sets another.
const MaxBody = 1 << 20

const (
	dialectKey   = "dialect"
	schemaPrefix = "#/components/schemas/"
)

// Router holds the routes of all dialects, and their one OpenAPI document.
type Router struct {
	App    *app.App
	Engine *gin.Engine

	api      huma.API
	dialects []*Dialect
}

// NewRouter returns a router that adds its routes to engine.
func NewRouter(a *app.App, engine *gin.Engine) *Router {
	config := huma.Config{
		OpenAPI: &huma.OpenAPI{
			Info: &huma.Info{
				Title: "Kith", Version: "1", Description: "The customer system for studios, salons and clubs.",
				License: &huma.License{Name: "Apache-2.0", Identifier: "Apache-2.0"},
			},
			Servers: []*huma.Server{{URL: a.Config.BaseURL}},
			Components: &huma.Components{
				Schemas: huma.NewMapRegistry(schemaPrefix, schemaName),
				SecuritySchemes: map[string]*huma.SecurityScheme{
					"bearer": {Type: "http", Scheme: "bearer", Description: "An access token or an API key"},
				},
			},
		},
		Formats: map[string]huma.Format{"application/json": jsonFormat, "json": jsonFormat},
	}
	config.AllowAdditionalPropertiesByDefault = true
	return &Router{App: a, Engine: engine, api: humagin.New(engine, config)}
}

// OpenAPI returns the document that describes the routes added so far.
func (r *Router) OpenAPI() *huma.OpenAPI { return r.api.OpenAPI() }

// Surface is a dialect's part of the router.
type Surface struct {
	*Router
	dialect *Dialect
}

// Surface adds a dialect.
func (r *Router) Surface(dialect Dialect) Surface {
	r.dialects = append(r.dialects, &dialect)
	r.OpenAPI().Tags = append(r.OpenAPI().Tags, &huma.Tag{Name: dialect.Name, Description: dialect.Description})
	return Surface{r, &dialect}
}

// Openness says how a route works without a login.
type Openness int

const (
	// InOrganisation routes are open to anyone who names an organisation with ?o=, and run as its system.
	InOrganisation Openness = iota + 1
	// SelfAuthenticating routes get no actor. What they are given proves itself, like a link's token.
	SelfAuthenticating
)

// Route describes one operation. It has either Roles or Open.
type Route struct {
	ID, Method, Path, Summary string

	Roles actor.Roles
	Open  Openness
	// Limit is counted per caller. Open routes that have none share one per network.
	Limit Limit
	// Status is the status of a success, if that is not 200 or 204. Also lists other statuses of success.
	Status int
	Also   []int
	// MaxBody replaces the default limit on the body.
	MaxBody int64
	// Streams documents that the body is a file, which the input reads through a Stream.
	Streams bool
	// Downloads documents an answer that is streamed as a Download.
	Downloads bool
	// Parameters documents those that the input type does not declare.
	Parameters []*huma.Param
	// Answer documents the body of a success, if the output's own type says less about it.
	Answer reflect.Type

	// tooLarge replaces the usual refusal of a body beyond MaxBody.
	tooLarge *fault.Error
	// presumes marks a Glance.
	presumes bool
}

// Limit is a rate limit, shared by the routes that give it the same Action.
type Limit struct {
	Action string // in the plural, as in "Too many profile updates"
	Rate   ratelimit.Rate
}

// Request is the input of a route that takes a body and nothing else.
type Request[T any] struct{ Body T }

// Response is the output of a route.
type Response[T any] struct{ Body T }

// Respond returns a body.
func Respond[T any](body T) *Response[T] { return &Response[T]{Body: body} }

// StatusResponse is the output of a route that has several statuses of success.
type StatusResponse[T any] struct {
	Status int
	Body   T
}

// None is the input or output of a route that has none.
type None struct{}

// Handle adds a route.
func Handle[I, O any](s Surface, route Route, handler func(context.Context, *I) (*O, error)) {
	if (len(route.Roles) == 0) == (route.Open == 0) {
		panic("route " + route.ID + " needs either Roles or Open")
	}
	if route.MaxBody == 0 {
		route.MaxBody = MaxBody
	}
	huma.Register(s.api, s.operation(route), func(ctx context.Context, in *I) (*O, error) {
		out, err := handler(ctx, in)
		if err != nil {
			return nil, s.fail(ctx, err)
		}
		return out, nil
	})
	s.document(route)
}

// Transact adds a route whose handler runs in one transaction as the caller.
func Transact[I, O any](s Surface, route Route, handler func(*postgres.Tx, *I) (*O, error)) {
	Handle(s, route, func(ctx context.Context, in *I) (*O, error) {
		return postgres.Get(ctx, s.App.DB, func(tx *postgres.Tx) (*O, error) { return handler(tx, in) })
	})
}

// guard runs before a route's input is read.
func (s Surface) guard(route Route) func(huma.Context, func(huma.Context)) {
	admit := s.admit
	if route.presumes {
		admit = s.presume
	}
	return func(hc huma.Context, next func(huma.Context)) {
		c := humagin.Unwrap(hc)
		ctx, err := admit(c.Request, route)
		c.Request = c.Request.WithContext(ctx)
		if err != nil {
			s.write(c, s.fail(ctx, err))
			return
		}
		if c.Request.ContentLength > route.MaxBody {
			s.write(c, s.fail(ctx, cmp.Or(route.tooLarge, tooLarge(route.MaxBody))))
			return
		}
		c.Request.Body = http.MaxBytesReader(c.Writer, c.Request.Body, route.MaxBody+1)
		next(hc)
	}
}

func tooLarge(limit int64) *fault.Error {
	return fault.New(fault.TooLarge, "The request body is larger than the limit of %d bytes", limit)
}
