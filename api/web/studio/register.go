package studio

import (
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const pageSize = 100

// A register is a table of Rs as three screens: the list, a form for a new row, and one for each row.
// The forms are read into a C. Title, New, Empty and Heads are English.
type register[R, C any] struct {
	Path, Title, New, Empty string
	Roles                   actor.Roles
	Where, Order            string
	// Since is a column of times. The list leaves out the rows in which it has passed.
	Since string
	// Prepare runs before the list is read.
	Prepare func(*postgres.Tx) error

	ID    func(*R) uuid.UUID
	Heads []string
	Cells func(*panel.Visit, *postgres.Tx, *R) ([]ui.Cell, error)

	// Variants lists the kinds of new rows, if their forms differ. The chosen one is the parameter kind.
	Variants func(*panel.Visit) []ui.Option
	// Form describes the fields and what fills them, for a row or, given nil, for a new one.
	Form   func(*panel.Visit, *postgres.Tx, *R) (*panel.Form, error)
	Create func(*panel.Visit, *postgres.Tx, C) (*R, error)
	Update func(*panel.Visit, *postgres.Tx, uuid.UUID, C) (*R, error)
	Delete func(*postgres.Tx, uuid.UUID) error
	// Writers may change rows, if they are fewer than Roles.
	Writers actor.Roles
	// Above returns what to show over a row's form.
	Above func(*panel.Visit, *postgres.Tx, *R) ([]panel.Section, error)
}

// creating and updating adapt the operations that need no visit.
func creating[R, C any](create func(*postgres.Tx, C) (*R, error)) func(*panel.Visit, *postgres.Tx, C) (*R, error) {
	return func(_ *panel.Visit, tx *postgres.Tx, changes C) (*R, error) { return create(tx, changes) }
}

func updating[R, C any](update func(*postgres.Tx, uuid.UUID, C) (*R, error)) func(*panel.Visit, *postgres.Tx, uuid.UUID, C) (*R, error) {
	return func(_ *panel.Visit, tx *postgres.Tx, id uuid.UUID, changes C) (*R, error) {
		return update(tx, id, changes)
	}
}

// cells adapts a row's cells that need no query.
func cells[R any](of func(*panel.Visit, *R) []ui.Cell) func(*panel.Visit, *postgres.Tx, *R) ([]ui.Cell, error) {
	return func(v *panel.Visit, _ *postgres.Tx, row *R) ([]ui.Cell, error) { return of(v, row), nil }
}

// filled returns a form that shows a row, or blank for a new one.
func filled[R any](row *R, blank R, fields ...form.Field) *panel.Form {
	if row == nil {
		row = &blank
	}
	return &panel.Form{Fields: fields, Record: row}
}

func (r register[R, C]) url() string { return prefix + r.Path }

func (r register[R, C]) screens(back string) []panel.Screen {
	if r.Writers == nil {
		r.Writers = r.Roles
	}
	return []panel.Screen{
		{Path: r.Path, Title: r.Title, Back: back, Roles: r.Roles, Show: r.list},
		{Path: r.Path + "/new", Title: r.New, Back: r.url(), Roles: r.Writers, Show: r.add},
		{Path: r.Path + "/:id", Title: r.Title, Back: r.url(), Roles: r.Roles, Show: r.edit},
	}
}

func (r register[R, C]) list(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	if r.Prepare != nil {
		if err := r.Prepare(tx); err != nil {
			return nil, err
		}
	}
	query := tx.Where(r.Where)
	if r.Since != "" {
		query = query.Where(r.Since+" >= ?", tx.Now)
	}
	rows, err := postgres.All[R](query.Order(r.Order).Offset(v.Skip()).Limit(pageSize + 1))
	table := &panel.Table{Heads: heads(v, r.Heads...), Empty: v.T(r.Empty)}
	for i := 0; i < min(len(rows), pageSize) && err == nil; i++ {
		row := panel.Row{URL: r.url() + "/" + r.ID(&rows[i]).String()}
		row.Cells, err = r.Cells(v, tx, &rows[i])
		table.Rows = append(table.Rows, row)
	}
	s := panel.Section{Table: table, Links: v.Pages(pageSize, len(rows) > pageSize)}
	v.Page.Actions = []ui.Action{{Label: v.T(r.New), URL: r.url() + "/new", Tone: ui.Good, Shortcut: "n", Hidden: !v.Is(r.Writers)}}
	return panel.Cards(s), err
}

// heads translates a table's headings, and keeps the mark of those on the right.
func heads(v *panel.Visit, english ...string) (translated []string) {
	for _, head := range english {
		if head != "" && head[0] == '>' {
			translated = append(translated, ">"+v.T(head[1:]))
		} else {
			translated = append(translated, v.T(head))
		}
	}
	return translated
}

func (r register[R, C]) add(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	if r.Variants != nil {
		kinds, chosen := &panel.List{Menu: true}, false
		for _, kind := range r.Variants(v) {
			kinds.Items = append(kinds.Items, panel.Item{Title: kind.Label, URL: r.url() + "/new?kind=" + kind.Value})
			if kind.Value == v.Query("kind") {
				chosen, v.Page.Subtitle = true, kind.Label
			}
		}
		if !chosen {
			return panel.Cards(panel.Section{Narrow: true, Items: kinds}), nil
		}
	}
	f, err := r.Form(v, tx, nil)
	if err != nil {
		return nil, err
	}
	f.ID, f.Do = "save", panel.Transact(func(tx *postgres.Tx, changes C) error { return ui.ErrorOf(r.Create(v, tx, changes)) })
	f.Cancel, v.Next = r.url(), r.url()
	return panel.Cards(panel.Section{Narrow: true, Forms: panel.One(f)}), nil
}

func (r register[R, C]) edit(v *panel.Visit, tx *postgres.Tx) (sections []panel.Section, err error) {
	id := v.ID("id")
	row, err := postgres.One[R](tx.Where(r.Where).Where("id = ?", id), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	shown, err := r.Cells(v, tx, row)
	if err != nil {
		return nil, err
	}
	v.Page.Title, v.Page.Subtitle = shown[0].Text, v.Page.Title
	if r.Above != nil {
		if sections, err = r.Above(v, tx, row); err != nil {
			return nil, err
		}
	}
	s := panel.Section{Narrow: true}
	if r.Update != nil && v.Is(r.Writers) {
		f, err := r.Form(v, tx, row)
		if err != nil {
			return nil, err
		}
		if f != nil {
			f.ID, f.Do = "save", panel.Transact(func(tx *postgres.Tx, changes C) error {
				return v.Leave(r.url(), ui.ErrorOf(r.Update(v, tx, id, changes)))
			})
			f.Cancel, s.Forms = r.url(), panel.One(f)
		}
	}
	if s.Forms == nil {
		for i, head := range r.Heads[1:] {
			s.Facts = append(s.Facts, panel.Fact{Label: v.T(strings.TrimPrefix(head, ">")), Value: shown[i+1].Text})
		}
	}
	if r.Delete != nil && v.Is(r.Writers) {
		remove := func(tx *postgres.Tx, id uuid.UUID) error { return v.Leave(r.url(), r.Delete(tx, id)) }
		s.PageActions = panel.One(panel.Button("Remove", id, remove).Asking("Remove this? It cannot be undone."))
	}
	return append(sections, s), nil
}
