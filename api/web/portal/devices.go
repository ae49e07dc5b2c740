package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/access"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

func showDevices(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	me := tx.Actor.ID
	presences, err := c.App.Login.Presences(tx, me)
	if err != nil {
		return nil, err
	}
	logOut := func(tx *postgres.Tx, id uuid.UUID) error { return login.LogOutOf(tx, me, id.String()) }
	everywhere := &ui.Form{
		ID: "everywhere", Submit: "Log out everywhere", Done: "You are logged out everywhere.",
		Next: entry(c, "/login"), Do: ui.On(me, login.LogOutEverywhere),
	}
	return []ui.Block{
		ui.Card{Blocks: []ui.Block{access.Presences(c, presences, logOut), ui.Forms{everywhere}}},
		ui.Section(c.T("Password"), access.PasswordForm(c)),
	}, nil
}
