package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/payment"
	"github.com/kith-crm/kith/internal/postgres"
)

type paymentChanges struct {
	Status payment.Status `json:"status"`
}

func servePayments(api *jsonapi.API) {
	type row = payment.Payment
	id := func(p *row) uuid.UUID { return p.ID }
	payments := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "payments", Name: "Payment", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		Filters: map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status"), "created_at": jsonapi.Period("created_at")},
		ToOne:   map[string]jsonapi.ToOne[row]{"customer": ofCustomer("payments", func(p *row) *uuid.UUID { return p.CustomerID })},
	})
	jsonapi.Create(payments, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[payment.Draft]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(payment.Create(tx, customerID, in.Attributes))
	})
	jsonapi.Update(payments, actor.Desk, func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[paymentChanges]) error {
		return errorOf(payment.SetStatus(tx, id, in.Attributes.Status))
	})
}
