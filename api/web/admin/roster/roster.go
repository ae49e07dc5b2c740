// Package roster is the page that says who is coming on a day. It is all that instructors see.
package roster

import (
	"cmp"
	"strings"
	"time"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const maxEntries = 2000

// Register adds the pages.
func Register(site *ui.Site) {
	site.Page(ui.Screen{Path: "/roster", Title: "Roster", Roles: actor.Staff, Show: showDay})
	site.Action(ui.Screen{
		Path:  "/roster/:id/check-in",
		Title: "Check in",
		Back:  "/admin/roster",
		Roles: actor.Staff,
		Show:  ui.Static(checkIn),
	})
}

func checkIn(c *ui.Context) []ui.Block {
	sameDay := ui.When(strings.HasPrefix(c.Back(), "/admin/roster?"), c.Back())
	return ui.Ask(&ui.Form{
		Submit: "Check in", Quiet: true, Next: sameDay, Do: ui.On(c.ID("id"), c.App.Checkout.CheckInOnRoster),
	})
}

func showDay(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	day, err := date.Parse("day", cmp.Or(c.Query("day"), string(c.Today())))
	if err != nil {
		return nil, err
	}
	before, after := day.AddDays(-1), day.AddDays(1)
	c.Page.Subtitle = c.Weekday(day.Start(c.Org.Zone())) + " " + c.Day(day)
	c.Page.Actions = []ui.Action{
		{Label: "‹ " + c.Day(before), URL: "/admin/roster?day=" + string(before)},
		{Label: c.T("Today"), URL: "/admin/roster", Shortcut: "t"},
		{Label: c.Day(after) + " ›", URL: "/admin/roster?day=" + string(after)},
	}
	from, until := day.Start(c.Org.Zone()), after.Start(c.Org.Zone())
	entries, err := booking.Roster(from, until).First(tx, maxEntries)
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return []ui.Block{ui.Section("", ui.Empty{Text: c.T("Nobody is booked on this day.")})}, nil
	}
	entries, err = booking.WithRosterNotes(tx, entries)
	if err != nil {
		return nil, err
	}
	classes, err := classNames(tx, from, until)
	if err != nil {
		return nil, err
	}
	var cards []ui.Block
	for len(entries) > 0 {
		first, size := entries[0], 1
		for size < len(entries) && together(first, entries[size]) {
			size++
		}
		cards = append(cards, classCard(c, ui.Join(c.Clock(first.StartsAt), classes.Of(first.ClassID)), entries[:size]))
		entries = entries[size:]
	}
	return cards, nil
}

func together(a, b booking.RosterEntry) bool {
	return a.StartsAt.Equal(b.StartsAt) && postgres.IDOf(a.ClassID) == postgres.IDOf(b.ClassID)
}

// classNames calls each class after its service.
func classNames(tx *postgres.Tx, from, until time.Time) (ui.Names, error) {
	services, err := ui.NamesOf(tx, catalog.ServiceList)
	if err != nil {
		return nil, err
	}
	classes, err := catalog.ClassesBetween(from, until).All(tx)
	if err != nil {
		return nil, err
	}
	names := ui.Names{}
	for _, class := range classes {
		names[class.ID] = services[class.ServiceID]
	}
	return names, nil
}

func classCard(c *ui.Context, title string, entries []booking.RosterEntry) ui.Card {
	table, present := ui.Table{Even: true, Columns: []string{"Name", "Health", "Status", ""}}, 0
	for _, e := range entries {
		expected := e.Status == booking.Booked || e.Status == booking.NoShow
		if !expected {
			present++
		}
		table.Add(
			ui.Cell{Text: cmp.Or(e.Name, c.T("No name")), Sub: strings.Join(e.Notes, "\n")},
			ui.Cell{Text: ui.When(e.InjuryFlag, c.T("Injury")), Tone: ui.Bad},
			ui.Status(c, e.Status),
			ui.Do(ui.Path("/admin/roster").Row(e.ID).Button(c.T("Check in"), "/check-in").If(expected)),
		)
	}
	return ui.Card{Title: title, Text: c.T("%d of %d here", present, len(entries)), Blocks: []ui.Block{table}}
}
