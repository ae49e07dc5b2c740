package links

import (
	"context"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
)

func (h handlers) restoreRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "restoreAccount",
		Method:  http.MethodPost,
		Path:    "/api/v1/auth/restore/{token}",
		Open:    rest.SelfAuthenticating,
		Summary: "Restore a closed account with the token from its confirmation",
	}, func(ctx context.Context, in *tokenPath) (*rest.None, error) {
		return &rest.None{}, h.Erasures.RestoreByLink(ctx, in.Token)
	})
}

func askToRestore(c *ui.Context) []ui.Block {
	return ask(c.T(effects.NotRestored),
		&ui.Form{Submit: "Restore my account", Do: restore})
}

func restore(c *ui.Context) error {
	err := c.App.Erasures.RestoreByLink(c.Context(), token(c))
	if fault.Has(err, fault.Conflict) {
		reason := c.T("Another account now uses its email address or phone number. Please ask the staff for help.")
		return c.Refuse(err, answer(c.T("This account cannot be restored"), reason))
	}
	if err != nil {
		return err
	}
	return c.Show(answer(c.T("Your account is back"), c.T("You can log in as before."), c.PortalLink()))
}
