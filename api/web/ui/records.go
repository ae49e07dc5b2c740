package ui

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const recordsPerPage = 100

// Records is a table of Rs as three screens: the list, a form for a new row, and one for each row.
// The forms are read into a C. Title, New, Empty and Columns are English.
type Records[R, C any] struct {
	Path, Title, New, Empty string
	Roles                   actor.Roles
	// Writers may change rows, if they are fewer than Roles.
	Writers actor.Roles

	List postgres.List[R]
	// Get finds a row, if that need not be in the List.
	Get func(*postgres.Tx, uuid.UUID) (*R, error)
	// Prepare runs before the list is read.
	Prepare func(*postgres.Tx) error

	ID      func(*R) uuid.UUID
	Columns []string
	Cells   func(*Context, *postgres.Tx, *R) ([]Cell, error)

	// Variants lists the kinds of new rows, if their forms differ. The chosen one is the parameter kind.
	Variants func(*Context) []Option
	// Form describes the fields and what fills them, for a row or, given nil, for a new one.
	Form func(*Context, *postgres.Tx, *R) (*Form, error)
	// Frozen reports whether the reader can neither change nor remove a row.
	Frozen func(*Context, *R) bool
	Create func(*Context, *postgres.Tx, C) (*R, error)
	Update func(*Context, *postgres.Tx, uuid.UUID, C) (*R, error)
	Delete func(*postgres.Tx, uuid.UUID) error
	// Above returns what to show over a row's form.
	Above func(*Context, *postgres.Tx, *R) ([]Block, error)
}

// Creating adapts an operation to Records.Create.
func Creating[R, C any](create func(*postgres.Tx, C) (*R, error)) func(*Context, *postgres.Tx, C) (*R, error) {
	return func(_ *Context, tx *postgres.Tx, changes C) (*R, error) { return create(tx, changes) }
}

// Updating adapts an operation to Records.Update.
func Updating[R, C any](
	update func(*postgres.Tx, uuid.UUID, C) (*R, error),
) func(*Context, *postgres.Tx, uuid.UUID, C) (*R, error) {
	return func(_ *Context, tx *postgres.Tx, id uuid.UUID, changes C) (*R, error) { return update(tx, id, changes) }
}

// CellsOf adapts cells that need no query to Records.Cells.
func CellsOf[R any](cells func(*Context, *R) []Cell) func(*Context, *postgres.Tx, *R) ([]Cell, error) {
	return func(c *Context, _ *postgres.Tx, row *R) ([]Cell, error) { return cells(c, row), nil }
}

// Screens returns the list, which leads back to a page, and then the other two screens. They are for Site.Page.
func (r Records[R, C]) Screens(back string) []Screen {
	if r.Writers == nil {
		r.Writers = r.Roles
	}
	if r.Get == nil {
		r.Get = func(tx *postgres.Tx, id uuid.UUID) (*R, error) { return r.List.One(tx, id, ErrNotFound) }
	}
	return []Screen{
		{Path: r.Path, Title: r.Title, Back: back, Roles: r.Roles, Show: r.list},
		{Path: r.Path + "/new", Title: r.New, Roles: r.Writers, Show: r.add},
		{Path: r.Path + "/:id", Title: r.Title, Roles: r.Roles, Show: r.edit},
	}
}

func (r Records[R, C]) url(c *Context) string { return c.Site.Prefix + r.Path }

func (r Records[R, C]) list(c *Context, tx *postgres.Tx) ([]Block, error) {
	if r.Prepare != nil {
		if err := r.Prepare(tx); err != nil {
			return nil, err
		}
	}
	rows, pager, err := Paged(Window{c: c, parameter: "skip", size: recordsPerPage}, tx, r.List)
	if err != nil {
		return nil, err
	}
	table := Table{Columns: r.Columns, Empty: r.Empty, Pager: pager}
	for i := range rows {
		cells, err := r.Cells(c, tx, &rows[i])
		if err != nil {
			return nil, err
		}
		cells[0].URL = r.url(c) + "/" + r.ID(&rows[i]).String()
		table.Add(cells...)
	}
	c.Page.Actions = []Action{
		{Label: c.T(r.New), URL: r.url(c) + "/new", Tone: Good, Shortcut: "n", Hidden: !c.Is(r.Writers)},
	}
	return []Block{Section("", table)}, nil
}

func (r Records[R, C]) add(c *Context, tx *postgres.Tx) ([]Block, error) {
	c.Page.Back = r.url(c)
	if r.Variants != nil {
		kinds := r.Variants(c)
		if c.Page.Subtitle = LabelOf(kinds, c.Query("kind")); c.Page.Subtitle == "" {
			var menu Menu
			for _, kind := range kinds {
				menu = append(menu, Item{Title: kind.Label, URL: r.url(c) + "/new?kind=" + kind.Value})
			}
			return []Block{Card{Narrow: true, Blocks: []Block{menu}}}, nil
		}
	}
	f, err := r.Form(c, tx, nil)
	if err != nil {
		return nil, err
	}
	f.ID, f.Next, f.Cancel, f.Done = "save", r.url(c), r.url(c), cmp.Or(f.Done, Key("Added."))
	f.Do = Transact(func(tx *postgres.Tx, changes C) error { return ErrorOf(r.Create(c, tx, changes)) })
	return Ask(f), nil
}

func (r Records[R, C]) edit(c *Context, tx *postgres.Tx) ([]Block, error) {
	id := c.ID("id")
	row, err := r.Get(tx, id)
	if err != nil {
		return nil, err
	}
	cells, err := r.Cells(c, tx, row)
	if err != nil {
		return nil, err
	}
	c.Page.Title, c.Page.Subtitle, c.Page.Back = cells[0].Text, c.Page.Title, r.url(c)
	var above []Block
	if r.Above != nil {
		if above, err = r.Above(c, tx, row); err != nil {
			return nil, err
		}
	}
	writable := c.Is(r.Writers) && (r.Frozen == nil || !r.Frozen(c, row))
	if r.Delete != nil && writable {
		remove := Button("Remove", id, r.Delete).Asking("Remove this? It cannot be undone.")
		remove.Next = r.url(c)
		c.Page.Actions = append(c.Page.Actions, Action{Form: remove})
	}
	if r.Update == nil || !writable {
		var facts Facts
		for i, column := range r.Columns[1:] {
			facts = append(facts, Is(c.T(strings.TrimPrefix(column, ">")), cmp.Or(cells[i+1].Text, "–")))
		}
		return append(above, Card{Narrow: true, Blocks: []Block{facts}}), nil
	}
	f, err := r.Form(c, tx, row)
	if err != nil {
		return nil, err
	}
	f.ID, f.Edits, f.Next, f.Cancel = "save", true, r.url(c), r.url(c)
	f.Do = Transact(func(tx *postgres.Tx, changes C) error { return ErrorOf(r.Update(c, tx, id, changes)) })
	return Ask(f, above...), nil
}
