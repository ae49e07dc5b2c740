package clientlist

import (
	"cmp"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
)

// evidence is what all of a column's values say about how to read each.
type evidence struct {
	*Column
	dates *orderEvidence
	marks map[byte]int
}

func (e *evidence) add(value string) {
	switch {
	case e.dates != nil:
		e.dates.add(value)
	case e.marks != nil:
		e.marks[decimalMarkIn(value)]++
	default:
		for _, separator := range tagSeparators {
			if separator == e.tagSeparator || strings.Contains(value, separator) {
				e.tagSeparator = separator
				return
			}
		}
	}
}

// survey counts the rows, and decides from all of a column's values how it writes dates, amounts or tags.
func (l *List) survey(choices Choices) error {
	columns := map[int]*evidence{}
	for i := range l.Columns {
		switch column := &l.Columns[i]; {
		case l.rules.isDate(column.Target), column.Target == StartTime, column.Target == EndTime:
			columns[i] = &evidence{Column: column, dates: new(orderEvidence)}
		case slices.Contains(amountTargets, column.Target):
			columns[i] = &evidence{Column: column, marks: map[byte]int{}}
		case column.Target == Tags && !l.own:
			columns[i] = &evidence{Column: column}
		}
	}
	for row, err := range l.rows(&l.Ignored) {
		if err != nil {
			return err
		}
		l.Rows, l.LastLine = l.Rows+1, row.Line
		if l.Rows > MaxRows {
			return fault.New(fault.TooLarge, "The file has more than 2,000,000 rows. Split it into several.")
		}
		for i, e := range columns {
			e.add(tidy(row.Cell(i)))
		}
	}
	if l.Rows == 0 {
		return ErrNoRows
	}
	l.conclude(columns)
	return l.decideDateOrders(choices, columns)
}

// adultAge is when a person can hold an address for their family.
const adultAge = 18

// IsMinor reports whether someone who was born on a day is known not to be an adult.
func (r Rules) IsMinor(born date.Date) bool {
	return born != "" && born.YearsUntil(r.Today()) < adultAge
}

func (l *List) conclude(columns map[int]*evidence) {
	l.MayHaveMinors = l.Maps(BirthYear) || l.Maps(Guardian) || l.Maps(Kind) && !l.own
	for i := range l.Columns {
		l.Columns[i].tagSeparator = cmp.Or(l.Columns[i].tagSeparator, ",")
	}
	var all orderEvidence
	for _, e := range columns {
		switch {
		case e.dates != nil:
			all.dayFirst, all.monthFirst = all.dayFirst+e.dates.dayFirst, all.monthFirst+e.dates.monthFirst
			young := e.Target == BirthDate && e.dates.latest >= l.rules.Now.Year()-adultAge
			l.MayHaveMinors = l.MayHaveMinors || young
		case e.marks['.'] > 0 && e.marks[','] == 0:
			e.decimalMark = '.'
		case e.marks[','] > 0 && e.marks['.'] == 0:
			e.decimalMark = ','
		}
	}
	if order, shown := all.order(); shown && all.dayFirst+all.monthFirst > 0 {
		l.ShownOrder = order
	}
}

// decideDateOrders takes a column's own choice first, then what its values show, then the choice for the whole file. A
// list that is not of customers was written by one program, so its other columns count too.
func (l *List) decideDateOrders(choices Choices, columns map[int]*evidence) error {
	for name, order := range choices.DateOrders {
		i, err := l.column("date_orders", name)
		if err != nil {
			return err
		}
		l.Columns[i].DateOrder = order
	}
	for i := range l.Columns {
		column := &l.Columns[i]
		if columns[i] == nil || columns[i].dates == nil || column.DateOrder != "" {
			continue
		}
		order, shown := columns[i].dates.order()
		if !shown {
			order = choices.DateOrder
		}
		if order == "" && (l.Kind != Customers || column.Target == Since || column.Target == WaiverDate) {
			order = l.ShownOrder
		}
		if order == "" {
			return fault.Field("date_order", "The dates in column %q could be day first or month first, "+
				"as in 03/04/1990. Choose day_first or month_first.", column.Name())
		}
		column.DateOrder = order
	}
	return nil
}
