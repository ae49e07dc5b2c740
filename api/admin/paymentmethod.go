package admin

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
)

// setUpDocument is a JSON:API document with no data of its own.
// The method does not exist until the customer has finished.
type setUpDocument struct {
	Meta struct {
		PaymentMethodID uuid.UUID `json:"payment_method_id"`
		checkout.Handover
	} `json:"meta"`
}

func servePaymentMethods(api *jsonapi.API) {
	type row = payment.SavedMethod
	methods := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:       "payment-methods",
		Name:       "PaymentMethod",
		Readers:    actor.Desk,
		Attributes: jsonapi.Plain[row],
		Where:      "status <> 'pending'",
		ID:         func(m *row) uuid.UUID { return m.ID },
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("payment_methods", func(m *row) *uuid.UUID { return &m.CustomerID }),
		},
	})
	jsonapi.Action(methods, jsonapi.Verb{
		Name: "choose", Roles: actor.Desk, Summary: "Make a saved method the default",
	}, checkout.ChooseMethod)
	jsonapi.Delete(methods, actor.Desk, payment.RemoveMethod)
	rest.Handle(api.Surface, rest.Route{
		ID:      "setUpPaymentMethod",
		Method:  http.MethodPost,
		Path:    api.Prefix + "/customers/{id}/set-up-payment-method",
		Roles:   actor.Desk,
		Summary: "Start saving a payment method, which the customer finishes with Stripe's library",
	}, func(ctx context.Context, in *jsonapi.Target) (*rest.Response[setUpDocument], error) {
		id, err := rest.ParseID(in.ID, customer.ErrNotFound)
		if err != nil {
			return nil, err
		}
		m, handover, err := api.App.Checkout.BeginSetUp(ctx, id)
		if err != nil {
			return nil, err
		}
		var document setUpDocument
		document.Meta.PaymentMethodID, document.Meta.Handover = m.ID, handover
		return rest.Respond(document), nil
	})

	jsonapi.Serve(api, jsonapi.Resource[erasure.OutsideDeletion, erasure.OutsideDeletion]{
		Type:       "outside-deletions",
		Name:       "OutsideDeletion",
		Readers:    actor.Admins,
		Attributes: jsonapi.Plain[erasure.OutsideDeletion],
		ID:         func(d *erasure.OutsideDeletion) uuid.UUID { return d.ID },
	})
}
