package schedule

import (
	"cmp"
	"embed"

	"github.com/kith-crm/kith/api/web/admin/roster"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/timetable"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// maxClasses is how many a week shows.
const maxClasses = 1000

//go:embed week.html
var files embed.FS

var templates = ui.Templates(files)

// A column is one day of the week.
type column struct {
	Title, URL string
	Today      bool
	Holidays   []string
	Tiles      []tile
}

// A tile is one class.
type tile struct {
	Time, Title, Detail, URL string
	CalledOff                bool
	Badges                   []ui.Cell
}

func weekOf(day date.Date) string { return weekURL + "?week=" + string(day.Monday()) }

func showWeek(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	day, err := date.Parse("week", cmp.Or(c.Query("week"), string(c.Today())))
	if err != nil {
		return nil, err
	}
	monday, zone := day.Monday(), c.Org.Zone()
	frame(c, weekURL)
	c.Page.Actions = []ui.Action{
		formsURL.Link(c.T("New class"), "/new").If(c.Is(actor.Managers)),
		seriesURL.Link(c.T("New series"), "/new").In(ui.Good).If(c.Is(actor.Managers)),
	}
	classes, err := timetable.Own(c.Actor, monday.Start(zone), monday.AddDays(7).Start(zone)).First(tx, maxClasses)
	if err != nil {
		return nil, err
	}
	week, err := columnsOf(c, tx, monday, classes)
	if err != nil {
		return nil, err
	}
	card := ui.Card{
		Title:  c.Day(monday) + " – " + c.Day(monday.AddDays(6)),
		Blocks: []ui.Block{templates.Block("week", week)},
		Actions: []ui.Action{
			{Label: "‹ " + c.Day(monday.AddDays(-7)), URL: weekOf(monday.AddDays(-7))},
			{Label: c.T("Today"), URL: weekURL, Shortcut: "t"},
			{Label: c.Day(monday.AddDays(7)) + " ›", URL: weekOf(monday.AddDays(7))},
		},
	}
	if len(classes) == 0 {
		card.Text = c.T("No classes this week. A series plans one for every week, half a year ahead.")
	}
	return []ui.Block{card}, nil
}

func columnsOf(c *ui.Context, tx *postgres.Tx, monday date.Date, classes []catalog.Class) ([]column, error) {
	names, err := namesOf(tx)
	if err != nil {
		return nil, err
	}
	standings, err := timetable.Standings(tx, classes)
	if err != nil {
		return nil, err
	}
	holidays, err := timetable.HolidaysFrom(monday).All(tx)
	if err != nil {
		return nil, err
	}
	week := make([]column, 7)
	for i := range week {
		day := monday.AddDays(i)
		week[i] = column{
			Title: c.Weekday(day.Start(c.Org.Zone())) + " " + c.Day(day), URL: roster.URL(day), Today: day == c.Today(),
		}
		for _, h := range holidays {
			if h.Has(day) {
				week[i].Holidays = append(week[i].Holidays,
					ui.Join(cmp.Or(h.Name, c.T("Holiday")), names.Of(h.OutletID)))
			}
		}
	}
	for i := range classes {
		class := &classes[i]
		day := &week[c.Org.Day(class.StartsAt).Weekday()-1]
		day.Tiles = append(day.Tiles, tile{
			Time: c.Clock(class.StartsAt) + "–" + c.Clock(class.EndsAt), Title: names[class.ServiceID],
			Detail: ui.Join(names.Of(class.InstructorID), names.Of(class.OutletID)),
			URL:    string(classesURL.Row(class.ID)), CalledOff: class.CancelledAt != nil,
			Badges: badges(c, class, standings[class.ID]),
		})
	}
	return week, nil
}

// badges say how full a class is, and what may be wrong with it.
func badges(c *ui.Context, class *catalog.Class, s timetable.Standing) []ui.Cell {
	if class.CancelledAt != nil {
		return []ui.Cell{{Text: c.T("Called off"), Tone: ui.Bad}}
	}
	places := ui.Cell{Text: c.T("%d booked", s.Booked), Tone: ui.Plain}
	if class.Capacity != nil {
		places.Text = c.Number(s.Booked) + " / " + c.Number(*class.Capacity)
	}
	if s.Full {
		places.Tone = ui.Good
	}
	cells := []ui.Cell{places, {Text: ui.When(s.Waiting > 0, c.T("%d waiting", s.Waiting)), Tone: ui.Warn}}
	for _, warning := range s.Warnings {
		cells = append(cells, ui.Cell{Text: effects.Warning(c, warning), Tone: ui.Warn})
	}
	return cells
}
