package settings

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/retention"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const retentionURL = settingsURL + "/retention"

var reachScreen = ui.Screen{
	Path: "/settings/retention/reach", Title: "Whom it would reach", Back: retentionURL, Roles: actor.Admins,
	Show: showReach,
}

var (
	dormantField = form.Of(form.Number, "dormant_months").As("Erase dormant customers after (months)")
	warningField = form.Of(form.Number, "warning_days").As("Warn them before (days)")
	healthField  = form.Of(form.Number, "health_months").As("Delete health data after (months)")
)

func showRetention(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	rule, err := org.CurrentRetention(tx)
	if err != nil {
		return nil, err
	}
	f := &ui.Form{ID: "rule", Record: rule, Edits: true, Fields: []form.Field{
		dormantField.Must().Hinted("0 for never."), warningField.Must(), healthField.Must(),
	}}
	ui.Previewed(f, func(tx *postgres.Tx, changes org.RetentionChanges) (ui.Effects, error) {
		const named = 5
		preview, err := retention.PreviewOf(tx, changes, postgres.Page{Limit: named})
		if err != nil {
			return nil, err
		}
		warned := c.T("Nobody is erased for being dormant.")
		if preview.Settings.DormantMonths > 0 {
			warned = reachLine(c, c.T("Warned, and erased by %s", c.Day(preview.EraseOn)), preview.Dormant)
		}
		lines := ui.Effects{warned, reachLine(c, c.T("Health data deleted within the hour"), preview.Health)}
		return lines, retention.Update(tx, changes)
	})
	c.Page.Actions = []ui.Action{{Label: c.T("Whom it would reach"), URL: retentionURL + "/reach"}}
	notices, err := noticesCard(c, tx)
	return []ui.Block{ui.Card{
		Narrow: true, Blocks: []ui.Block{f},
		Text: c.T(
			"A visit, a login, a purchase, a balance, a pass or a membership keeps a customer and their family.") +
			" " + c.T("Health data counts from the last visit or change."),
	}, ui.When(rule.DormantMonths > 0, notices)}, err
}

func reachCount(c *ui.Context, r retention.Reach) string {
	return ui.When(r.More, "> ") + c.Number(r.Count)
}

func nameOf(p retention.Person) string {
	return cmp.Or(strings.TrimSpace(p.FirstName+" "+p.LastName), p.Email, p.Phone, p.ID.String())
}

func reachLine(c *ui.Context, label string, r retention.Reach) string {
	names := make([]string, len(r.People))
	for i, p := range r.People {
		names[i] = nameOf(p)
	}
	return effects.Line(label, reachCount(c, r), strings.Join(names, ", ")+ui.When(r.Count > len(names), ", …"))
}

func noticesCard(c *ui.Context, tx *postgres.Tx) (ui.Block, error) {
	notices, pager, err := ui.Paged(c.Window("skip"), tx, retention.Notices)
	if err != nil {
		return nil, err
	}
	ids := make([]uuid.UUID, len(notices))
	for i := range notices {
		ids[i] = notices[i].CustomerID
	}
	links, err := customers.LinksTo(tx, ids)
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Customer", "Warning", "Erased on", ""}, Pager: pager,
		Empty: "Nobody is waiting to be erased. Warnings leave within an hour of a change, and then on their day.",
	}
	for _, n := range notices {
		warning, err := n.Warning(tx)
		if err != nil {
			return nil, err
		}
		status := ui.Cell{Text: c.Word(message.NoAddress), Tone: ui.Warn}
		if warning != nil {
			status = ui.Status(c, warning.Outcome)
			status.Sub = ui.Join(c.Day(n.CreatedAt), ui.When(warning.Reason != "", c.Term(warning.Reason)))
		}
		keep := ui.Button("Keep", n.ID, retention.Keep)
		keep.Done = ui.Key("The customer stays. Their period begins again today.")
		table.Add(links.To(n.CustomerID), status, ui.Text(c.Day(n.EraseOn)), ui.Do(ui.Action{Form: keep}))
	}
	return ui.Section(c.T("Dormant customers"), table), nil
}

// showReach lists everyone whom the settings in the URL would reach. What it leaves out is as stored.
func showReach(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	given := func(f form.Field) patch.Field[int] {
		value, err := strconv.Atoi(c.Query(f.Name))
		return patch.Field[int]{Set: err == nil, Value: value}
	}
	stored, err := org.CurrentRetention(tx)
	if err != nil {
		return nil, err
	}
	filter := ui.Filter{Submit: "Show", Fields: []form.Field{
		dormantField.Suggests(strconv.Itoa(stored.DormantMonths)),
		warningField.Suggests(strconv.Itoa(stored.WarningDays)),
		healthField.Suggests(strconv.Itoa(stored.HealthMonths)),
	}}
	window := c.Window("skip")
	preview, err := retention.PreviewOf(tx, org.RetentionChanges{
		DormantMonths: given(dormantField), WarningDays: given(warningField), HealthMonths: given(healthField),
	}, window.Page())
	if fault.Has(err, fault.Invalid) {
		return []ui.Block{filter, ui.Notice{Tone: ui.Bad, Text: c.Explain(err)}}, nil
	}
	if err != nil {
		return nil, err
	}
	card := func(title string, r retention.Reach) ui.Card {
		people, pager := ui.Cut(window, r.People)
		table := ui.Table{Columns: []string{"Customer", "Email or phone"}, Pager: pager, Empty: "Nobody matches."}
		for _, p := range people {
			table.Add(ui.Cell{Text: nameOf(p), URL: customers.URL(p.ID)}, ui.Text(cmp.Or(p.Email, p.Phone)))
		}
		return ui.Section(title+": "+reachCount(c, r), table)
	}
	c.Page.Subtitle = c.T("Looking changes nothing. Dependents who have no login go with their last guardian.")
	return []ui.Block{
		filter, ui.Columns{card(c.T("Dormant customers"), preview.Dormant), card(c.T("Health data"), preview.Health)},
	}, nil
}
