package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

type waitingAttributes struct {
	Status     booking.WaitingStatus `json:"status" enum:"waiting,booked,withdrawn,expired"`
	Position   int                   `json:"position" doc:"From 1, while it waits"`
	PayerID    uuid.UUID             `json:"payer_id"`
	ChargeCard bool                  `json:"charge_card"`
	ClosesAt   time.Time             `json:"closes_at" doc:"The cut-off, after which no place is given"`
	CreatedAt  time.Time             `json:"created_at"`
	UpdatedAt  time.Time             `json:"updated_at"`
}

func serveWaitingLists(api *jsonapi.API) {
	type row = booking.WaitingEntry
	id := func(e *row) uuid.UUID { return e.ID }
	entries := jsonapi.Serve(api, jsonapi.Resource[row, waitingAttributes]{
		Type: "waiting-list-entries", Name: "WaitingListEntry", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, e *row) (waitingAttributes, error) {
			position, err := e.Position(tx)
			return waitingAttributes{
				Status: e.Status, Position: position, PayerID: e.PayerID, ChargeCard: e.ChargeCard,
				ClosesAt: e.ClosesAt, CreatedAt: e.CreatedAt, UpdatedAt: e.UpdatedAt,
			}, err
		}),
		Filters: map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status")},
		Sorts:   map[string]jsonapi.Sort{"position": {Expression: "turn", Type: "integer"}},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("", func(e *row) *uuid.UUID { return &e.CustomerID }),
			"class": {
				Type: "classes", Column: "class_id", Inverse: "waiting_list",
				ID: func(e *row) *uuid.UUID { return &e.ClassID },
			},
			"booking": {Type: "bookings", Column: "booking_id", ID: func(e *row) *uuid.UUID { return e.BookingID }},
		},
	})
	jsonapi.Create(entries, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[checkout.Wish]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		if in.Attributes.ClassID, err = in.Required("class"); err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(checkout.JoinWaitingList(tx, customerID, in.Attributes))
	})
	jsonapi.Action(entries, jsonapi.Verb{
		Name: "withdraw", Roles: actor.Desk, Summary: "Take someone off a waiting list",
	}, booking.Withdraw)
}
