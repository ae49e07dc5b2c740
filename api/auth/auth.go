// Package auth serves sign-up, login and passwords under /api/v1/auth.
package auth

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/tenant/session"
)

const prefix = "/api/v1/auth"

type handlers struct{ *app.App }

// Register adds the routes.
func Register(router *rest.Router) {
	s := router.Surface(rest.Dialect{
		Name:        "auth",
		Description: "Sign-up, login and passwords",
		Prefixes:    []string{prefix},
		ErrorBody:   rest.ProblemBody,
	})
	h := handlers{router.App}
	h.signUpRoutes(s)
	h.invitationRoutes(s)
	h.socialRoutes(s)
	h.passwordRoutes(s)
	h.staffRoutes(s)
	h.secondFactorRoutes(s)

	rest.Handle(s, rest.Route{
		ID: "login", Method: http.MethodPost, Path: prefix + "/login", Open: rest.InOrganisation,
		Summary: "Log a customer in by email or phone",
	}, h.login)
	rest.Handle(s, rest.Route{
		ID: "refresh", Method: http.MethodPost, Path: prefix + "/refresh", Open: rest.SelfAuthenticating,
		Summary: "Trade a refresh token for new tokens",
	}, h.refresh)
	rest.Transact(s, rest.Route{
		ID: "logout", Method: http.MethodPost, Path: prefix + "/logout", Roles: actor.Everyone,
		Summary: "End this session",
	}, logout)
}

// Tokens is the answer to a login.
type Tokens struct {
	AccessToken       string     `json:"access_token,omitempty"`
	RefreshToken      string     `json:"refresh_token,omitempty"`
	TokenType         string     `json:"token_type,omitempty"`
	ExpiresIn         int        `json:"expires_in,omitempty" doc:"Seconds"`
	CustomerID        *uuid.UUID `json:"customer_id,omitempty"`
	StaffID           *uuid.UUID `json:"staff_id,omitempty"`
	DeviceID          *uuid.UUID `json:"device_id,omitempty" doc:"Kith's ID of the device that the login named"`
	PushTokenRequired bool       `json:"push_token_required,omitempty" doc:"Kith has no push token for the device: send one"`
	VerificationID    *uuid.UUID `json:"verification_id,omitempty" doc:"With a 202: send it to register/verify with the code"`
	CodeSentTo        string     `json:"code_sent_to,omitempty"`
	RecoveryCodes     []string   `json:"recovery_codes,omitempty" doc:"Only in the staff login that sets a second factor up"`
}

func tokensOf(t session.Tokens) Tokens {
	return Tokens{
		AccessToken:       t.Access,
		RefreshToken:      t.Refresh,
		TokenType:         "Bearer",
		ExpiresIn:         int(session.AccessLifetime.Seconds()),
		CustomerID:        t.CustomerID,
		StaffID:           t.StaffID,
		DeviceID:          t.DeviceID,
		PushTokenRequired: t.NeedsPushToken,
	}
}

func respond(t session.Tokens, err error) (*rest.Response[Tokens], error) {
	return rest.Respond(tokensOf(t)), err
}

// respondTo answers with an outcome's tokens under a status, or else with 202 and the code that it waits for.
func (h handlers) respondTo(outcome login.Outcome, status int) (int, Tokens) {
	if outcome.VerificationID == uuid.Nil {
		return status, tokensOf(outcome.Tokens)
	}
	return http.StatusAccepted, Tokens{
		ExpiresIn:      int(h.Config.OTPTTL.Seconds()),
		VerificationID: &outcome.VerificationID, CodeSentTo: outcome.SentTo.Masked(),
	}
}

type loginRequest struct {
	login.Identifier
	Password string               `json:"password"`
	Device   *device.Registration `json:"device,omitempty"`
}

func (h handlers) login(ctx context.Context, in *rest.Request[loginRequest]) (*rest.Response[Tokens], error) {
	return respond(h.Login.Customer(ctx, in.Body.Identifier, in.Body.Password, in.Body.Device))
}

type refreshRequest struct {
	RefreshToken string `json:"refresh_token"`
}

func (h handlers) refresh(ctx context.Context, in *rest.Request[refreshRequest]) (*rest.Response[Tokens], error) {
	return respond(session.Refresh(ctx, h.DB, in.Body.RefreshToken))
}

func logout(tx *postgres.Tx, _ *rest.None) (*rest.None, error) {
	if tx.Actor.Kind == actor.KindAPIKey {
		return nil, fault.New(fault.Forbidden, "An API key has no session; revoke it instead")
	}
	return &rest.None{}, login.LogOut(tx)
}
