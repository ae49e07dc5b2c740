package links

import (
	"context"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

func (h handlers) restoreRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID: "restoreAccount", Method: http.MethodPost, Path: "/api/v1/auth/restore/{token}", Open: rest.SelfAuthenticating,
		Summary: "Restore a closed account with the token from its confirmation",
	}, func(ctx context.Context, in *tokenPath) (*rest.None, error) {
		return &rest.None{}, h.Erasures.RestoreByLink(ctx, in.Token)
	})

	askThen(s, erasure.RestorePath, "restore", h.Erasures.RestoreByLink)
}
