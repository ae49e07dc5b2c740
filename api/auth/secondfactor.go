package auth

import (
	"context"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

type passwordProof struct {
	CurrentPassword string `json:"current_password"`
}

type codeProof struct {
	Code string `json:"code"`
}

type bothProofs struct {
	CurrentPassword string `json:"current_password"`
	Code            string `json:"code" doc:"From the authenticator app, or a recovery code"`
}

type recoveryCodes struct {
	Codes []string `json:"recovery_codes" doc:"Each works once, in place of the app's code. They are not shown again"`
}

func (h handlers) secondFactorRoutes(s rest.Surface) {
	route := func(id, below, summary string) rest.Route {
		return rest.Route{
			ID: id, Method: http.MethodPost, Path: staffPrefix + "/second-factor" + below, Roles: actor.Staff,
			Summary: summary,
		}
	}
	rest.Handle(s, route("beginSecondFactor", "", "Get a secret for your authenticator app"),
		func(ctx context.Context, in *rest.Request[passwordProof]) (*rest.Response[*staff.Enrolment], error) {
			enrolment, err := h.Login.BeginSecondFactor(ctx, in.Body.CurrentPassword)
			return rest.Respond(enrolment), err
		})
	rest.Handle(s, route("confirmSecondFactor", "/confirm", "Turn your second factor on with its first code"),
		func(ctx context.Context, in *rest.Request[codeProof]) (*rest.Response[recoveryCodes], error) {
			codes, err := h.Login.ConfirmSecondFactor(ctx, in.Body.Code)
			return rest.Respond(recoveryCodes{codes}), err
		})
	rest.Handle(s, route("replaceRecoveryCodes", "/recovery-codes", "Replace your recovery codes"),
		func(ctx context.Context, in *rest.Request[bothProofs]) (*rest.Response[recoveryCodes], error) {
			codes, err := h.Login.ReplaceRecoveryCodes(ctx, in.Body.CurrentPassword, in.Body.Code)
			return rest.Respond(recoveryCodes{codes}), err
		})
	rest.Handle(s, route("removeSecondFactor", "/remove", "Turn your second factor off"),
		func(ctx context.Context, in *rest.Request[bothProofs]) (*rest.None, error) {
			return &rest.None{}, h.Login.RemoveSecondFactor(ctx, in.Body.CurrentPassword, in.Body.Code)
		})
}
