// Package hooks takes the calls of outside providers. Each proves itself, usually by a signature over
// its exact bytes, and each is safe to repeat.
package hooks

import (
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app"
)

type handlers struct{ *app.App }

// Register adds the routes.
func Register(router *rest.Router) {
	s := router.Surface(rest.Dialect{
		Name: "hooks", Description: "Calls from providers", Prefixes: []string{"/hooks"}, ErrorBody: rest.ProblemBody,
	})
	h := handlers{router.App}
	h.messageRoutes(s)
	h.stripeRoutes(s)
}

// limit is counted per network. A provider reports on a campaign far faster than any person calls.
func (h handlers) limit() rest.Limit {
	return rest.Limit{Action: "callbacks", Rate: h.Config.Rates.Machines}
}
