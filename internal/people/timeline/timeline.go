// Package timeline tells each customer's history: the audit trail about them and the messages to them.
// Whatever a subject audits appears here without this package knowing it.
package timeline

import (
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Criteria are the filters of timelines and their exports.
var Criteria = directory.Criteria{
	"customer":   directory.ByID("customer_id = ANY (?)"),
	"subject":    directory.AnyOf("subject = ANY (?)"),
	"action":     directory.AnyOf("action = ANY (?)"),
	"actor_id":   directory.ByID("actor_id = ANY (?)"),
	"created_at": directory.ByPeriod("created_at"),
}

// Entry is one thing that happened.
type Entry struct {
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
func (Entry) TableName() string { return "timeline" }

// Snapshot opens what the entry says beyond who did what and when.
func (e *Entry) Snapshot(tx *postgres.Tx) (audit.Snapshot, error) {
	return (&audit.Entry{Sealed: e.Sealed, Plain: e.Plain}).Snapshot(tx)
}

// Select returns the query for the entries that match a filter, which must name whose they are.
func Select(tx *postgres.Tx, filter directory.Filter) (*gorm.DB, error) {
	if !slices.ContainsFunc(filter, func(c directory.Condition) bool { return c.Name == "customer" }) {
		return nil, fault.Field("filters", "filters must name the customer whose timeline it is")
	}
	return Criteria.Apply(tx, tx.Table("timeline"), filter)
}
