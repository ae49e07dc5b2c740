package directory

import (
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// TimelineCriteria are the filters of timelines and their exports.
var TimelineCriteria = Criteria{
	"customer":   ByID("customer_id = ANY (?)"),
	"subject":    AnyOf("subject = ANY (?)"),
	"action":     AnyOf("action = ANY (?)"),
	"actor_id":   ByID("actor_id = ANY (?)"),
	"created_at": ByPeriod("created_at"),
}

// TimelineEntry is one line of a customer's history: an audit entry about them, or a message to them.
// Whatever a subject audits appears here without this package knowing it.
type TimelineEntry struct {
	ID         uuid.UUID      `json:"-"`
	CustomerID uuid.UUID      `json:"-"`
	Subject    string         `json:"subject" doc:"Such as booking, payment, message or note"`
	SubjectID  uuid.UUID      `json:"subject_id"`
	Action     string         `json:"action" doc:"Such as BOOKING_CREATED or MESSAGE_OPENED"`
	ActorKind  actor.Kind     `json:"actor_kind"`
	ActorID    *uuid.UUID     `json:"actor_id"`
	Sealed     []byte         `json:"-"`
	Plain      audit.Snapshot `json:"-" gorm:"serializer:json"`
	CreatedAt  time.Time      `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (TimelineEntry) TableName() string { return "timeline" }

// Snapshot opens what the entry says beyond who did what and when.
func (e *TimelineEntry) Snapshot(tx *postgres.Tx) (audit.Snapshot, error) {
	return (&audit.Entry{Sealed: e.Sealed, Plain: e.Plain}).Snapshot(tx)
}

// SelectTimeline returns the query for the entries that match a filter, which must name whose they are.
func SelectTimeline(tx *postgres.Tx, filter Filter) (*gorm.DB, error) {
	if !slices.ContainsFunc(filter, func(c Condition) bool { return c.Name == "customer" }) {
		return nil, fault.Field("filters", "filters must name the customer whose timeline it is")
	}
	return TimelineCriteria.Apply(tx, tx.Table("timeline"), filter)
}
