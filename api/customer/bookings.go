package customer

import (
	"cmp"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/org"
)

type newBooking struct {
	ClassID    uuid.UUID      `json:"class_id"`
	CustomerID uuid.UUID      `json:"customer_id,omitempty" doc:"The dependent who attends; you by default. You pay."`
	PayWith    checkout.Cover `json:"pay_with,omitempty" doc:"membership, pass, order, or auto for the first of these that is possible"`
	checkout.Form
}

type otherClass struct {
	ClassID uuid.UUID `json:"class_id"`
}

type accessQuery struct {
	Whose
	ClassID uuid.UUID `query:"class_id" required:"true"`
}

func showBooking(tx *postgres.Tx, b *booking.Booking) (appointment, error) {
	o, err := org.Current(tx)
	if err != nil {
		return appointment{}, err
	}
	return appointmentOf(o, b), nil
}

func (h handlers) bookingRoutes(s rest.Surface) {
	show := byID(booking.Get, showBooking)
	serveList(s, "listOwnAppointments", "/appointments", "List your appointments, past and upcoming", showBooking)
	rest.Transact(s, route(s, "checkOwnAccess", http.MethodGet, "/appointments/access",
		"Ask whether you or a dependent may attend a class, and on what"),
		func(tx *postgres.Tx, in *accessQuery) (*rest.Response[checkout.Access], error) {
			access, err := checkout.MayAttend(tx, cmp.Or(in.CustomerID, tx.Actor.ID), in.ClassID, &tx.Actor.ID)
			if err != nil {
				return nil, err
			}
			return rest.Respond(access), nil
		})
	book := route(s, "bookOwnAppointment", http.MethodPost, "/appointments", "Book a class for yourself or a dependent")
	book.Status = http.StatusCreated
	rest.Transact(s, book, func(tx *postgres.Tx, in *submission[newBooking]) (*rest.Response[appointment], error) {
		id, err := in.once(tx, book.ID, in.Body, func() (uuid.UUID, error) {
			b, err := h.Checkout.Book(tx, cmp.Or(in.Body.CustomerID, tx.Actor.ID), checkout.Reservation{
				Changes: booking.Changes{ClassID: patch.To(&in.Body.ClassID)},
				Form:    in.Body.Form,
				PayWith: in.Body.PayWith,
				PayerID: &tx.Actor.ID,
			})
			if err != nil {
				return uuid.Nil, err
			}
			return b.ID, nil
		})
		if err != nil {
			return nil, err
		}
		item, err := show(tx, id)
		if err != nil {
			return nil, err
		}
		return rest.Respond(item), nil
	})
	serveAction(s,
		route(s, "moveOwnAppointment", http.MethodPut, "/appointments/{id}/move", "Move a booking to another class"),
		func(tx *postgres.Tx, id uuid.UUID, to otherClass) error {
			return h.Checkout.MoveBooking(tx, id, checkout.Destination{ClassID: &to.ClassID})
		}, show)
}
