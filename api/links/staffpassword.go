package links

import (
	"context"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

func askForStaffPassword(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	m, err := login.LinkedStaff(tx, token(c))
	if err != nil {
		return nil, err
	}
	type choice struct {
		Password string `json:"new_password"`
	}
	set := func(ctx context.Context, given choice) error {
		if err := c.App.Login.ResetStaffPassword(ctx, token(c), given.Password); err != nil {
			return err
		}
		return c.Show(answer(c.T("Your account is ready"), c.T("You can now log in with your password."),
			c.PortalLink()))
	}
	return ask(c.T("You will log in as %s.", m.Email), &ui.Form{
		Submit: "Set the password", Do: ui.Call(set),
		Fields: []form.Field{form.Of(form.Secret, "new_password").Must().Completes("new-password").Focused()},
	}), nil
}
