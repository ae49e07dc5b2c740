// Package loyalty serves the loyalty API under /v1: profiles and their schema, enrolment, check-ins and
// challenges, for a server that holds an API key.
package loyalty

import (
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/fault"
)

type handlers struct{ *app.App }

// Register adds the routes.
func Register(router *rest.Router) {
	s := router.Surface(rest.Dialect{
		Name:               "loyalty",
		Description:        "Profiles, check-ins and challenges of a loyalty programme",
		Prefixes:           []string{"/v1/"},
		ErrorBody:          errorBody,
		NamesOrganisation:  true,
		OrganisationHeader: "X-Monterosa-Org-ID",
	})
	schemaRoutes(s)
	handlers{router.App}.profileRoutes(s)
	userRoutes(s)
}

type envelope[T any] struct {
	Success bool `json:"success"`
	Data    T    `json:"data"`
}

type reply[T any] = rest.Response[envelope[T]]

func succeed[T any](data T, err error) (*reply[T], error) {
	return rest.Respond(envelope[T]{Success: true, Data: data}), err
}

type failure struct {
	Success bool `json:"success"`
	Error   struct {
		Message string `json:"message"`
	} `json:"error"`
}

func errorBody(_ int, refusal *fault.Error) any {
	var f failure
	f.Error.Message = refusal.Message
	return f
}
