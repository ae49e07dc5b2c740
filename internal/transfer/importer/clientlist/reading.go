package clientlist

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
)

const severalValues = "The cell holds several values; the first was taken"

// reading is a row on its way to being a Record.
type reading struct {
	*List
	row    spreadsheet.Row
	record Record
	// unusable are the addresses that were left out. They are errors if nothing else says who the row is.
	unusable []Remark
}

// keepsPlaceholders reports whether a value such as Null or N/A may be meant as it is written.
func (t Target) keepsPlaceholders() bool {
	return t == FirstName || t == LastName || t == FullName || strings.HasPrefix(string(t), CustomPrefix)
}

// each visits a target's cells that are not empty, the best column first, until visit is done and has no error.
func (r *reading) each(target Target, visit func(column Column, value string) (done bool, err error)) {
	for _, i := range r.sources[target] {
		column, value := r.Columns[i], tidy(r.row.Cell(i))
		if value == "" || !r.own && isPlaceholder(value) && !target.keepsPlaceholders() {
			continue
		}
		if value[0] == '#' && formulaError.MatchString(value) {
			r.complain(target, column.Name(), errFormula)
			continue
		}
		done, err := visit(column, value)
		if err != nil {
			r.complain(target, column.Name(), err)
		} else if done {
			return
		}
	}
}

var errFormula = fault.New(fault.Invalid, "This cell holds a spreadsheet's error instead of a value")

// filled reports whether any of a target's cells has a value.
func (r *reading) filled(target Target) bool {
	return slices.ContainsFunc(r.sources[target], func(i int) bool {
		value := tidy(r.row.Cell(i))
		return value != "" && !isPlaceholder(value)
	})
}

// dispensable are the targets that a row of passes, visits and the like can do without.
var dispensable = []Target{
	FirstName, LastName, FullName, Email, Phone, Instructor, Outlet, EndTime, Duration, Pinned, ConsentTime,
	ConsentSource, ConsentIP, ConsentVersion, Marketing, SMSMarketing, WhatsAppMarketing, PushMarketing, OptOutTime,
}

// fails reports whether a cell's fault costs its row. In a list of customers only those do that cast doubt on who the
// row is, or that show the list to be damaged.
func (r *reading) fails(target Target, err error) bool {
	if r.Kind != Customers {
		return !slices.Contains(dispensable, target) && (target != Price || r.Kind != Passes)
	}
	return slices.Contains([]Target{ExternalID, KithID, Kind, FirstName, MiddleName, LastName, FullName}, target) ||
		errors.Is(err, errRounded) || target == BirthDate && errors.Is(err, errNoDate)
}

// complain notes a cell's fault: as an error of its row, or as a warning that the cell was left out.
func (r *reading) complain(target Target, column string, err error) {
	remark := Remark{column, fault.From(err).Message}
	switch {
	case r.fails(target, err):
		r.record.Errors = append(r.record.Errors, remark)
	case errors.Is(err, errNoYear), errors.Is(err, errNoLanguage):
		r.warn(column, remark.Message)
	default:
		r.warn(column, fault.New(fault.Invalid, "Left out: %s", remark.Message).Message)
		if target == Email || target == Phone || target == Landline {
			r.unusable = append(r.unusable, remark)
		}
	}
}

func (r *reading) warn(column, message string) {
	r.record.Warnings = append(r.record.Warnings, Remark{column, message})
}

// require fails a row that lacks a value, unless it has failed already.
func (r *reading) require(target Target, given bool) {
	if !given && len(r.record.Errors) == 0 {
		missing := fault.Field(string(target), "%s is required", target)
		r.record.Errors = append(r.record.Errors, Remark{r.NameOf(target), missing.Message})
	}
}

// refuseUnidentified fails a row that does not say who it is.
func (r *reading) refuseUnidentified() {
	if len(r.record.Errors) > 0 {
		return
	}
	r.record.Errors = r.unusable
	if len(r.unusable) == 0 {
		r.record.Errors = []Remark{{
			Column:  cmp.Or(r.NameOf(Email), r.NameOf(Phone), r.NameOf(Landline), r.NameOf(ExternalID)),
			Message: "The row has neither an email address nor a phone number, and no external ID",
		}}
	}
}

// read returns a target's best value.
func read[T any](r *reading, target Target, parse func(string) (T, error)) (result T) {
	r.each(target, func(column Column, value string) (bool, error) {
		// Google puts several values in one cell.
		if first, _, several := strings.Cut(value, " ::: "); several {
			value = first
			r.warn(column.Name(), severalValues)
		}
		parsed, err := parse(value)
		if err == nil {
			result = parsed
		}
		return true, err
	})
	return result
}

// required is read for a cell that may not be empty.
func required[T any](r *reading, target Target, parse func(string) (T, error)) T {
	result := read(r, target, parse)
	r.require(target, r.filled(target))
	return result
}

// readAll returns the values of a target whose cells have one on each line.
func readAll[T any](r *reading, target Target, parse func(string) (T, error)) (all []T) {
	const most = 20
	r.each(target, func(_ Column, value string) (bool, error) {
		for line := range strings.Lines(value) {
			if line = strings.TrimSpace(line); line == "" || len(all) == most {
				continue
			}
			parsed, err := parse(line)
			if err != nil {
				return false, err
			}
			all = append(all, parsed)
		}
		return false, nil
	})
	return all
}
