package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/booking"
	"github.com/kith-crm/kith/internal/postgres"
)

type bookingAttributes struct {
	StartsAt  time.Time      `json:"starts_at"`
	EndsAt    *time.Time     `json:"ends_at"`
	Status    booking.Status `json:"status" enum:"booked,checked_in,completed,cancelled,no_show"`
	Notes     string         `json:"notes"`
	Pseudonym *uuid.UUID     `json:"pseudonym" doc:"Stands for the customer after an erasure"`
	CreatedAt time.Time      `json:"created_at"`
	UpdatedAt time.Time      `json:"updated_at"`
}

func serveBookings(api *jsonapi.API) {
	type row = booking.Booking
	id := func(b *row) uuid.UUID { return b.ID }
	bookings := jsonapi.Serve(api, jsonapi.Resource[row, bookingAttributes]{
		Type: "bookings", Name: "Booking", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(_ *postgres.Tx, b *row) (bookingAttributes, error) {
			return bookingAttributes{b.StartsAt, b.EndsAt, b.Status, b.Notes, b.Pseudonym, b.CreatedAt, b.UpdatedAt}, nil
		}),
		Filters: map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status"), "starts_at": jsonapi.Period("starts_at")},
		Sorts:   map[string]jsonapi.Sort{"starts_at": {Expression: "starts_at", Type: "timestamptz"}},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("bookings", func(b *row) *uuid.UUID { return b.CustomerID }),
			"outlet":   {Type: "outlets", Column: "outlet_id", ID: func(b *row) *uuid.UUID { return b.OutletID }},
			"service":  {Type: "services", Column: "service_id", ID: func(b *row) *uuid.UUID { return b.ServiceID }},
			"staff":    {Type: "staff", Column: "staff_id", ID: func(b *row) *uuid.UUID { return b.StaffID }},
		},
	})
	changes := func(in *jsonapi.Input[booking.Changes]) booking.Changes {
		c := in.Attributes
		c.OutletID, c.ServiceID, c.StaffID = in.One("outlet"), in.One("service"), in.One("staff")
		return c
	}
	jsonapi.Create(bookings, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[booking.Changes]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(booking.Create(tx, customerID, changes(in)))
	})
	jsonapi.Update(bookings, actor.Desk, func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[booking.Changes]) error {
		return errorOf(booking.Update(tx, id, changes(in)))
	})
}
