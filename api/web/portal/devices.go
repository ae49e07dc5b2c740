package portal

import (
	"cmp"
	"context"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

func showDevices(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	me := tx.Actor.ID
	presences, err := v.App.Login.Presences(tx, me)
	list := &panel.List{}
	for _, p := range presences {
		item := panel.Item{Title: cmp.Or(deviceName(p.Name), v.T("Browser")), Detail: v.Time(p.LastActiveAt)}
		if from := cmp.Or(p.Place, p.IP); from != nil {
			item.Detail += " · " + *from
		}
		if p.IsCurrent {
			item.Aside = v.T("This device")
		} else {
			item.Forms = panel.One(panel.Button("Log out", p.ID, func(tx *postgres.Tx, id uuid.UUID) error { return login.LogOutOf(tx, me, id.String()) }))
		}
		list.Items = append(list.Items, item)
	}
	everywhere := &panel.Form{ID: "everywhere", Submit: "Log out everywhere", Done: "You are logged out everywhere.", Do: func(s *panel.Submission) error {
		return v.Leave(entry(v, "/login"), s.Tx(func(tx *postgres.Tx) error { return login.LogOutEverywhere(tx, me) }))
	}}
	type passwords struct {
		Current string `json:"current_password"`
		New     string `json:"new_password"`
	}
	change := &panel.Form{
		ID: "password", Submit: "Change password", Limit: updates(v),
		Fields: []form.Field{
			form.Of(form.Secret, "current_password").Must().Completes("current-password"), form.Of(form.Secret, "new_password").Must().Completes("new-password"),
		},
		Do: panel.Call(func(ctx context.Context, p passwords) error { return v.App.Login.ChangePassword(ctx, p.Current, p.New) }),
	}
	return panel.Cards(panel.Section{Items: list, Forms: panel.One(everywhere)}, panel.Section{Title: v.T("Password"), Forms: panel.One(change)}), err
}

// A browser claims to be its ancestors too, so the first match counts.
var (
	browsers = [][2]string{{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS/", "Firefox"}, {"Chrome/", "Chrome"}, {"CriOS/", "Chrome"}, {"Safari/", "Safari"}}
	systems  = [][2]string{{"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Android", "Android"}, {"Windows", "Windows"}, {"Macintosh", "Mac"}, {"CrOS", "ChromeOS"}, {"Linux", "Linux"}}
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
