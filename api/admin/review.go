package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/review"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveReviews(api *jsonapi.API) {
	type row = review.Review
	id := func(r *row) uuid.UUID { return r.ID }
	reviews := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "reviews", Name: "Review", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		Filters: map[string]jsonapi.Filter{
			"rating": jsonapi.AnyOf("rating"), "nps": jsonapi.AnyOf("nps"), "created_at": jsonapi.Period("created_at"),
		},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("reviews", func(r *row) *uuid.UUID { return &r.CustomerID }),
			"booking":  {Type: "bookings", Column: "booking_id", ID: func(r *row) *uuid.UUID { return r.BookingID }},
			"service":  {Type: "services", Column: "service_id", ID: func(r *row) *uuid.UUID { return r.ServiceID }},
			"staff":    {Type: "staff", Column: "staff_id", ID: func(r *row) *uuid.UUID { return r.StaffID }},
		},
	})
	jsonapi.Create(reviews, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[review.Changes]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		about := review.Subject{
			BookingID: in.One("booking").Value, ServiceID: in.One("service").Value, StaffID: in.One("staff").Value,
		}
		return idOf(id)(review.Create(tx, customerID, about, in.Attributes))
	})
	update(reviews, actor.Managers, review.Update)
	jsonapi.Delete(reviews, actor.Managers, review.Delete)
}
