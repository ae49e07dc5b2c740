package portal

import (
	"cmp"
	"context"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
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
	var list ui.List
	for _, p := range presences {
		item := ui.Item{Title: cmp.Or(deviceName(p.Name), c.T("Browser")), Detail: c.Time(p.LastActiveAt)}
		if from := cmp.Or(p.Place, p.IP); from != nil {
			item.Detail = ui.Join(item.Detail, *from)
		}
		if p.IsCurrent {
			item.Aside = c.T("This device")
		} else {
			item.Forms = ui.Forms{ui.Button("Log out", p.ID, logOut)}
		}
		list.Items = append(list.Items, item)
	}
	everywhere := &ui.Form{
		ID: "everywhere", Submit: "Log out everywhere", Done: "You are logged out everywhere.",
		Next: entry(c, "/login"), Do: ui.On(me, login.LogOutEverywhere),
	}
	return []ui.Block{
		ui.Card{Blocks: []ui.Block{list, ui.Forms{everywhere}}}, ui.Section(c.T("Password"), passwordForm(c)),
	}, nil
}

func passwordForm(c *ui.Context) *ui.Form {
	type passwords struct {
		Current string `json:"current_password"`
		New     string `json:"new_password"`
	}
	return &ui.Form{
		ID: "password", Submit: "Change password", Limit: updates(c),
		Fields: []form.Field{
			form.Of(form.Secret, "current_password").Must().Completes("current-password"),
			form.Of(form.Secret, "new_password").Must().Completes("new-password"),
		},
		Do: ui.Call(func(ctx context.Context, p passwords) error {
			return c.App.Login.ChangePassword(ctx, p.Current, p.New)
		}),
	}
}

// A browser claims to be its ancestors too, so the first match counts.
var (
	browsers = [][2]string{
		{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS/", "Firefox"},
		{"Chrome/", "Chrome"}, {"CriOS/", "Chrome"}, {"Safari/", "Safari"},
	}
	systems = [][2]string{
		{"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Android", "Android"}, {"Windows", "Windows"},
		{"Macintosh", "Mac"}, {"CrOS", "ChromeOS"}, {"Linux", "Linux"},
	}
)

// deviceName shortens a browser's User-Agent to what its owner would recognise. Other names stay as they are.
func deviceName(name string) string {
	if !strings.HasPrefix(name, "Mozilla/") {
		return name
	}
	first := func(marks [][2]string) string {
		for _, mark := range marks {
			if strings.Contains(name, mark[0]) {
				return mark[1]
			}
		}
		return ""
	}
	return ui.Join(first(browsers), first(systems))
}
