// Package actor says who is acting. The actor travels in the context, and every transaction hands
// it to PostgreSQL, whose row-level policies decide what it sees.
package actor

import (
	"context"
	"net/netip"
	"slices"

	"github.com/google/uuid"
)

// Role decides which routes and rows an actor reaches.
type Role string

// The roles. The zero value is nobody, and sees nothing.
const (
	Customer   Role = "customer"
	Instructor Role = "instructor"
	FrontDesk  Role = "front_desk"
	Manager    Role = "manager"
	Admin      Role = "admin"
	// System is Kith itself, working inside one organisation.
	System Role = "system"
	// Platform is Kith itself, outside any organisation: it sees the outbox and the list of organisations.
	Platform Role = "platform"
)

// Roles is a set of roles.
type Roles []Role

// The sets that routes and operations admit.
var (
	Customers = Roles{Customer}
	Admins    = Roles{Admin}
	Managers  = Roles{Admin, Manager}
	Desk      = Roles{Admin, Manager, FrontDesk}
	Staff     = Roles{Admin, Manager, FrontDesk, Instructor}
	Everyone  = Roles{Admin, Manager, FrontDesk, Instructor, Customer}
)

// Has reports whether role is in the set.
func (r Roles) Has(role Role) bool { return slices.Contains(r, role) }

// Kind says what an actor's ID refers to.
type Kind string

// The kinds of actor.
const (
	KindCustomer Kind = "customer"
	KindStaff    Kind = "staff"
	KindAPIKey   Kind = "api_key"
	KindSystem   Kind = "system"
)

// Actor is the one on whose behalf work is done.
type Actor struct {
	OrgID     uuid.UUID   `json:"org_id"`
	Kind      Kind        `json:"kind"`
	Role      Role        `json:"role"`
	ID        uuid.UUID   `json:"id,omitzero"`
	SessionID uuid.UUID   `json:"-"`
	OutletIDs []uuid.UUID `json:"outlet_ids,omitempty"` // the locations that staff are confined to; empty means all
}

// Origin is where a request came from. It is personal data: store it sealed, and never log it.
type Origin struct {
	IP        netip.Addr `json:"ip,omitzero"`
	UserAgent string     `json:"user_agent,omitempty"`
}

type (
	actorKey  struct{}
	originKey struct{}
)

// With returns a context in which a acts.
func With(ctx context.Context, a Actor) context.Context { return context.WithValue(ctx, actorKey{}, a) }

// From returns the context's actor.
func From(ctx context.Context) Actor {
	a, _ := ctx.Value(actorKey{}).(Actor)
	return a
}

// AsSystem returns a context in which Kith acts inside one organisation.
func AsSystem(ctx context.Context, orgID uuid.UUID) context.Context {
	return With(ctx, Actor{OrgID: orgID, Kind: KindSystem, Role: System})
}

// AsPlatform returns a context in which Kith acts outside any organisation.
func AsPlatform(ctx context.Context) context.Context {
	return With(ctx, Actor{Kind: KindSystem, Role: Platform})
}

// WithOrigin records where the context's request came from.
func WithOrigin(ctx context.Context, o Origin) context.Context {
	return context.WithValue(ctx, originKey{}, o)
}

// OriginFrom returns where the context's request came from; it is empty in workers.
func OriginFrom(ctx context.Context) Origin {
	o, _ := ctx.Value(originKey{}).(Origin)
	return o
}
