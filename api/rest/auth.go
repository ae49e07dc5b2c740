package rest

import (
	"context"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/tenant/session"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

// admit returns the request's context with its actor, or the reason to refuse it.
func (s Surface) admit(request *http.Request, route Route) (context.Context, error) {
	ctx := request.Context()
	named, field := request.URL.Query().Get("o"), "?o"
	if header := s.dialect.OrganisationHeader; header != "" {
		named, field = request.Header.Get(header), header
	}
	orgID, orgErr := uuid.Parse(named)
	if orgErr != nil {
		orgErr = fault.New(fault.Malformed, "%s must be the organisation's ID, a UUID", strings.TrimPrefix(field, "?")).
			On(field)
	}

	if route.Open != 0 {
		if route.Open == InOrganisation {
			if orgErr != nil {
				return ctx, orgErr
			}
			ctx = actor.AsSystem(ctx, orgID)
		}
		if route.Limit.Action == "" {
			route.Limit = Limit{Action: "requests", Rate: s.App.Config.Rates.Anonymous}
		}
		return ctx, s.limit(ctx, route.Limit, login.Network(ctx))
	}

	who, err := s.Authenticate(request)
	if err != nil {
		return ctx, err
	}
	ctx = actor.With(ctx, who)
	switch {
	case named != "" && orgErr != nil:
		return ctx, orgErr
	case named != "" && orgID != who.OrgID:
		return ctx, fault.New(fault.Forbidden, "These credentials belong to another organisation")
	case !route.Roles.Has(who.Role):
		return ctx, fault.New(fault.Forbidden, "The role %s may not do this", who.Role)
	}
	return ctx, s.limit(ctx, route.Limit, who.ID.String())
}

// Authenticate returns who a request's bearer token acts as.
func (r *Router) Authenticate(request *http.Request) (actor.Actor, error) {
	token := bearerToken(request)
	if token == "" {
		return actor.Actor{}, fault.New(fault.Unauthenticated,
			"Authentication required: send Authorization: Bearer and a token")
	}
	db := r.App.DB.Unscoped(request.Context())
	if staff.IsKey(token) {
		return staff.AuthenticateKey(db, token)
	}
	return session.Authenticate(db, token)
}

func bearerToken(request *http.Request) string {
	scheme, token, _ := strings.Cut(request.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

func (r *Router) limit(ctx context.Context, limit Limit, caller string) error {
	if limit.Action == "" {
		return nil
	}
	return limit.Rate.Of(limit.Action, caller).Take(r.App.DB.Unscoped(ctx))
}

// ProfileUpdates is the limit that the routes share through which customers change their own data.
func (r *Router) ProfileUpdates() Limit {
	return Limit{Action: "profile updates", Rate: r.App.Config.Rates.ProfileUpdates}
}

// ParseID reads an ID from a path. One that is no UUID names nothing, so it gives missing.
func ParseID(text string, missing error) (uuid.UUID, error) {
	id, err := uuid.Parse(text)
	if err != nil {
		return uuid.Nil, missing
	}
	return id, nil
}
