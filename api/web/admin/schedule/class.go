package schedule

import (
	"cmp"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/admin/roster"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/timetable"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// maxAttendees is how many the page of a class lists.
const maxAttendees = 2000

// openClass reads the class that the path names, and says in the page's frame which it is.
func openClass(c *ui.Context, tx *postgres.Tx) (*catalog.Class, error) {
	class, err := catalog.GetClass(tx, c.ID("id"))
	if err != nil {
		return nil, err
	}
	names, err := namesOf(tx)
	if err != nil {
		return nil, err
	}
	c.Page.Back = string(classesURL.Row(class.ID))
	c.Page.Subtitle = ui.Join(c.When(class.StartsAt)+"–"+c.Clock(class.EndsAt),
		names.Of(class.InstructorID), names.Of(class.OutletID))
	c.Page.Title = ui.Join(c.Page.Title, names[class.ServiceID])
	return class, nil
}

func showClass(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	class, err := openClass(c, tx)
	if err != nil {
		return nil, err
	}
	standings, err := timetable.Standings(tx, []catalog.Class{*class})
	if err != nil {
		return nil, err
	}
	standing := standings[class.ID]
	c.Page.Back, c.Page.Badges = weekOf(c.Org.Day(class.StartsAt)), badges(c, class, standing)
	if mayPlan(c, class.OutletID) {
		c.Page.Actions = classActions(c, class, standing)
	}
	if class.CancelledAt != nil {
		return []ui.Block{
			ui.Section("", ui.Empty{Text: c.T("This class was called off on %s.", c.Day(class.CancelledAt))}),
		}, nil
	}
	attendees, err := attendeeCard(c, tx, class)
	if err != nil {
		return nil, err
	}
	waiting, err := waitingCard(c, tx, class, standing)
	return []ui.Block{attendees, waiting}, err
}

func classActions(c *ui.Context, class *catalog.Class, standing timetable.Standing) (actions []ui.Action) {
	if class.SeriesID != nil {
		actions = append(actions, seriesURL.Row(*class.SeriesID).Link(c.T("Series"), ""))
	}
	if class.CancelledAt == nil {
		callOff := &ui.Form{Submit: "Call off", Confirm: ui.Irreversible, Done: "The class is called off."}
		actions = append(actions,
			formsURL.Row(class.ID).Link(c.T("Edit"), ""), classButton(c, callOff, class.ID, c.App.Timetable.CallOff))
	}
	if standing.Booked == 0 {
		actions = append(actions, removeButton(c, class))
	}
	return actions
}

func removeButton(c *ui.Context, class *catalog.Class) ui.Action {
	remove := &ui.Form{Submit: "Remove", Confirm: ui.Irreversible, Next: weekOf(c.Org.Day(class.StartsAt))}
	return classButton(c, remove, class.ID, c.App.Timetable.RemoveClass)
}

func attendeeCard(c *ui.Context, tx *postgres.Tx, class *catalog.Class) (ui.Card, error) {
	entries, err := booking.RosterOf(class.ID).First(tx, maxAttendees)
	if err != nil {
		return ui.Card{}, err
	}
	// The roster also has the names of other outlets' customers, whose pages the reader cannot open.
	visible, err := booking.OfClass(class.ID).First(tx, maxAttendees)
	if err != nil {
		return ui.Card{}, err
	}
	pages := map[uuid.UUID]string{}
	for _, b := range visible {
		pages[b.ID] = customers.URL(postgres.IDOf(b.CustomerID)) + "/registrations"
	}
	table := ui.Table{Columns: []string{"Name", "Status"}, Empty: "Nothing booked."}
	for _, e := range entries {
		table.Add(ui.Cell{Text: cmp.Or(e.Name, c.T("No name")), URL: pages[e.ID]}, ui.Status(c, e.Status))
	}
	page, own, day := classesURL.Row(class.ID), catalog.IsOwnOutlet(c.Actor, class.OutletID), c.Org.Day(class.StartsAt)
	return ui.Section(c.T("Bookings"), table,
		ui.Action{Label: c.T("Roster"), URL: roster.URL(day)},
		page.Link(c.T("Add a walk-in"), "/walk-in").If(own && day == c.Today()),
		page.Link(c.T("Book someone"), "/book").If(own && class.StartsAt.After(tx.Now)),
	), nil
}

// waitingCard is nil for a class that has no use for a list.
func waitingCard(c *ui.Context, tx *postgres.Tx, class *catalog.Class, s timetable.Standing) (ui.Block, error) {
	settings, err := booking.CurrentSettings(tx)
	if err != nil {
		return nil, err
	}
	joinable := s.Full && settings.TakesNames(class, tx.Now) && catalog.IsOwnOutlet(c.Actor, class.OutletID)
	entries, err := booking.WaitingFor(class.ID).All(tx)
	if err != nil || len(entries) == 0 && !joinable {
		return nil, err
	}
	list := ui.List{Empty: "Nobody is waiting."}
	for i := range entries {
		item, err := waitingItem(c, tx, &entries[i])
		if err != nil {
			return nil, err
		}
		list.Items = append(list.Items, item)
	}
	card := ui.Section(c.T("Waiting list"), list, classesURL.Row(class.ID).Link(c.T("Add"), "/wait").If(joinable))
	card.Text = c.T("A place that comes free by %s is booked without asking again.", c.When(settings.Cutoff(class)))
	return card, nil
}

func waitingItem(c *ui.Context, tx *postgres.Tx, e *booking.WaitingEntry) (ui.Item, error) {
	who, err := customer.Get(tx, e.CustomerID)
	if err != nil {
		return ui.Item{}, err
	}
	position, err := e.Position(tx)
	if err != nil {
		return ui.Item{}, err
	}
	prospect, err := effects.Prospect(c, tx, e)
	if err != nil {
		return ui.Item{}, err
	}
	leave := ui.Button("Take off the list", e.ID, booking.Withdraw).Asking("Give up this turn on the waiting list?")
	leave.Done = ui.Key("The name is off the waiting list.")
	return ui.Item{
		Title: c.Number(position) + ". " + who.DisplayName(), URL: customers.URL(who.ID), Detail: prospect,
		Forms: ui.Forms{leave},
	}, nil
}

type classInput struct {
	catalog.ClassChanges
	links
	Scope string `json:"scope"`
}

func (in classInput) changes() catalog.ClassChanges {
	in.ServiceID, in.OutletID, in.InstructorID = in.ids()
	return in.ClassChanges
}

func classForm(c *ui.Context, tx *postgres.Tx, class *catalog.Class) (*ui.Form, error) {
	choose, err := choicesFor(c, tx, postgres.NullID(class.ServiceID), class.OutletID, class.InstructorID)
	if err != nil {
		return nil, err
	}
	return &ui.Form{ID: "save", Record: class, Cancel: c.Page.Back, Fields: []form.Field{
		choose.service, placesField,
		form.Of(form.Moment, "starts_at").As("Start").Must().Beside(),
		form.Of(form.Moment, "ends_at").As("Ends").Must().Beside(),
		choose.outlet, choose.instructor,
	}}, nil
}

func addClass(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	tomorrow := tx.Now.Truncate(time.Hour).Add(24 * time.Hour)
	f, err := classForm(c, tx, &catalog.Class{StartsAt: tomorrow, EndsAt: tomorrow.Add(time.Hour)})
	if err != nil {
		return nil, err
	}
	f.Done = ui.Key("The class is planned.")
	return ui.Ask(effects.OnClasses(c, f, func(tx *postgres.Tx, in classInput) error {
		f.Next = weekOf(c.Org.Day(in.StartsAt.Value))
		return ui.ErrorOf(catalog.CreateClass(tx, in.changes()))
	})), nil
}

const following = "following"

func editClass(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	class, err := openClass(c, tx)
	if err != nil {
		return nil, err
	}
	if !mayPlan(c, class.OutletID) {
		return nil, c.GoTo(c.Page.Back)
	}
	f, err := classForm(c, tx, class)
	if err != nil {
		return nil, err
	}
	scopes := []ui.Option{
		{Value: "one", Label: c.T("Only this class")}, {Value: following, Label: c.T("This class and all that follow")},
	}
	inSeries := class.SeriesWeek != "" && class.StartsAt.After(tx.Now)
	f.Fields = append(f.Fields, form.Of(form.Radios, "scope", scopes...).As("Change").With("one").OnlyIf(inSeries))
	f.Edits, f.Next, f.Done = true, c.Page.Back, ui.Key("The timetable is changed.")
	c.Page.Actions = []ui.Action{removeButton(c, class)}
	return ui.Ask(effects.OnClasses(c, f, func(tx *postgres.Tx, _ classInput) error {
		var in classInput
		if err := c.ReadChanges(&in); err != nil {
			return err
		}
		in.Following = in.Scope == following
		return c.App.Timetable.ChangeClass(tx, class.ID, in.changes())
	})), nil
}
