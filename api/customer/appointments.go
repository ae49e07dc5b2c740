package customer

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/tenant/org"
)

func (h handlers) appointmentRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID:      "listUpcomingAppointments",
		Method:  http.MethodGet,
		Path:    prefix + "/appointments/upcoming",
		Roles:   actor.Customers,
		Summary: "List your and your dependents' upcoming appointments",
	}, listUpcoming)
	rest.Transact(s, rest.Route{
		ID:      "cancelAppointment",
		Method:  http.MethodPut,
		Path:    prefix + "/appointments/{id}/cancel",
		Roles:   actor.Customers,
		Summary: "Cancel an upcoming appointment",
	}, h.cancelAppointment)
}

type appointment struct {
	ID           uuid.UUID      `json:"id"`
	CustomerID   uuid.UUID      `json:"customer_id"`
	Date         date.Date      `json:"appointment_date"`
	StartsAt     time.Time      `json:"starts_at"`
	EndsAt       *time.Time     `json:"ends_at"`
	Status       booking.Status `json:"status"`
	OutletID     *uuid.UUID     `json:"outlet_id"`
	ServiceID    *uuid.UUID     `json:"service_id"`
	StaffID      *uuid.UUID     `json:"staff_id"`
	ClassID      *uuid.UUID     `json:"class_id"`
	MembershipID *uuid.UUID     `json:"membership_id"`
	PassID       *uuid.UUID     `json:"pass_id"`
	OrderID      *uuid.UUID     `json:"order_id"`
	ReturnedAt   *time.Time     `json:"returned_at" doc:"When its credit or money was given back"`
}

func appointmentOf(o *org.Organisation, b *booking.Booking) appointment {
	return appointment{
		ID:           b.ID,
		CustomerID:   postgres.IDOf(b.CustomerID),
		Date:         o.Day(b.StartsAt),
		StartsAt:     b.StartsAt,
		EndsAt:       b.EndsAt,
		Status:       b.Status,
		OutletID:     b.OutletID,
		ServiceID:    b.ServiceID,
		StaffID:      b.StaffID,
		ClassID:      b.ClassID,
		MembershipID: b.MembershipID,
		PassID:       b.PassID,
		OrderID:      b.OrderID,
		ReturnedAt:   b.ReturnedAt,
	}
}

type list[T any] struct {
	Items []T   `json:"items"`
	Total int64 `json:"total"`
}

func listUpcoming(tx *postgres.Tx, _ *rest.None) (*rest.Response[list[appointment]], error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	bookings, err := booking.UpcomingOfFamily(tx)
	if err != nil {
		return nil, err
	}
	page := list[appointment]{Items: make([]appointment, len(bookings)), Total: int64(len(bookings))}
	for i := range bookings {
		page.Items[i] = appointmentOf(o, &bookings[i])
	}
	return rest.Respond(page), nil
}

type appointmentPath struct {
	ID string `path:"id"`
}

func (h handlers) cancelAppointment(tx *postgres.Tx, in *appointmentPath) (*rest.Response[appointment], error) {
	id, err := rest.ParseID(in.ID, booking.ErrNotFound)
	if err != nil {
		return nil, err
	}
	if err := h.Checkout.CancelBooking(tx, id); err != nil {
		return nil, err
	}
	item, err := byID(booking.Get, showBooking)(tx, id)
	if err != nil {
		return nil, err
	}
	return rest.Respond(item), nil
}
