package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/delivery"
)

func serveAddresses(api *jsonapi.API) {
	type row = delivery.Address
	id := func(a *row) uuid.UUID { return a.ID }
	addresses := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "addresses", Name: "Address", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		ToOne: map[string]jsonapi.ToOne[row]{"customer": ofCustomer("", func(a *row) *uuid.UUID { return &a.CustomerID })},
	})
	createForCustomer(addresses, actor.Desk, id, delivery.Set)
	update(addresses, actor.Desk, delivery.Update)
	jsonapi.Delete(addresses, actor.Desk, delivery.Delete)
}
