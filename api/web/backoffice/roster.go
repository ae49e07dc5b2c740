package backoffice

import (
	"cmp"
	"strings"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
)

const maxRoster = 2000

func serveRoster(s *ui.Site) {
	s.Page("/roster", actor.Staff, rosterPage)
	s.Post("/roster/:id/check-in", actor.Staff, ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
		return c.Done(c.App.Checkout.CheckInOnRoster(tx, c.ID("id")), cmp.Or(ui.When(c.Back() != c.Site.Prefix, c.Back()), "/admin/roster"), "")
	}))
}

func rosterPage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	day, err := date.Parse("day", cmp.Or(c.Query("day"), string(c.Org.Day(tx.Now))))
	if err != nil {
		return nil, err
	}
	start := day.Start(c.Org.Zone())
	entries, err := postgres.All[booking.RosterEntry](tx.Where("starts_at >= ? AND starts_at < ?", start, start.AddDate(0, 0, 1)).Order("starts_at, class_id, fold(name)").Limit(maxRoster))
	if err != nil {
		return nil, err
	}
	entries, notesErr := booking.WithRosterNotes(tx, entries)
	classes, err := ui.NamesIn(tx.Table("classes k").Joins("JOIN services s ON s.id = k.service_id").Select("k.id, s.name").
		Where("k.starts_at >= ? AND k.starts_at < ?", start, start.AddDate(0, 0, 1)))
	on := func(days int) string { return "/admin/roster?day=" + string(date.Of(start.AddDate(0, 0, days))) }
	page := &ui.Page{Title: c.T("Roster"), Subtitle: c.Day(day), Actions: []ui.Action{
		{Label: "‹ " + c.Day(start.AddDate(0, 0, -1)), URL: on(-1)},
		{Label: c.T("Today"), URL: "/admin/roster", Shortcut: "t"},
		{Label: c.Day(start.AddDate(0, 0, 1)) + " ›", URL: on(1)},
	}}
	for len(entries) > 0 {
		first, size := entries[0], 1
		for size < len(entries) && entries[size].StartsAt.Equal(first.StartsAt) && postgres.IDOf(entries[size].ClassID) == postgres.IDOf(first.ClassID) {
			size++
		}
		page.Blocks = append(page.Blocks, rosterCard(c, ui.Join(c.Clock(first.StartsAt), classes[postgres.IDOf(first.ClassID)]), entries[:size]))
		entries = entries[size:]
	}
	if len(page.Blocks) == 0 {
		page.Blocks = []ui.Block{ui.Section("", ui.Empty{Text: c.T("Nobody is booked on this day.")})}
	}
	return page, fault.First(notesErr, err)
}

func rosterCard(c *ui.Context, title string, entries []booking.RosterEntry) ui.Card {
	table, present := ui.Table{Even: true, Columns: []string{c.T("Name"), c.T("Health"), c.T("Status"), ""}}, 0
	for _, e := range entries {
		expected := e.Status == booking.Booked || e.Status == booking.NoShow
		present += ui.When(!expected, 1)
		table.Add(ui.Cell{Text: e.Name, Sub: strings.Join(e.Notes, "\n")}, ui.Cell{Text: ui.When(e.InjuryFlag, c.T("Injury")), Tone: ui.Bad}, ui.Status(c, e.Status),
			ui.Do(actionsAt("/admin/roster").item(e.ID).post(c.T("Check in"), "/check-in", "", expected)))
	}
	return ui.Card{Title: title, Text: c.T("%d of %d here", present, len(entries)), Blocks: []ui.Block{table}}
}
