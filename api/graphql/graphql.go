// Package graphql serves /graphql. It admits the same callers as the admin API, and calls the same
// operations under the same row-level security.
package graphql

//go:generate go tool gqlgen generate

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"runtime/debug"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/executor"
	"github.com/99designs/gqlgen/graphql/handler/extension"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/kith-crm/kith/api/graphql/generated"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/telemetry"
)

// Register adds the route.
func Register(router *rest.Router) {
	s := router.Surface(rest.Dialect{
		Name: "graphql", Description: "Customers, entitlements and segments in one query; introspect it for the schema",
		Prefixes: []string{"/graphql"}, ErrorBody: errorBody, NamesOrganisation: true,
	})
	exec := executor.New(generated.NewExecutableSchema(generated.Config{
		Resolvers: resolvers{router.App}, Complexity: costs(),
	}))
	exec.SetParserTokenLimit(maxTokens)
	exec.Use(extension.Introspection{})
	exec.Use(shapeLimit{})
	exec.Use(extension.FixedComplexityLimit(maxCost))
	exec.SetErrorPresenter(func(ctx context.Context, err error) *gqlerror.Error { return present(ctx, router, err) })
	exec.SetRecoverFunc(func(ctx context.Context, recovered any) error {
		router.App.Log.ErrorContext(ctx, telemetry.Panic(recovered), "stack", string(debug.Stack()))
		return fault.From(nil)
	})

	rest.Handle(s, rest.Route{
		ID:      "graphql",
		Method:  http.MethodPost,
		Path:    "/graphql",
		Roles:   actor.Desk,
		Summary: "Run a GraphQL query or mutation",
	}, func(ctx context.Context, in *rest.Request[request]) (*rest.Response[response], error) {
		return run(ctx, exec, in.Body)
	})
}

type request struct {
	Query         string          `json:"query" example:"{ customers(first: 10) { nodes { fullName wallet { balance } } } }"`
	OperationName string          `json:"operationName,omitempty"`
	Variables     json.RawMessage `json:"variables,omitempty"`
}

type response struct {
	Data   json.RawMessage `json:"data,omitempty"`
	Errors []failure       `json:"errors,omitempty"`
}

type failure struct {
	Message    string              `json:"message"`
	Path       any                 `json:"path,omitempty"`
	Locations  []gqlerror.Location `json:"locations,omitempty"`
	Extensions map[string]any      `json:"extensions,omitempty" doc:"code is as in the other dialects"`
}

func errorBody(_ int, refusal *fault.Error) any {
	return response{Errors: []failure{{Message: refusal.Message, Extensions: map[string]any{"code": refusal.Kind}}}}
}

func run(ctx context.Context, exec *executor.Executor, r request) (*rest.Response[response], error) {
	params := &graphql.RawParams{Query: r.Query, OperationName: r.OperationName}
	decoder := json.NewDecoder(bytes.NewReader(r.Variables))
	decoder.UseNumber() // amounts must not pass through a float
	if len(r.Variables) > 0 && decoder.Decode(&params.Variables) != nil {
		return nil, fault.Field("variables", "variables must be an object")
	}
	ctx = graphql.StartOperationTrace(ctx)
	result := new(graphql.Response)
	giveBack, err := validating.Take(ctx, 1, validationPatience)
	if err != nil {
		return nil, err
	}
	operation, refusals := func() (*graphql.OperationContext, gqlerror.List) {
		defer giveBack()
		return exec.CreateOperationContext(ctx, params)
	}()
	if refusals != nil {
		result.Errors = refusals[:min(len(refusals), maxRefusals)]
	} else {
		next, ctx := exec.DispatchOperation(ctx, operation)
		result = next(ctx)
	}
	answer := response{Data: result.Data}
	for _, e := range result.Errors {
		f := failure{Message: e.Message, Locations: e.Locations, Extensions: e.Extensions}
		if len(e.Path) > 0 {
			f.Path = e.Path
		}
		answer.Errors = append(answer.Errors, f)
	}
	return rest.Respond(answer), nil
}

// present gives a resolver's error the message that the admin API would. gqlgen's own errors have no cause.
func present(ctx context.Context, router *rest.Router, err error) *gqlerror.Error {
	presented := graphql.DefaultErrorPresenter(ctx, err)
	cause := errors.Unwrap(presented)
	if cause == nil {
		return presented
	}
	field := graphql.GetFieldContext(ctx)
	inArguments := field == nil || field.Args == nil && len(field.Field.Arguments) > 0
	if inArguments && fault.Has(cause, fault.Internal) {
		cause = fault.New(fault.Invalid, "%s", cause) // an argument that does not fit its scalar
	}
	_, refusal := router.Judge(ctx, cause)
	presented.Message, presented.Extensions = refusal.Message, map[string]any{"code": refusal.Kind}
	return presented
}
