// Package schedule is the pages of the timetable: the week, a class with its people, series and holidays.
package schedule

import (
	"maps"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

const (
	weekURL             = "/admin/timetable"
	classesURL  ui.Path = weekURL + "/classes"
	seriesURL   ui.Path = weekURL + "/series"
	holidaysURL ui.Path = weekURL + "/holidays"
	// The forms of single classes are among the settings.
	formsURL ui.Path = "/admin/settings/classes"
)

// Settings are the screens that the page of settings leads to.
var Settings = []ui.Screen{
	{Path: "/settings/classes", Title: "Timetable", Back: "/admin/settings", Roles: actor.Managers, Show: showWeek},
	{Path: "/settings/classes/new", Title: "New class", Back: weekURL, Roles: actor.Managers, Show: addClass},
	{Path: "/settings/classes/:id", Title: "Edit", Roles: actor.Managers, Show: editClass},
}

// Register adds the other pages.
func Register(site *ui.Site) {
	site.Page(
		ui.Screen{Path: "/timetable", Title: "Timetable", Roles: actor.Desk, Show: showWeek},
		ui.Screen{Path: "/timetable/classes/:id", Roles: actor.Desk, Show: showClass},
		ui.Screen{Path: "/timetable/series", Title: "Timetable", Roles: actor.Managers, Show: listSeries},
		ui.Screen{
			Path:  "/timetable/series/:id",
			Title: "Series",
			Back:  string(seriesURL),
			Roles: actor.Managers,
			Show:  editSeries,
		},
		ui.Screen{Path: "/timetable/holidays", Title: "Timetable", Roles: actor.Managers, Show: listHolidays},
	)
	site.Action(
		ui.Screen{
			Path:  "/timetable/series/new",
			Title: "New series",
			Back:  string(seriesURL),
			Roles: actor.Managers,
			Show:  addSeries,
		},
		ui.Screen{
			Path: "/timetable/holidays/new", Title: "New holiday", Back: string(holidaysURL), Roles: actor.Managers,
			Show: addHoliday,
		},
	)
	for _, way := range ways {
		way.register(site)
	}
}

// frame gives the three lists their tabs.
func frame(c *ui.Context, current ui.Path) {
	if !c.Is(actor.Managers) {
		return
	}
	tab := func(label string, url ui.Path) ui.Tab {
		return ui.Tab{Label: label, URL: string(url), Current: url == current}
	}
	c.Page.Tabs = []ui.Tab{
		tab(c.T("Week"), weekURL), tab(c.T("Weekly series"), seriesURL), tab(c.T("Holidays"), holidaysURL),
	}
}

// namesOf returns what the services, the outlets and the staff are called.
func namesOf(tx *postgres.Tx) (ui.Names, error) {
	services, err := ui.NamesOf(tx, catalog.ServiceList)
	if err != nil {
		return nil, err
	}
	outlets, err := ui.NamesOf(tx, catalog.OutletList)
	if err != nil {
		return nil, err
	}
	people, err := ui.NamesOf(tx, staff.List)
	if err != nil {
		return nil, err
	}
	names := maps.Clone(services)
	maps.Copy(names, outlets)
	maps.Copy(names, people)
	return names, nil
}

// mayPlan reports whether the reader may change what happens at an outlet, or at none.
func mayPlan(c *ui.Context, outletID *uuid.UUID) bool {
	everywhere := len(c.Actor.OutletIDs) == 0
	return c.Is(actor.Managers) && (everywhere || outletID != nil && catalog.IsOwnOutlet(c.Actor, outletID))
}

// links are what a class or a series refers to, as a form sends it.
type links struct {
	Service    patch.Field[string] `json:"service_id"`
	Outlet     patch.Field[string] `json:"outlet_id"`
	Instructor patch.Field[string] `json:"instructor_id"`
}

// ids reads the empty choice as nil.
func (l links) ids() (service, outlet, instructor patch.Field[*uuid.UUID]) {
	id := func(chosen patch.Field[string]) patch.Field[*uuid.UUID] {
		parsed, _ := uuid.Parse(chosen.Value)
		return patch.Field[*uuid.UUID]{Set: chosen.Set, Value: postgres.NullID(parsed)}
	}
	return id(l.Service), id(l.Outlet), id(l.Instructor)
}

// choices are the fields for the links.
type choices struct{ service, outlet, instructor form.Field }

// choicesFor offers what is active, and also what a record has kept.
func choicesFor(c *ui.Context, tx *postgres.Tx, serviceID, outletID, instructorID *uuid.UUID) (choices, error) {
	services, err := ui.OptionsOf(tx, catalog.ActiveServices)
	if err != nil {
		return choices{}, err
	}
	outlets, err := ui.OptionsOf(tx, catalog.OpenOutlets(c.Actor))
	if err != nil {
		return choices{}, err
	}
	people, err := ui.OptionsOf(tx, staff.Active)
	if err != nil {
		return choices{}, err
	}
	names, err := namesOf(tx)
	if err != nil {
		return choices{}, err
	}
	if len(c.Actor.OutletIDs) == 0 {
		outlets = ui.OrNone(outlets)
	}
	field := func(name string, options []ui.Option, kept *uuid.UUID) form.Field {
		if kept != nil && ui.LabelOf(options, kept.String()) == "" {
			options = append(options, ui.Option{Value: kept.String(), Label: names[*kept]})
		}
		return form.Of(form.Select, name, options...).Beside()
	}
	service := field("service_id", services, serviceID).As("Service").Must()
	if len(service.Options) == 0 {
		service = service.Hinted("Add a service first, and then plan its classes here.")
	} else if serviceID == nil {
		service = service.With(ui.FirstOf(services))
	}
	return choices{
		service:    service,
		outlet:     field("outlet_id", outlets, outletID).As("Outlet"),
		instructor: field("instructor_id", ui.OrNone(people), instructorID).As("Instructor"),
	}, nil
}

var placesField = form.Of(form.Number, "capacity").As("Places").Beside()

// classButton returns a button for an operation on the timetable. It shows who is affected before it does anything.
func classButton(c *ui.Context, f *ui.Form, id uuid.UUID, operation func(*postgres.Tx, uuid.UUID) error) ui.Action {
	f.ID, f.Danger = ui.FormID(f.Submit, id), true
	return ui.Action{
		Form: effects.OnClasses(c, f, func(tx *postgres.Tx, _ ui.None) error { return operation(tx, id) }),
	}
}
