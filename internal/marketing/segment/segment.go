// Package segment holds named sets of customers: static ones that staff pick, and dynamic ones that a
// rule selects. Entering and leaving one are events.
package segment

import (
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("segments", "the organisation's definitions").With(datamap.TypedIn("segment", textOf)),
	datamap.Personal("segment_members", datamap.Export{Section: "segments"}, datamap.MoveMissing("segment_id")),
}}

// Workflow refreshes one segment.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "RefreshSegment", Queue: outbox.Bulk, Kept: outbox.ByErrand}

// The events about a customer. Their entity is the segment.
const (
	Entered = "segment.entered"
	Exited  = "segment.exited"
)

const maxSegments = 500

// Segment is one set of customers.
type Segment struct {
	ID          uuid.UUID  `json:"-"`
	Name        string     `json:"name"`
	Description string     `json:"description"`
	IsDynamic   bool       `json:"is_dynamic"`
	Definition  *Rule      `json:"definition" gorm:"serializer:sealed"`
	MemberCount int64      `json:"member_count" doc:"At the last refresh"`
	RefreshedAt *time.Time `json:"refreshed_at" doc:"Null until the definition has been applied"`
	Problem     string     `json:"problem,omitempty" doc:"Why it cannot be refreshed"`
	CreatedAt   time.Time  `json:"created_at"`
	UpdatedAt   time.Time  `json:"updated_at"`
}

func textOf(s *Segment) datamap.Text {
	return datamap.Text{ID: s.ID, Content: []any{s.Name, s.Description, s.Definition}}
}

// ErrNotFound means that there is no such segment.
var ErrNotFound = fault.New(fault.NotFound, "Segment not found")

var rows = audit.Rows[Segment]{
	Entity: "segment", Typed: true,
	Missing: ErrNotFound,
	IDs:     func(s *Segment) (uuid.UUID, uuid.UUID) { return s.ID, uuid.Nil },
}

// Changes is a partial update of a Segment.
type Changes struct {
	Name        patch.Field[string] `json:"name,omitempty"`
	Description patch.Field[string] `json:"description,omitempty"`
	Definition  *Rule               `json:"definition,omitempty" doc:"A segment that is created without one is static"`
}

func (c Changes) apply(tx *postgres.Tx, s *Segment) error {
	c.Name.Apply(&s.Name)
	err := fault.First(
		patch.Parse(patch.To(s.Name), &s.Name, text.RequiredLine("name", 200)),
		patch.Parse(c.Description, &s.Description, text.Block("description", 2000)),
	)
	switch {
	case err != nil:
		return err
	case c.Definition == nil, c.Definition.same(s.Definition):
		return nil
	case !s.IsDynamic:
		return fault.Field("definition", "A static segment has no definition")
	}
	if _, err := c.Definition.Compile(tx, "definition"); err != nil {
		return err
	}
	s.Definition, s.RefreshedAt, s.Problem = c.Definition, nil, ""
	return startRefresh(tx, s.ID)
}

// Get returns a segment.
func Get(tx *postgres.Tx, id uuid.UUID) (*Segment, error) { return rows.Get(tx, id) }

// Create adds a segment. A dynamic one is filled in the background.
func Create(tx *postgres.Tx, changes Changes) (*Segment, error) {
	s := &Segment{ID: postgres.NewID(), IsDynamic: changes.Definition != nil}
	existing, err := tx.CountForLimit("segments", tx.Model(&Segment{}))
	if err != nil {
		return nil, fmt.Errorf("count the segments: %w", err)
	}
	if existing >= maxSegments {
		return nil, fault.New(fault.Invalid, "An organisation can have at most %d segments", maxSegments)
	}
	if err := changes.apply(tx, s); err != nil {
		return nil, err
	}
	return s, rows.Create(tx, s)
}

// Update changes a segment.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Segment, error) {
	return rows.Modify(tx, id, "updated", func(s *Segment) error { return changes.apply(tx, s) })
}

// Delete removes a segment, without exit events, unless something still depends on it.
func Delete(tx *postgres.Tx, id uuid.UUID) error {
	if _, err := rows.Lock(tx, id); err != nil {
		return err
	}
	return tx.AsSystem(func() error {
		users, err := postgres.Values[string](tx.Raw(`
			SELECT name FROM campaigns WHERE segment_id = ? AND status = 'scheduled'
			UNION ALL
			SELECT name FROM automations WHERE definition #>> '{trigger,segment_id}' = ?
			ORDER BY 1 LIMIT 5`, id, id.String()))
		if err != nil {
			return fmt.Errorf("look for users of the segment: %w", err)
		}
		if len(users) > 0 {
			return fault.New(fault.Conflict, "This is still used by: %s", strings.Join(users, ", "))
		}
		if err := tx.Exec("DELETE FROM segment_members WHERE segment_id = ?", id).Error; err != nil {
			return fmt.Errorf("delete the members: %w", err)
		}
		return rows.Delete(tx, id)
	})
}

// RequestRefresh has a segment refreshed now rather than at its turn.
func RequestRefresh(tx *postgres.Tx, id uuid.UUID) error {
	if _, err := rows.Get(tx, id); err != nil {
		return err
	}
	return startRefresh(tx, id)
}

func startRefresh(tx *postgres.Tx, id uuid.UUID) error {
	return Workflow.Start(tx, postgres.NewID(), uuid.Nil, outbox.RefTo(tx, id))
}
