package auth

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

func (h handlers) signUpRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID: "register", Method: http.MethodPost, Path: prefix + "/register", Open: rest.InOrganisation,
		Status: http.StatusCreated, Also: []int{http.StatusAccepted},
		Summary: "Sign a customer up; 202 if a code has to be entered first",
	}, h.register)
	rest.Handle(s, rest.Route{
		ID:      "verifyRegistration",
		Method:  http.MethodPost,
		Path:    prefix + "/register/verify",
		Open:    rest.InOrganisation,
		Status:  http.StatusCreated,
		Summary: "Finish a sign-up, or a login that has to prove its address, with its code",
	}, h.verifyRegistration)
}

type registerRequest struct {
	login.Applicant
	Password string `json:"password"`
}

type registration struct{ Tokens }

func (h handlers) register(
	ctx context.Context, in *rest.Request[registerRequest],
) (*rest.StatusResponse[registration], error) {
	outcome, err := h.Login.SignUp(ctx, in.Body.Applicant, in.Body.Password)
	if err != nil {
		return nil, err
	}
	status, tokens := h.respondTo(outcome, http.StatusCreated)
	return &rest.StatusResponse[registration]{Status: status, Body: registration{tokens}}, nil
}

type verifyRegistrationRequest struct {
	VerificationID uuid.UUID `json:"verification_id"`
	Code           string    `json:"code"`
}

func (h handlers) verifyRegistration(
	ctx context.Context, in *rest.Request[verifyRegistrationRequest],
) (*rest.Response[Tokens], error) {
	return respond(h.Login.CompleteSignUp(ctx, in.Body.VerificationID, in.Body.Code))
}
