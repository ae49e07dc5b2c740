package customer

import (
	"cmp"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

type newWaitingEntry struct {
	ClassID    uuid.UUID `json:"class_id"`
	CustomerID uuid.UUID `json:"customer_id,omitempty" doc:"The dependent who attends; you by default. You pay."`
	ChargeCard bool      `json:"charge_card,omitempty" doc:"Lets your saved method pay if no membership, pass or wallet does"`
}

type waitingEntry struct {
	ID            uuid.UUID             `json:"id"`
	CustomerID    uuid.UUID             `json:"customer_id"`
	ClassID       uuid.UUID             `json:"class_id"`
	Status        booking.WaitingStatus `json:"status" enum:"waiting,booked,withdrawn,expired"`
	Position      int                   `json:"position" doc:"From 1, while it waits"`
	ChargeCard    bool                  `json:"charge_card"`
	ClosesAt      time.Time             `json:"closes_at" doc:"The cut-off, after which no place is given"`
	AppointmentID *uuid.UUID            `json:"appointment_id" doc:"Once it is booked"`
}

func showWaiting(tx *postgres.Tx, e *booking.WaitingEntry) (waitingEntry, error) {
	position, err := e.Position(tx)
	return waitingEntry{
		ID: e.ID, CustomerID: e.CustomerID, ClassID: e.ClassID, Status: e.Status, Position: position,
		ChargeCard: e.ChargeCard, ClosesAt: e.ClosesAt, AppointmentID: e.BookingID,
	}, err
}

func waitingRoutes(s rest.Surface) {
	show := byID(booking.GetWaiting, showWaiting)
	serveList(s, "listOwnWaitingListEntries", "/waiting-list", "List your entries on waiting lists", showWaiting)
	join := route(s, "joinWaitingList", http.MethodPost, "/waiting-list", "Wait for a place in a full class")
	join.Status = http.StatusCreated
	rest.Transact(s, join,
		func(tx *postgres.Tx, in *submission[newWaitingEntry]) (*rest.Response[waitingEntry], error) {
			id, err := in.once(tx, join.ID, in.Body, func() (uuid.UUID, error) {
				wish := checkout.Wish{ClassID: in.Body.ClassID, PayerID: &tx.Actor.ID, ChargeCard: in.Body.ChargeCard}
				e, err := checkout.JoinWaitingList(tx, cmp.Or(in.Body.CustomerID, tx.Actor.ID), wish)
				if err != nil {
					return uuid.Nil, err
				}
				return e.ID, nil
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
	serveCommand(s,
		route(s, "leaveWaitingList", http.MethodPost, "/waiting-list/{id}/withdraw", "Leave a waiting list"),
		booking.Withdraw, show)
}
