package auth

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

const staffPrefix = prefix + "/staff"

func (h handlers) staffRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID: "staffLogin", Method: http.MethodPost, Path: staffPrefix + "/login", Open: rest.InOrganisation,
		Summary: "Log a staff member in",
	}, h.staffLogin)
	rest.Handle(s, rest.Route{
		ID: "forgotStaffPassword", Method: http.MethodPost, Path: staffPrefix + "/password/forgot",
		Open: rest.InOrganisation, Status: http.StatusAccepted,
		Summary: "Send a reset link, if the address is a staff member's",
	}, h.forgotStaffPassword)
	rest.Handle(s, rest.Route{
		ID: "resetStaffPassword", Method: http.MethodPost, Path: staffPrefix + "/password/reset",
		Open:    rest.SelfAuthenticating,
		Summary: "Set a staff member's password with the token of an invitation or a reset, which ends their sessions",
	}, h.resetStaffPassword)
	rest.Transact(s, rest.Route{
		ID: "listStaffSessions", Method: http.MethodGet, Path: staffPrefix + "/sessions", Roles: actor.Staff,
		Summary: "List where you are logged in",
	}, h.listStaffSessions)
	rest.Transact(s, rest.Route{
		ID: "endOtherStaffSessions", Method: http.MethodDelete, Path: staffPrefix + "/sessions", Roles: actor.Staff,
		Summary: "End all your sessions but this one",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.None, error) {
		return &rest.None{}, login.EndOtherStaffSessions(tx)
	})
	rest.Transact(s, rest.Route{
		ID: "endStaffSession", Method: http.MethodDelete, Path: staffPrefix + "/sessions/{id}", Roles: actor.Staff,
		Summary: "End one of your sessions",
	}, endStaffSession)
}

type staffLoginRequest struct {
	Email    string `json:"email"`
	Password string `json:"password"`
	Code     string `json:"code,omitempty" doc:"From the authenticator app, or a recovery code"`
}

// codeNeeded is the details of a login whose password is right.
type codeNeeded struct {
	SecondFactor string `json:"second_factor"`
	*staff.Enrolment
}

func (h handlers) staffLogin(ctx context.Context, in *rest.Request[staffLoginRequest]) (*rest.Response[Tokens], error) {
	outcome, err := h.Login.Staff(ctx, in.Body.Email, in.Body.Password, in.Body.Code)
	switch {
	case err != nil:
		return nil, err
	case outcome.Enrolment != nil:
		return nil, fault.New(fault.Unauthenticated, "This organisation requires a second factor. "+
			"Add details.secret to an authenticator app, and log in again with its code").
			On("code").With(codeNeeded{SecondFactor: "set_up", Enrolment: outcome.Enrolment})
	case outcome.Pass != "":
		return nil, fault.New(fault.Unauthenticated, "Log in again with the code of your second factor").
			On("code").With(codeNeeded{SecondFactor: "code"})
	}
	tokens := tokensOf(outcome.Tokens)
	tokens.RecoveryCodes = outcome.RecoveryCodes
	return rest.Respond(tokens), nil
}

type forgotStaffPasswordRequest struct {
	Email string `json:"email"`
}

func (h handlers) forgotStaffPassword(
	ctx context.Context, in *rest.Request[forgotStaffPasswordRequest],
) (*rest.None, error) {
	return &rest.None{}, h.Login.ForgotStaffPassword(ctx, in.Body.Email)
}

type resetStaffPasswordRequest struct {
	Token       string `json:"token" doc:"The last part of the link's path"`
	NewPassword string `json:"new_password"`
}

func (h handlers) resetStaffPassword(
	ctx context.Context, in *rest.Request[resetStaffPasswordRequest],
) (*rest.None, error) {
	return &rest.None{}, h.Login.ResetStaffPassword(ctx, in.Body.Token, in.Body.NewPassword)
}

type staffSession struct {
	ID           uuid.UUID `json:"id"`
	UserAgent    string    `json:"user_agent"`
	IsCurrent    bool      `json:"is_current"`
	LoggedInAt   time.Time `json:"logged_in_at"`
	LastActiveAt time.Time `json:"last_active_at"`
	IP           *string   `json:"login_ip" doc:"With its end masked"`
}

func (h handlers) listStaffSessions(tx *postgres.Tx, _ *rest.None) (*rest.Response[[]staffSession], error) {
	presences, err := h.Login.StaffPresences(tx, text.English)
	if err != nil {
		return nil, err
	}
	sessions := make([]staffSession, len(presences))
	for i, p := range presences {
		sessions[i] = staffSession{
			ID: p.ID, UserAgent: p.Name, IsCurrent: p.IsCurrent, LoggedInAt: p.LoggedInAt, LastActiveAt: p.LastActiveAt,
			IP: p.IP,
		}
	}
	return rest.Respond(sessions), nil
}

type sessionPath struct {
	ID string `path:"id"`
}

func endStaffSession(tx *postgres.Tx, in *sessionPath) (*rest.None, error) {
	id, err := rest.ParseID(in.ID, login.ErrNoSession)
	if err != nil {
		return nil, err
	}
	return &rest.None{}, login.EndStaffSession(tx, id)
}
