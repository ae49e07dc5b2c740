package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/loyalty"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/vault"
)

type loyaltyAttributes struct {
	loyalty.Entry
	Reason string `json:"reason"`
}

func serveLoyalty(api *jsonapi.API) {
	type row = loyalty.Entry
	id := func(e *row) uuid.UUID { return e.ID }
	entries := jsonapi.Serve(api, jsonapi.Resource[row, loyaltyAttributes]{
		Type: "loyalty-transactions", Name: "LoyaltyTransaction", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, e *row) (loyaltyAttributes, error) {
			reason, err := vault.Peek[string](tx, e.Reason)
			return loyaltyAttributes{*e, reason}, err
		}),
		Filters: map[string]jsonapi.Filter{"unit": jsonapi.AnyOf("unit")},
		ToOne:   map[string]jsonapi.ToOne[row]{"customer": ofCustomer("loyalty_transactions", func(e *row) *uuid.UUID { return e.CustomerID })},
	})
	jsonapi.Create(entries, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[loyalty.Award]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(loyalty.Add(tx, customerID, in.Attributes))
	})
}
