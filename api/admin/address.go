package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
)

func serveAddresses(api *jsonapi.API) {
	type row = customer.DeliveryAddress
	id := func(a *row) uuid.UUID { return a.ID }
	addresses := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "addresses", Name: "Address", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("", func(a *row) *uuid.UUID { return &a.CustomerID }),
		},
	})
	createForCustomer(addresses, actor.Desk, id, customer.SetDeliveryAddress)
	update(addresses, actor.Desk, customer.UpdateDeliveryAddress)
	jsonapi.Delete(addresses, actor.Desk, customer.DeleteDeliveryAddress)
}
