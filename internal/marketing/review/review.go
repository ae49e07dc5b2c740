// Package review holds what customers say about their visits.
package review

import (
	"cmp"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "reviews",
	Export: datamap.Export{Section: "reviews"},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteReviews)},
	Merge:  datamap.Move,
}}}

// Review is one customer's verdict: stars, a recommendation score, or both.
type Review struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID uuid.UUID  `json:"-"`
	BookingID  *uuid.UUID `json:"-"`
	ServiceID  *uuid.UUID `json:"-"`
	StaffID    *uuid.UUID `json:"-"`
	Rating     *int       `json:"rating" doc:"1 to 5"`
	NPS        *int       `json:"nps" gorm:"column:nps" doc:"How likely they are to recommend the organisation, 0 to 10"`
	Comment    string     `json:"comment"`
	CreatedAt  time.Time  `json:"created_at"`
	UpdatedAt  time.Time  `json:"updated_at"`
}

var rows = audit.Rows[Review]{
	Entity:  "review",
	Missing: fault.New(fault.NotFound, "Review not found"),
	IDs:     func(r *Review) (uuid.UUID, uuid.UUID) { return r.ID, r.CustomerID },
	Refusals: postgres.Refusals{
		"reviews_booking": fault.New(fault.Conflict, "This booking already has a review").On("booking"),
	},
}

// Changes is a partial update of a Review.
type Changes struct {
	Rating  patch.Field[*int]   `json:"rating,omitempty"`
	NPS     patch.Field[*int]   `json:"nps,omitempty"`
	Comment patch.Field[string] `json:"comment,omitempty"`
}

func (c Changes) apply(r *Review) error {
	c.Rating.Apply(&r.Rating)
	c.NPS.Apply(&r.NPS)
	switch {
	case r.Rating == nil && r.NPS == nil:
		return fault.Field("rating", "A review needs a rating or an nps")
	case r.Rating != nil && (*r.Rating < 1 || *r.Rating > 5):
		return fault.Field("rating", "rating must be 1 to 5")
	case r.NPS != nil && (*r.NPS < 0 || *r.NPS > 10):
		return fault.Field("nps", "nps must be 0 to 10")
	}
	return patch.Parse(c.Comment, &r.Comment, text.Block("comment", 5000))
}

// Subject is what a review is about. A booking supplies the service and the staff member.
type Subject struct{ BookingID, ServiceID, StaffID *uuid.UUID }

// Create records a review.
func Create(tx *postgres.Tx, customerID uuid.UUID, about Subject, changes Changes) (*Review, error) {
	r := &Review{
		ID:         postgres.NewID(),
		CustomerID: customerID,
		BookingID:  about.BookingID,
		ServiceID:  about.ServiceID,
		StaffID:    about.StaffID,
	}
	if r.BookingID != nil {
		b, err := postgres.One[booking.Booking](tx.Where("id = ? AND customer_id = ?", r.BookingID, customerID),
			fault.Field("booking", "booking must be one of this customer's"))
		if err != nil {
			return nil, err
		}
		r.ServiceID, r.StaffID = cmp.Or(r.ServiceID, b.ServiceID), cmp.Or(r.StaffID, b.StaffID)
	}
	if err := changes.apply(r); err != nil {
		return nil, err
	}
	return r, rows.Create(tx, r)
}

// Update changes a review.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Review, error) {
	return rows.Modify(tx, id, "updated", changes.apply)
}

// Delete removes a review.
func Delete(tx *postgres.Tx, id uuid.UUID) error { return rows.Delete(tx, id) }
