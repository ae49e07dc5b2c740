package effects

import (
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/timetable"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// maxNames is how many people one line names. The page of a class lists them all.
const maxNames = 30

// OnClasses is Form for an operation on the timetable, which can reach many classes and everyone in them. It sums up
// where Form lists.
func OnClasses[T any](c *ui.Context, f *ui.Form, operation func(*postgres.Tx, T) error) *ui.Form {
	return ui.Previewed(f, func(tx *postgres.Tx, input T) (ui.Effects, error) {
		w, err := watchFor(c, tx, func() error { return operation(tx, input) }, func(w *writer) []func() error {
			return []func() error{w.classes, w.givenBack, w.attendees}
		})
		return w.lines, err
	})
}

var warnings = map[timetable.Warning]string{
	timetable.InstructorBusy: ui.Key("The instructor is in two places"),
	timetable.InThePast:      ui.Key("Planned in the past"),
	timetable.OnHoliday:      ui.Key("On a holiday"),
	timetable.NotBookable:    ui.Key("Cannot be booked: its service, outlet or instructor is inactive"),
}

// Warning words a warning about a class.
func Warning(c *ui.Context, w timetable.Warning) string { return c.T(warnings[w]) }

func (w *writer) classes() error {
	c := w.c
	var added, changed, calledOff, removed []catalog.Class
	var moves []string
	for _, row := range audit.RowsIn[catalog.Class](w.writes) {
		switch class := *row.After; {
		case row.Before == nil:
			added = append(added, class)
		case class.CancelledAt != nil:
			calledOff = append(calledOff, class)
		default:
			if changed = append(changed, class); len(changed) == 1 {
				moves = w.moves(row.Before, &class)
			}
		}
	}
	for _, change := range w.writes {
		if class, isClass := change.Before.(*catalog.Class); isClass && change.After == nil {
			removed = append(removed, *class)
		}
	}
	w.addClasses(c.T("Added"), added)
	w.addClasses(c.T("Changed"), changed)
	w.lines = append(w.lines, moves...)
	w.addClasses(c.T("Called off"), calledOff)
	w.addClasses(c.T("Removed"), removed)
	if len(w.lines) == 0 {
		w.lines = append(w.lines, c.T("No class is affected."))
	}
	return w.warn(slices.Concat(added, changed))
}

// moves says how the time and the service of a class change.
func (w *writer) moves(before, class *catalog.Class) (lines []string) {
	c := w.c
	if !class.StartsAt.Equal(before.StartsAt) {
		lines = append(lines, Line(c.T("Start"), c.When(before.StartsAt)+" → "+c.When(class.StartsAt)))
	}
	if class.ServiceID != before.ServiceID {
		lines = append(lines, Line(c.T("Service"), w.services[before.ServiceID]+" → "+w.services[class.ServiceID]))
	}
	return lines
}

func (w *writer) addClasses(label string, classes []catalog.Class) {
	if len(classes) == 1 {
		w.add(label, w.services[classes[0].ServiceID], w.c.When(classes[0].StartsAt))
	} else if len(classes) > 1 {
		w.add(label, w.span(classes))
	}
}

// span says when one class is, or how many lie between which days.
func (w *writer) span(classes []catalog.Class) string {
	c := w.c
	byStart := func(a, b catalog.Class) int { return a.StartsAt.Compare(b.StartsAt) }
	first, last := slices.MinFunc(classes, byStart).StartsAt, slices.MaxFunc(classes, byStart).StartsAt
	if len(classes) == 1 {
		return c.When(first)
	}
	return ui.Join(c.T("%d classes", len(classes)), c.Day(first)+" – "+c.Day(last))
}

func (w *writer) warn(classes []catalog.Class) error {
	standings, err := timetable.Standings(w.tx, classes)
	if err != nil {
		return err
	}
	concerned := map[timetable.Warning][]catalog.Class{}
	for _, class := range classes {
		for _, warning := range standings[class.ID].Warnings {
			concerned[warning] = append(concerned[warning], class)
		}
	}
	for _, warning := range slices.Sorted(maps.Keys(concerned)) {
		w.add("⚠ "+Warning(w.c, warning), w.span(concerned[warning]))
	}
	return nil
}

// givenBack sums up the credits and the money that go back.
func (w *writer) givenBack() error {
	c := w.c
	var (
		credits int
		owed    int64
	)
	for _, row := range audit.RowsIn[pass.Pass](w.writes) {
		credits += row.After.CreditsLeft - row.Before.CreditsLeft
	}
	if credits > 0 {
		w.add(c.T("Back to passes"), c.T("%d credits", credits))
	}
	refunded := map[payment.Method]int64{}
	for _, row := range audit.RowsIn[payment.Refund](w.writes) {
		refunded[row.After.Method] += row.After.Amount
	}
	for _, method := range slices.Sorted(maps.Keys(refunded)) {
		w.add(c.T(refundedTo[method]), c.Money(refunded[method]))
	}
	for _, row := range audit.RowsIn[order.Order](w.writes) {
		if row.Before != nil && row.After.Status == order.Cancelled {
			owed += row.Before.Due()
		}
	}
	if owed > 0 {
		w.add(c.T("No longer owed"), c.Money(owed))
	}
	return nil
}

// attendees names whom the operation concerns, and which of them staff have to tell themselves.
func (w *writer) attendees() error {
	c := w.c
	var moved, cancelled, waiting, unaware []uuid.UUID
	for _, row := range audit.RowsIn[booking.Booking](w.writes) {
		if b := row.After; b.Status == booking.Cancelled {
			cancelled = append(cancelled, *b.CustomerID)
		} else if b.DiffersFrom(row.Before) {
			moved = append(moved, *b.CustomerID)
		}
	}
	for _, row := range audit.RowsIn[booking.WaitingEntry](w.writes) {
		waiting = append(waiting, row.After.CustomerID)
	}
	everyone, err := customer.WithIDs(slices.Concat(moved, cancelled, waiting)).All(w.tx)
	if err != nil || len(everyone) == 0 {
		return err
	}
	for _, person := range everyone {
		hears, err := message.WillHear(w.tx, person.ID, customer.AppointmentUpdates)
		if err != nil {
			return err
		}
		if !hears {
			unaware = append(unaware, person.ID)
		}
	}
	if told := len(everyone) - len(unaware); told > 0 {
		w.add(c.T("Told by message"), c.Number(told))
	}
	w.addPeople(c.T("Not told, so please tell them yourself"), everyone, unaware)
	w.addPeople(c.T("Booking cancelled"), everyone, cancelled)
	w.addPeople(c.T("Booking changed"), everyone, moved)
	w.addPeople(c.T("Waiting list closed"), everyone, waiting)
	return nil
}

func (w *writer) addPeople(label string, everyone []customer.Customer, ids []uuid.UUID) {
	var names []string
	for i := range everyone {
		if slices.Contains(ids, everyone[i].ID) {
			names = append(names, everyone[i].DisplayName())
		}
	}
	slices.Sort(names)
	if more := len(names) - maxNames; more > 0 {
		names = append(names[:maxNames], "+"+w.c.Number(more))
	}
	if len(names) > 0 {
		w.add(label, strings.Join(names, ", "))
	}
}
