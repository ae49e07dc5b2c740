package customer

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/booking"
	"github.com/kith-crm/kith/internal/date"
	"github.com/kith-crm/kith/internal/org"
	"github.com/kith-crm/kith/internal/postgres"
)

func appointmentRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "listUpcomingAppointments", Method: http.MethodGet, Path: prefix + "/appointments/upcoming", Roles: actor.Customers,
		Summary: "List your and your dependents' upcoming appointments",
	}, listUpcoming)
	rest.Transact(s, rest.Route{
		ID: "cancelAppointment", Method: http.MethodPut, Path: prefix + "/appointments/{id}/cancel", Roles: actor.Customers,
		Summary: "Cancel an upcoming appointment",
	}, cancelAppointment)
}

type appointment struct {
	ID         uuid.UUID      `json:"id"`
	CustomerID uuid.UUID      `json:"customer_id"`
	Date       date.Date      `json:"appointment_date"`
	StartsAt   time.Time      `json:"starts_at"`
	EndsAt     *time.Time     `json:"ends_at"`
	Status     booking.Status `json:"status"`
	OutletID   *uuid.UUID     `json:"outlet_id"`
	ServiceID  *uuid.UUID     `json:"service_id"`
	StaffID    *uuid.UUID     `json:"staff_id"`
}

func appointmentOf(o *org.Organisation, b *booking.Booking) appointment {
	return appointment{
		ID: b.ID, CustomerID: postgres.IDOf(b.CustomerID), Date: o.Day(b.StartsAt), StartsAt: b.StartsAt, EndsAt: b.EndsAt,
		Status: b.Status, OutletID: b.OutletID, ServiceID: b.ServiceID, StaffID: b.StaffID,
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
	page := list[appointment]{Items: make([]appointment, len(bookings)), Total: int64(len(bookings))}
	for i := range bookings {
		page.Items[i] = appointmentOf(o, &bookings[i])
	}
	return rest.Respond(page), err
}

type appointmentPath struct {
	ID string `path:"id"`
}

func cancelAppointment(tx *postgres.Tx, in *appointmentPath) (*rest.Response[appointment], error) {
	id, err := rest.ParseID(in.ID, booking.ErrNotFound)
	if err != nil {
		return nil, err
	}
	b, err := booking.Cancel(tx, id)
	if err != nil {
		return nil, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	return rest.Respond(appointmentOf(o, b)), nil
}
