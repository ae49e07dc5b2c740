package ui

import (
	"strconv"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// PageSize is how many rows a page of a list has.
	PageSize = 50
	maxSkip  = 100_000
)

// A Window is the part of a list that one parameter of the URL asks for.
type Window struct {
	c         *Context
	parameter string
	size      int
}

// Window returns the part of a list that follows as many rows as a parameter of the URL says.
func (c *Context) Window(parameter string) Window {
	return Window{c: c, parameter: parameter, size: PageSize}
}

// Page returns what to read: one row more than is shown, which tells whether there is a next page.
func (w Window) Page() postgres.Page {
	skip, _ := strconv.Atoi(w.c.Query(w.parameter))
	return postgres.Page{Skip: min(max(skip, 0), maxSkip), Limit: w.size + 1}
}

// Pager leads to the pages around this one.
type Pager struct{ Previous, Next string }

// Cut returns the rows to show of those that were read for a window.
func Cut[R any](w Window, rows []R) ([]R, Pager) {
	var pager Pager
	skip := w.Page().Skip
	if skip > 0 {
		pager.Previous = w.c.Here(w.parameter, strconv.Itoa(max(skip-w.size, 0)))
	}
	if len(rows) > w.size {
		rows, pager.Next = rows[:w.size], w.c.Here(w.parameter, strconv.Itoa(skip+w.size))
	}
	return rows, pager
}

// Paged reads a window of a list.
func Paged[R any](w Window, tx *postgres.Tx, list postgres.List[R]) ([]R, Pager, error) {
	rows, err := list.Page(tx, w.Page())
	if err != nil {
		return nil, Pager{}, err
	}
	rows, pager := Cut(w, rows)
	return rows, pager, nil
}

// Newest is Paged for a list of any length that has no order of its own. It goes by ID, newest first.
func Newest[R any](c *Context, tx *postgres.Tx, list postgres.List[R], id func(*R) uuid.UUID) ([]R, Pager, error) {
	before, _ := uuid.Parse(c.Query("before")) // the first page has none
	rows, err := list.Before(tx, before, PageSize+1)
	if err != nil || len(rows) <= PageSize {
		return rows, Pager{}, err
	}
	return rows[:PageSize], Pager{Next: c.Here("before", id(&rows[PageSize-1]).String())}, nil
}
