package auth

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

type invitationRequest struct {
	Token string `path:"token"`
	Body  login.Acceptance
}

type publishedText struct {
	ID uuid.UUID `json:"id"`
	consent.Text
}

func (h handlers) invitationRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "acceptInvitation",
		Method:  http.MethodPost,
		Path:    prefix + "/invitations/{token}",
		Open:    rest.SelfAuthenticating,
		Status:  http.StatusCreated,
		Summary: "Choose a password with the token from an invitation, and log in",
	}, func(ctx context.Context, in *invitationRequest) (*rest.Response[Tokens], error) {
		return respond(h.Login.AcceptInvitation(ctx, in.Token, in.Body))
	})
	rest.Transact(s, rest.Route{
		ID: "getCurrentTerms", Method: http.MethodGet, Path: prefix + "/terms", Open: rest.InOrganisation,
		Summary: "Read the current terms and waiver, before signing up",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[[]publishedText], error) {
		texts, err := consent.CurrentTexts(tx)
		if err != nil {
			return nil, err
		}
		published := make([]publishedText, len(texts))
		for i, t := range texts {
			published[i] = publishedText{t.ID, t}
		}
		return rest.Respond(published), nil
	})
}
