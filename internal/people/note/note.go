// Package note holds what staff write down about a customer.
package note

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Personal("notes", datamap.Export{Section: "notes", Sealed: []string{"body"}}, datamap.Move),
}}

// MaxBody limits a note, in characters.
const MaxBody = 20_000

// Visibility says whether instructors see a note on their rosters.
type Visibility string

// The visibilities.
const (
	StaffOnly         Visibility = "staff_only"
	InstructorVisible Visibility = "instructor_visible"
)

// Note is one note. Its Body is empty until it is opened.
type Note struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID uuid.UUID  `json:"-"`
	AuthorID   *uuid.UUID `json:"-"`
	Body       string     `json:"body" gorm:"-"`
	Sealed     []byte     `json:"-" gorm:"column:body"`
	Visibility Visibility `json:"visibility" enum:"staff_only,instructor_visible"`
	Pinned     bool       `json:"pinned"`
	CreatedAt  time.Time  `json:"created_at"`
	UpdatedAt  time.Time  `json:"updated_at"`
}

var rows = audit.Rows[Note]{
	Entity: "note", Missing: fault.New(fault.NotFound, "Note not found"),
	IDs:  func(n *Note) (uuid.UUID, uuid.UUID) { return n.ID, n.CustomerID },
	Open: Open,
}

// Open fills in a note's Body.
func Open(tx *postgres.Tx, n *Note) (err error) {
	n.Body, err = vault.Open[string](tx, n.Sealed)
	return err
}

// Changes is a partial update of a Note.
type Changes struct {
	Body       patch.Field[string]     `json:"body,omitempty"`
	Visibility patch.Field[Visibility] `json:"visibility,omitempty" doc:"staff_only by default"`
	Pinned     patch.Field[bool]       `json:"pinned,omitempty"`
}

func (c Changes) apply(tx *postgres.Tx, n *Note) error {
	c.Pinned.Apply(&n.Pinned)
	err := fault.First(
		patch.Parse(c.Body, &n.Body, text.Block("body", MaxBody)),
		patch.Parse(c.Visibility, &n.Visibility, text.OneOf("visibility", StaffOnly, InstructorVisible)),
	)
	if err != nil {
		return err
	}
	if n.Body == "" {
		return fault.Field("body", "body must not be empty")
	}
	n.Sealed, err = vault.Seal(tx, n.CustomerID, n.Body)
	return err
}

// Create adds a note by the actor.
func Create(tx *postgres.Tx, customerID uuid.UUID, changes Changes) (*Note, error) {
	n := &Note{ID: postgres.NewID(), CustomerID: customerID, Visibility: StaffOnly}
	if tx.Actor.Kind == actor.KindStaff {
		n.AuthorID = &tx.Actor.ID
	}
	if err := changes.apply(tx, n); err != nil {
		return nil, err
	}
	return n, rows.Create(tx, n)
}

// Update changes a note.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Note, error) {
	return rows.Modify(tx, id, "updated", func(n *Note) error { return changes.apply(tx, n) })
}

// Delete removes a note.
func Delete(tx *postgres.Tx, id uuid.UUID) error { return rows.Delete(tx, id) }
