package customer

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
)

type methodItem struct {
	ID uuid.UUID `json:"id"`
	payment.SavedMethod
	checkout.Handover
}

func showMethod(_ *postgres.Tx, m *payment.SavedMethod) (methodItem, error) {
	return methodItem{ID: m.ID, SavedMethod: *m}, nil
}

func (h handlers) paymentMethodRoutes(s rest.Surface) {
	const path = "/payment-methods"
	serveList(s, "listOwnPaymentMethods", path, "List your saved payment methods", showMethod)
	add := route(s, "setUpOwnPaymentMethod", http.MethodPost, path,
		"Start saving a payment method; finish with Stripe's library and the client_secret")
	add.Status = http.StatusCreated
	rest.Handle(s, add, func(ctx context.Context, _ *rest.None) (*rest.Response[methodItem], error) {
		m, handover, err := h.Checkout.BeginSetUp(ctx, actor.From(ctx).ID)
		if err != nil {
			return nil, err
		}
		return rest.Respond(methodItem{ID: m.ID, SavedMethod: *m, Handover: handover}), nil
	})
	rest.Handle(s, route(s, "confirmOwnPaymentMethod", http.MethodPost, path+"/{id}/confirm",
		"Fetch the outcome of a set-up without waiting for Stripe's webhook"),
		func(ctx context.Context, in *Target) (*rest.Response[methodItem], error) {
			m, err := h.Checkout.FinishSetUp(ctx, in.ID)
			if err != nil {
				return nil, err
			}
			return rest.Respond(methodItem{ID: m.ID, SavedMethod: *m}), nil
		})
	serveCommand(s,
		route(s, "chooseOwnPaymentMethod", http.MethodPost, path+"/{id}/choose", "Make a saved method your default"),
		checkout.ChooseMethod, byID(payment.Methods.Get, showMethod))
	rest.Transact(s, route(s, "removeOwnPaymentMethod", http.MethodDelete, path+"/{id}", "Remove a saved method"),
		func(tx *postgres.Tx, in *Target) (*rest.None, error) {
			return &rest.None{}, payment.RemoveMethod(tx, in.ID)
		})
}
