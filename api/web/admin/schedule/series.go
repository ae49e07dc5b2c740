package schedule

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/timetable"
)

func weekdayName(c *ui.Context, weekday int) string {
	return c.Weekday(c.Today().Monday().AddDays(weekday - 1).Start(c.Org.Zone()))
}

func weekdays(c *ui.Context) (options []ui.Option) {
	for day := 1; day <= 7; day++ {
		options = append(options, ui.Option{Value: strconv.Itoa(day), Label: weekdayName(c, day)})
	}
	return options
}

func listSeries(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	frame(c, seriesURL)
	c.Page.Actions = []ui.Action{seriesURL.Link(c.T("New series"), "/new").In(ui.Good)}
	names, err := namesOf(tx)
	if err != nil {
		return nil, err
	}
	all, pager, err := ui.Paged(c.Window("skip"), tx, timetable.SeriesFrom(c.Today()))
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Start", "Service", "Instructor", "Outlet", "Period"}, Pager: pager,
		Empty: "A series plans a class for every week, until a day or without end.",
	}
	for _, s := range all {
		url := ui.When(mayPlan(c, s.OutletID), string(seriesURL.Row(s.ID)))
		table.Add(
			ui.Cell{Text: weekdayName(c, s.Weekday) + " " + s.StartTime, URL: url}, ui.Text(names[s.ServiceID]),
			ui.Text(names.Of(s.InstructorID)), ui.Text(names.Of(s.OutletID)),
			ui.Text(c.Day(s.StartsOn)+" – "+cmp.Or(c.Day(s.EndsOn), c.T("No end"))),
		)
	}
	return []ui.Block{ui.Section("", table)}, nil
}

type seriesInput struct {
	timetable.SeriesChanges
	links
	// The form for new series has Days, and that for one that exists has Day.
	Days []string `json:"days"`
	Day  string   `json:"day"`
}

func (in seriesInput) on(day string) timetable.SeriesChanges {
	in.ServiceID, in.OutletID, in.InstructorID = in.ids()
	number, _ := strconv.Atoi(day) // the operation refuses a 0
	in.Weekday = patch.Field[int]{Set: day != "", Value: number}
	return in.SeriesChanges
}

var (
	timeField    = form.Of(form.Time, "start_time").As("Start").Must().Beside()
	minutesField = form.Of(form.Number, "minutes").As("Length (minutes)").Must().Beside()
	endField     = form.Of(form.Date, "ends_on").As("Last day").Hinted("Leave it empty for no end.").Beside()
)

var errNoDay = fault.Field("days", "%s", ui.Key("Tick at least one day."))

func addSeries(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	choose, err := choicesFor(c, tx, nil, nil, nil)
	if err != nil {
		return nil, err
	}
	days := form.Of(form.Checks, "days", weekdays(c)...).As("Every week on").With(strconv.Itoa(c.Today().Weekday()))
	f := &ui.Form{
		Submit: "Add", Done: "The series is planned.",
		Record: timetable.Series{StartTime: "18:00", Minutes: 60, StartsOn: c.Today()},
		Fields: []form.Field{
			choose.service, placesField, days.Hinted("Each day becomes a series of its own."), timeField, minutesField,
			choose.outlet, choose.instructor, form.Of(form.Date, "starts_on").As("First day").Must().Beside(), endField,
		},
	}
	return ui.Ask(effects.OnClasses(c, f, func(tx *postgres.Tx, in seriesInput) error {
		if len(in.Days) == 0 {
			return errNoDay
		}
		for _, day := range slices.Compact(slices.Sorted(slices.Values(in.Days))) {
			if _, err := timetable.CreateSeries(tx, in.on(day)); err != nil {
				return err
			}
		}
		return nil
	})), nil
}

func editSeries(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	s, err := timetable.GetSeries(tx, c.ID("id"))
	if err != nil {
		return nil, err
	}
	choose, err := choicesFor(c, tx, &s.ServiceID, s.OutletID, s.InstructorID)
	if err != nil {
		return nil, err
	}
	c.Page.Subtitle = ui.Join(
		ui.LabelOf(choose.service.Options, s.ServiceID.String()), weekdayName(c, s.Weekday)+" "+s.StartTime)
	remove := &ui.Form{Submit: "Remove", Confirm: ui.Irreversible, Next: c.Page.Back}
	c.Page.Actions = []ui.Action{classButton(c, remove, s.ID, c.App.Timetable.RemoveSeries)}
	f := &ui.Form{
		ID: "save", Record: s, Edits: true, Done: "The timetable is changed.", Next: c.Page.Back, Cancel: c.Page.Back,
		Fields: []form.Field{
			choose.service, placesField,
			form.Of(form.Select, "day", weekdays(c)...).As("Every week on").With(strconv.Itoa(s.Weekday)),
			timeField, minutesField, choose.outlet, choose.instructor,
			form.Of(form.Date, "from").As("Change classes from").Hinted("Leave it empty for all that are coming.").
				Beside(),
			endField,
		},
	}
	return ui.Ask(effects.OnClasses(c, f, func(tx *postgres.Tx, _ seriesInput) error {
		var in seriesInput
		if err := c.ReadChanges(&in); err != nil {
			return err
		}
		return c.App.Timetable.ChangeSeries(tx, s.ID, in.on(in.Day))
	})), nil
}
