package rest

import (
	"context"
	"errors"
	"net/http"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// A presumption is a request that goes ahead as the customer whom its token names.
type presumption struct {
	*postgres.Witness
	// admit admits it in the usual way after all.
	admit func() (context.Context, error)
}

type presumptionKey struct{}

// Glance adds a route for customers whose handler does nothing but read with DB.Fetch. The check of the session
// travels with that read, and no answer leaves before it has passed.
func Glance[O any](s Surface, route Route, handler func(context.Context) (*O, error)) {
	route.Roles, route.presumes = actor.Customers, true
	Handle(s, route, func(ctx context.Context, _ *None) (*O, error) {
		out, err := handler(ctx)
		p, presumed := ctx.Value(presumptionKey{}).(presumption)
		if !presumed || p.Confirmed || err != nil && !errors.Is(err, postgres.ErrRefuted) {
			return out, err
		}
		if ctx, err = p.admit(); err != nil {
			return nil, err
		}
		return handler(ctx)
	})
}

// presume is admit for a Glance. It leaves all but the plain case to admit.
func (s Surface) presume(request *http.Request, route Route) (context.Context, error) {
	who, witness, err := session.Presume(s.App.DB, bearerToken(request))
	named := request.URL.Query().Get("o")
	if err != nil || named != "" && named != who.OrgID.String() || route.Limit.Action != "" ||
		clock.IsSandbox(who.OrgID) {
		return s.admit(request, route)
	}
	p := presumption{witness, func() (context.Context, error) { return s.admit(request, route) }}
	return context.WithValue(witness.Attend(actor.With(request.Context(), who)), presumptionKey{}, p), nil
}
