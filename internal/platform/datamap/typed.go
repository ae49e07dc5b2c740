package datamap

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Typed declares texts that belong to the organisation, such as a segment's rule. An erasure looks for the person in
// them. What it finds, it forgets if it can, and otherwise names for staff to change.
type Typed struct {
	// Entity is what the audit trail and the receipt call a row.
	Entity string
	Read   func(tx *postgres.Tx) ([]Text, error)
	// Forget, if there is one, removes the texts of some rows.
	Forget func(tx *postgres.Tx, ids []uuid.UUID) error
}

// Text is what staff have typed into one row.
type Text struct {
	ID uuid.UUID
	// Content is anything that can be written as JSON. Its texts and numbers count, and the names of its fields do not.
	Content any
	// CustomerID is set if it was for only one customer.
	CustomerID uuid.UUID
}

// TypedIn returns the Typed of a table whose rows are Rs.
func TypedIn[R any](entity string, textOf func(*R) Text) *Typed {
	return &Typed{Entity: entity, Read: func(tx *postgres.Tx) ([]Text, error) {
		return TextsOf(tx, postgres.Ordered[R]("id"), textOf)
	}}
}

// TextsOf reads the texts of a list.
func TextsOf[R any](tx *postgres.Tx, list postgres.List[R], textOf func(*R) Text) ([]Text, error) {
	rows, err := list.All(tx)
	if err != nil {
		return nil, err
	}
	texts := make([]Text, len(rows))
	for i := range rows {
		texts[i] = textOf(&rows[i])
	}
	return texts, nil
}

// With returns the table with its Typed.
func (t Table) With(typed *Typed) Table {
	t.Typed = typed
	return t
}
