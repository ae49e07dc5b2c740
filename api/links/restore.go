package links

import (
	"context"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/erasure"
	"github.com/kith-crm/kith/internal/fault"
)

func (h handlers) restoreRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID: "restoreAccount", Method: http.MethodPost, Path: "/api/v1/auth/restore/{token}", Open: rest.SelfAuthenticating,
		Summary: "Restore a closed account with the token from its confirmation",
	}, func(ctx context.Context, in *tokenPath) (*rest.None, error) {
		return &rest.None{}, h.Erasures.RestoreByLink(ctx, in.Token)
	})

	// Mail scanners follow links, so the GET only asks.
	s.Engine.GET(erasure.RestorePath+":token", func(c *gin.Context) { show(c, http.StatusOK, "restore_ask") })
	s.Engine.POST(erasure.RestorePath+":token", func(c *gin.Context) {
		err := h.Erasures.RestoreByLink(c.Request.Context(), c.Param("token"))
		if err == nil {
			show(c, http.StatusOK, "restore_done")
			return
		}
		switch status, refusal := s.Judge(c.Request.Context(), err); refusal.Kind {
		case fault.Conflict:
			show(c, status, "restore_taken")
		case fault.Gone, fault.NotFound:
			show(c, status, "link_expired")
		default:
			show(c, status, "try_again")
		}
	})
}
