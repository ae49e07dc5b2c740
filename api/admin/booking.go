package admin

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/org"
)

type bookingAttributes struct {
	StartsAt   time.Time      `json:"starts_at"`
	EndsAt     *time.Time     `json:"ends_at"`
	Status     booking.Status `json:"status" enum:"booked,checked_in,completed,cancelled,no_show"`
	Notes      string         `json:"notes"`
	Pseudonym  *uuid.UUID     `json:"pseudonym" doc:"Stands for the customer after an erasure"`
	ReturnedAt *time.Time     `json:"returned_at" doc:"When its credit or money was given back"`
	CreatedAt  time.Time      `json:"created_at"`
	UpdatedAt  time.Time      `json:"updated_at"`

	WalkIn        bool `json:"walk_in"`
	CancelledLate bool `json:"cancelled_late" doc:"It was cancelled after the deadline, and has not been refunded"`
}

func serveBookings(api *jsonapi.API) {
	type row = booking.Booking
	id := func(b *row) uuid.UUID { return b.ID }
	bookings := jsonapi.Serve(api, jsonapi.Resource[row, bookingAttributes]{
		Type: "bookings", Name: "Booking", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(_ *postgres.Tx, b *row) (bookingAttributes, error) {
			return bookingAttributes{
				StartsAt:   b.StartsAt,
				EndsAt:     b.EndsAt,
				Status:     b.Status,
				Notes:      b.Notes,
				Pseudonym:  b.Pseudonym,
				ReturnedAt: b.ReturnedAt,
				CreatedAt:  b.CreatedAt,
				UpdatedAt:  b.UpdatedAt,

				WalkIn:        b.WalkIn,
				CancelledLate: b.CancelledLate,
			}, nil
		}),
		Filters: map[string]jsonapi.Filter{
			"import": byImport, "status": jsonapi.AnyOf("status"), "starts_at": jsonapi.Period("starts_at"),
		},
		Sorts: map[string]jsonapi.Sort{"starts_at": {Expression: "starts_at", Type: "timestamptz"}},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("bookings", func(b *row) *uuid.UUID { return b.CustomerID }),
			"outlet": {
				Type: "outlets", Column: "outlet_id", ID: func(b *row) *uuid.UUID { return b.OutletID },
			},
			"service": {
				Type: "services", Column: "service_id", ID: func(b *row) *uuid.UUID { return b.ServiceID },
			},
			"class": {
				Type: "classes", Column: "class_id", ID: func(b *row) *uuid.UUID { return b.ClassID },
			},
			"pass": {Type: "passes", Column: "pass_id", ID: func(b *row) *uuid.UUID { return b.PassID }},
			"plan_subscription": {
				Type:   "plan-subscriptions",
				Column: "membership_id",
				ID:     func(b *row) *uuid.UUID { return b.MembershipID },
			},
			"order": ofOrder("bookings", func(b *row) *uuid.UUID { return b.OrderID }),
			"fee":   {Type: "orders", Column: "fee_order_id", ID: func(b *row) *uuid.UUID { return b.FeeOrderID }},
			"staff": {Type: "staff", Column: "staff_id", ID: func(b *row) *uuid.UUID { return b.StaffID }},
		},
	})
	serveBookingWrites(api, bookings)
}

func serveBookingWrites(api *jsonapi.API, bookings jsonapi.Endpoint[bookingAttributes]) {
	id := func(b *booking.Booking) uuid.UUID { return b.ID }
	sales := api.App.Checkout
	jsonapi.Create(bookings, actor.Desk,
		func(tx *postgres.Tx, in *jsonapi.Input[checkout.Reservation]) (uuid.UUID, error) {
			customerID, err := in.Required("customer")
			if err != nil {
				return uuid.Nil, err
			}
			linkBooking(in, &in.Attributes.Changes)
			return idOf(id)(sales.Book(tx, customerID, in.Attributes))
		})
	jsonapi.Update(bookings, actor.Desk, func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[booking.Changes]) error {
		if named := in.One("customer"); named.Set {
			b, err := booking.Get(tx, id)
			if err != nil {
				return err
			}
			if postgres.IDOf(b.CustomerID) != postgres.IDOf(named.Value) {
				return fault.Field("customer", "A booking cannot be given to another customer")
			}
		}
		linkBooking(in, &in.Attributes)
		return sales.UpdateBooking(tx, id, in.Attributes)
	})
	jsonapi.Action(bookings, jsonapi.Verb{
		Name: "check-in", Roles: actor.Desk, Summary: "Record that the attendee has come",
	}, sales.CheckIn)
	jsonapi.Action(bookings, jsonapi.Verb{
		Name: "no-show", Roles: actor.Desk, Summary: "Record that the attendee has not come",
	}, sales.MarkNoShow)
	jsonapi.Action(bookings, jsonapi.Verb{
		Name: "undo", Roles: actor.Desk, Summary: "Take back a check-in, a no-show or a walk-in",
	}, sales.UndoAttendance)
	jsonapi.Action(bookings, jsonapi.Verb{
		Name: "cancel", Roles: actor.Desk, Summary: "Cancel, and give back its credit or money unless it is late",
	}, sales.CancelBooking)
	actionWith(bookings, "move", "Move a booking to another class or time", actor.Desk, sales.MoveBooking)
	refund := func(tx *postgres.Tx, id uuid.UUID, body bookingRefund) error {
		return sales.RefundBooking(tx, id, body.ToWallet)
	}
	actionWith(bookings, "refund", "Give back its credit, money or fee, whatever the time", actor.Desk,
		optional(refund))

	rest.Transact(api.Surface, rest.Route{
		ID: "checkAccess", Method: http.MethodGet, Path: api.Prefix + "/customers/{id}/access", Roles: actor.Desk,
		Summary: "Ask whether a customer may attend a class, and on what",
	}, func(tx *postgres.Tx, in *accessQuery) (*rest.Response[accessDocument], error) {
		access, err := checkout.MayAttend(tx, in.ID, in.Class, postgres.NullID(in.Payer))
		if err != nil {
			return nil, err
		}
		return rest.Respond(accessDocument{access}), nil
	})
}

// serveBookingSettings serves one resource under the organisation's ID, which exists before it is first changed.
func serveBookingSettings(api *jsonapi.API) {
	settings := jsonapi.Serve(api, jsonapi.Resource[org.Organisation, booking.Settings]{
		Type: "booking-settings", Name: "BookingSettings", Readers: actor.Managers,
		ID: func(o *org.Organisation) uuid.UUID { return o.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, _ *org.Organisation) (booking.Settings, error) {
			s, err := booking.CurrentSettings(tx)
			if err != nil {
				return booking.Settings{}, err
			}
			return *s, nil
		}),
	})
	jsonapi.Update(settings, actor.Admins,
		func(tx *postgres.Tx, _ uuid.UUID, in *jsonapi.Input[booking.SettingsChanges]) error {
			return booking.Configure(tx, in.Attributes)
		})
}

func linkBooking[W any](in *jsonapi.Input[W], c *booking.Changes) {
	c.OutletID = in.One("outlet")
	c.ServiceID = in.One("service")
	c.StaffID = in.One("staff")
	c.ClassID = in.One("class")
}

type bookingRefund struct {
	ToWallet bool `json:"to_wallet,omitempty" doc:"Instead of the way it came"`
}

type accessQuery struct {
	ID    uuid.UUID `path:"id"`
	Class uuid.UUID `query:"class" required:"true"`
	Payer uuid.UUID `query:"payer" doc:"A guardian, or the host of a guest"`
}

type accessDocument struct {
	Meta checkout.Access `json:"meta"`
}
