package erasure

import (
	"time"

	"github.com/google/uuid"
)

// PrivacyRequest is an erasure or an export that a customer is owed, with its deadline. It has the ID of
// the erasure or the export.
type PrivacyRequest struct {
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
func (PrivacyRequest) TableName() string { return "privacy_requests" }

// Overdue reports whether the request has missed its deadline.
func (r *PrivacyRequest) Overdue(now time.Time) bool { return r.Open && now.After(r.DeadlineAt) }

// ErasureID returns the ID of the erasure, if the request is one.
func (r *PrivacyRequest) ErasureID() *uuid.UUID {
	if r.Kind != "erasure" {
		return nil
	}
	return &r.ID
}
