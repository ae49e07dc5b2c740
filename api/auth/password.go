package auth

import (
	"context"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

func (h handlers) passwordRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "changePassword",
		Method:  http.MethodPost,
		Path:    prefix + "/password/change",
		Roles:   actor.Everyone,
		Limit:   s.ProfileUpdates(),
		Summary: "Change your password, which ends your other sessions",
	}, h.changePassword)
	rest.Handle(s, rest.Route{
		ID:      "forgotPassword",
		Method:  http.MethodPost,
		Path:    prefix + "/password/forgot",
		Open:    rest.InOrganisation,
		Status:  http.StatusAccepted,
		Summary: "Send a reset code, if the address has a login",
	}, h.forgotPassword)
	rest.Handle(s, rest.Route{
		ID: "resetPassword", Method: http.MethodPost, Path: prefix + "/password/reset", Open: rest.InOrganisation,
		Summary: "Set a new password with a reset code, which ends all sessions",
	}, h.resetPassword)
}

type changePasswordRequest struct {
	CurrentPassword string `json:"current_password"`
	NewPassword     string `json:"new_password"`
}

func (h handlers) changePassword(ctx context.Context, in *rest.Request[changePasswordRequest]) (*rest.None, error) {
	return &rest.None{}, h.Login.ChangePassword(ctx, in.Body.CurrentPassword, in.Body.NewPassword)
}

func (h handlers) forgotPassword(ctx context.Context, in *rest.Request[login.Identifier]) (*rest.None, error) {
	return &rest.None{}, h.Login.ForgotPassword(ctx, in.Body)
}

type resetPasswordRequest struct {
	login.Identifier
	Code        string `json:"code"`
	NewPassword string `json:"new_password"`
}

func (h handlers) resetPassword(ctx context.Context, in *rest.Request[resetPasswordRequest]) (*rest.None, error) {
	return &rest.None{}, h.Login.ResetPassword(ctx, in.Body.Identifier, in.Body.Code, in.Body.NewPassword)
}
