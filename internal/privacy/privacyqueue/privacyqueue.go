// Package privacyqueue lists the erasures and exports that customers are owed, with their deadlines.
package privacyqueue

import (
	"time"

	"github.com/google/uuid"
)

// Request is an erasure or an export, whose ID it has.
type Request struct {
	ID         uuid.UUID `json:"-"`
	CustomerID uuid.UUID `json:"-"`
	Kind       string    `json:"kind" enum:"erasure,export"`
	Status     string    `json:"status" doc:"That of the erasure or the export"`
	Open       bool      `json:"open"`
	DueAt      time.Time `json:"due_at" doc:"When Kith carries it out"`
	DeadlineAt time.Time `json:"deadline_at" doc:"When it must have been carried out"`
	CreatedAt  time.Time `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Request) TableName() string { return "privacy_requests" }

// Overdue reports whether the request has missed its deadline.
func (r *Request) Overdue(now time.Time) bool { return r.Open && now.After(r.DeadlineAt) }

// ErasureID returns the ID of the erasure, if the request is one.
func (r *Request) ErasureID() *uuid.UUID {
	if r.Kind != "erasure" {
		return nil
	}
	return &r.ID
}
