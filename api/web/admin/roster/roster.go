// Package roster is the page that says who is coming on a day. It is all that instructors see.
package roster

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/timetable"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const maxEntries = 2000

// Register adds the pages.
func Register(site *ui.Site) {
	site.Page(ui.Screen{Path: "/roster", Title: "Roster", Roles: actor.Staff, Show: showDay})
	sales := site.App.Checkout
	site.Action(
		action("/check-in", ui.Form{Submit: "Check in", Quiet: true}, sales.CheckInToday),
		action("/no-show", ui.Form{Submit: "Did not come", Done: "The no-show is recorded."}, sales.MarkNoShow),
		action("/undo", ui.Form{Submit: "Undo", Done: "It is undone."}, sales.UndoAttendance),
	)
}

// action returns the screen of a button beside a name. It leads back to the day that it was on.
func action(path string, button ui.Form, operation func(*postgres.Tx, uuid.UUID) error) ui.Screen {
	show := func(c *ui.Context) []ui.Block {
		if day, err := date.Parse("day", c.Query("day")); err == nil && day != "" {
			c.Page.Back = URL(day)
		}
		return ui.Ask(effects.Form(c, new(button), func(tx *postgres.Tx, _ ui.None) error {
			return checkout.OnRoster(operation)(tx, c.ID("id"))
		}))
	}
	return ui.Screen{
		Path: "/roster/:id" + path, Title: button.Submit, Back: "/admin/roster", Roles: actor.Staff,
		Show: ui.Static(show),
	}
}

// URL returns the address of a day's roster.
func URL(day date.Date) string { return "/admin/roster?day=" + string(day) }

// A session is a class, or the appointments that begin at one time.
type session struct {
	start   time.Time
	class   *catalog.Class
	entries []booking.RosterEntry
}

func showDay(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	day, err := date.Parse("day", cmp.Or(c.Query("day"), string(c.Today())))
	if err != nil {
		return nil, err
	}
	before, after := day.AddDays(-1), day.AddDays(1)
	c.Page.Subtitle = c.Weekday(day.Start(c.Org.Zone())) + " " + c.Day(day)
	c.Page.Actions = []ui.Action{
		{Label: "‹ " + c.Day(before), URL: URL(before)},
		{Label: c.T("Today"), URL: "/admin/roster", Shortcut: "t"},
		{Label: c.Day(after) + " ›", URL: URL(after)},
	}
	sessions, err := sessionsOf(c, tx, day.Start(c.Org.Zone()), after.Start(c.Org.Zone()))
	if err != nil {
		return nil, err
	}
	if len(sessions) == 0 {
		return []ui.Block{ui.Section("", ui.Empty{Text: c.T("Nobody is booked on this day.")})}, nil
	}
	services, err := ui.NamesOf(tx, catalog.ServiceList)
	if err != nil {
		return nil, err
	}
	outlets, err := ui.NamesOf(tx, catalog.OutletList)
	if err != nil {
		return nil, err
	}
	settings, err := booking.CurrentSettings(tx)
	if err != nil {
		return nil, err
	}
	cards := make([]ui.Block, len(sessions))
	for i, s := range sessions {
		cards[i] = s.card(c, services, outlets, settings.NoShowFee > 0)
	}
	return cards, nil
}

func sessionsOf(c *ui.Context, tx *postgres.Tx, from, until time.Time) ([]session, error) {
	entries, err := booking.Roster(from, until).First(tx, maxEntries)
	if err != nil {
		return nil, err
	}
	if entries, err = booking.WithRosterNotes(tx, entries); err != nil {
		return nil, err
	}
	classes, err := timetable.Own(c.Actor, from, until).First(tx, maxEntries)
	if err != nil {
		return nil, err
	}
	sessions := make([]session, len(classes))
	for i := range classes {
		sessions[i] = session{start: classes[i].StartsAt, class: &classes[i]}
	}
	for _, e := range entries {
		i := slices.IndexFunc(sessions, func(s session) bool {
			return s.class == nil && s.start.Equal(e.StartsAt) ||
				s.class != nil && s.class.ID == postgres.IDOf(e.ClassID)
		})
		if i < 0 {
			i, sessions = len(sessions), append(sessions, session{start: e.StartsAt})
		}
		sessions[i].entries = append(sessions[i].entries, e)
	}
	slices.SortStableFunc(sessions, func(a, b session) int { return a.start.Compare(b.start) })
	return sessions, nil
}

func (s session) card(c *ui.Context, services, outlets ui.Names, noShowCosts bool) ui.Card {
	card := ui.Card{Title: c.Clock(s.start)}
	if s.class != nil {
		card.Title = ui.Join(card.Title, services[s.class.ServiceID], outlets.Of(s.class.OutletID))
		page, open := ui.Path("/admin/timetable/classes").Row(s.class.ID), s.class.CancelledAt == nil
		card.Actions = []ui.Action{
			page.Link(c.T("Add a walk-in"), "/walk-in").If(c.Is(actor.Desk) && open && c.Org.Day(s.start) == c.Today()),
			page.Link(c.T("Details"), "").If(c.Is(actor.Desk)),
		}
		if !open {
			card.Text = c.T("Called off")
			return card
		}
	}
	if len(s.entries) == 0 {
		card.Text = c.T("Nothing booked.")
		return card
	}
	table, present := ui.Table{Even: true, Columns: []string{"Name", "Health", "Status", ""}}, 0
	for _, e := range s.entries {
		if e.Status == booking.CheckedIn || e.Status == booking.Completed {
			present++
		}
		status := ui.Status(c, e.Status)
		status.Tags = ui.When(e.WalkIn, []string{c.T("Walk-in")})
		table.Add(
			ui.Cell{Text: cmp.Or(e.Name, c.T("No name")), Sub: strings.Join(e.Notes, "\n")},
			ui.Cell{Text: ui.When(e.InjuryFlag, c.T("Injury")), Tone: ui.Bad},
			status,
			buttons(c, e, noShowCosts),
		)
	}
	card.Text, card.Blocks = c.T("%d of %d here", present, len(s.entries)), []ui.Block{table}
	return card
}

// buttons take one tap, unless they move money.
func buttons(c *ui.Context, e booking.RosterEntry, noShowCosts bool) ui.Cell {
	day := c.Org.Day(e.StartsAt)
	button := func(label, path string, movesMoney bool) ui.Action {
		a := ui.Path("/admin/roster").Row(e.ID).Button(label, path+"?day="+string(day))
		a.Previewed = movesMoney
		return a
	}
	booked, absent, fee := e.Status == booking.Booked, e.Status == booking.NoShow, e.Member && noShowCosts
	undoable := (absent || e.Status == booking.CheckedIn) && (!e.WalkIn || c.Is(actor.Desk))
	return ui.Do(
		button(c.T("Check in"), "/check-in", absent && fee).If((booked || absent) && day == c.Today()),
		button(c.T("Did not come"), "/no-show", fee).If(booked && !e.StartsAt.After(c.Now())),
		button(c.T("Undo"), "/undo", e.WalkIn || absent && fee).If(undoable),
	)
}
