package customer

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
)

type membershipItem struct {
	ID   uuid.UUID `json:"id"`
	Name string    `json:"name"`
	membership.Membership
}

func showMembership(tx *postgres.Tx, m *membership.Membership) (membershipItem, error) {
	name, err := productName(tx, m.ProductID)
	if err != nil {
		return membershipItem{}, err
	}
	return membershipItem{ID: m.ID, Name: name, Membership: *m}, nil
}

type newMembership struct {
	ProductID       uuid.UUID                 `json:"product_id"`
	DeliveryAddress *customer.DeliveryChanges `json:"delivery_address,omitempty"`
}

func (h handlers) membershipRoutes(s rest.Surface) {
	show := byID(membership.Get, showMembership)
	serveList(s, "listOwnMemberships", "/memberships", "List your memberships", showMembership)
	join := route(s, "startOwnMembership", http.MethodPost, "/memberships",
		"Start a membership, paid by your saved method or your wallet")
	join.Status = http.StatusCreated
	rest.Transact(s, join,
		func(tx *postgres.Tx, in *submission[newMembership]) (*rest.Response[membershipItem], error) {
			id, err := in.once(tx, join.ID, in.Body, func() (uuid.UUID, error) {
				m, err := h.Checkout.Subscribe(tx, tx.Actor.ID, in.Body.ProductID, checkout.Subscription{
					DeliveryAddress: in.Body.DeliveryAddress,
				})
				if err != nil {
					return uuid.Nil, err
				}
				return m.ID, nil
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
	verb := func(id, name, summary string) rest.Route {
		return route(s, id, http.MethodPost, "/memberships/{id}/"+name, summary)
	}
	serveAction(s, verb("pauseOwnMembership", "pause", "Plan a pause"), h.Checkout.Pause, show)
	serveAction(s, verb("changeOwnPlan", "change-plan", "Upgrade or downgrade"), h.Checkout.ChangePlan, show)
	serveCommand(s, verb("resumeOwnMembership", "resume", "End the pause under way, or drop the next"),
		h.Checkout.Resume, show)
	serveCommand(s, verb("cancelOwnMembership", "cancel", "End a membership with its period"),
		func(tx *postgres.Tx, id uuid.UUID) error {
			return h.Checkout.CancelMembership(tx, id, checkout.Cancellation{})
		}, show)
}
