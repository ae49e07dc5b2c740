// Package marketing is the admin's pages for the dashboard, segments, campaigns and automations.
package marketing

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Register adds the pages.
func Register(site *ui.Site) {
	site.Page(ui.Screen{Path: "/dashboard", Title: "Dashboard", Roles: actor.Managers, Show: showDashboard})
	site.Page(slices.Concat(segments.Screens(""), campaigns.Screens(""), automations.Screens(""))...)
}

var nameField = form.Of(form.Text, "name").Must()

func number(name, label string) form.Field { return form.Of(form.Number, name).As(label).Beside() }

// sendable lists the templates that need no values but these.
func sendable(c *ui.Context, tx *postgres.Tx, values message.Values) (options []ui.Option, err error) {
	templates, err := message.Sendable(tx, values)
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(templates)) {
		options = append(options, ui.Option{Value: name, Label: TemplateLabel(c, name, templates[name])})
	}
	return options, nil
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

// TemplateLabel names a template by its subject, as a customer would read it.
func TemplateLabel(c *ui.Context, name string, t message.Template) string {
	subject := strings.ReplaceAll(t.Wording[c.Language].Subject, "{org}", c.Org.Name)
	return ui.Join(placeholder.ReplaceAllString(subject, "…"), name)
}
