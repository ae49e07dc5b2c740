// Package access has the blocks about one's own sessions and password, which the admin and the portal share.
package access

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

// CurrentPassword asks for the password again, before a change that a session alone must not make.
var CurrentPassword = form.Of(form.Secret, "current_password").Must().Completes("current-password")

// Presences lists where the reader is logged in. All but the present one can be logged out.
func Presences(c *ui.Context, presences []login.Presence, logOut func(*postgres.Tx, uuid.UUID) error) (list ui.List) {
	for _, p := range presences {
		item := ui.Item{Title: cmp.Or(deviceName(p.Name), c.T("Browser")), Detail: c.Time(p.LastActiveAt)}
		if from := cmp.Or(p.Place, p.IP); from != nil {
			item.Detail = ui.Join(item.Detail, *from)
		}
		if p.IsCurrent {
			item.Aside = c.T("This device")
		} else {
			button := ui.Button("Log out", p.ID, logOut)
			button.Done = ui.Key("That device is logged out.")
			item.Forms = ui.Forms{button}
		}
		list.Items = append(list.Items, item)
	}
	return list
}

// PasswordForm changes the reader's password.
func PasswordForm(c *ui.Context) *ui.Form {
	type passwords struct {
		Current string `json:"current_password"`
		New     string `json:"new_password"`
	}
	return &ui.Form{
		ID: "password", Submit: "Change password", Limit: c.Site.ProfileUpdates(),
		Done:   "Your password is changed, and your other devices are logged out.",
		Fields: []form.Field{CurrentPassword, form.Of(form.Secret, "new_password").Must().Completes("new-password")},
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
