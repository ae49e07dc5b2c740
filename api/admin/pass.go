package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/salesbook"
)

// extension keeps the name under which the OpenAPI document has published it.
type extension pass.Extension

func servePasses(api *jsonapi.API) {
	type row = pass.Pass
	id := func(p *row) uuid.UUID { return p.ID }
	passes := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "passes", Name: "Pass", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		Filters: bookFilters(salesbook.Passes, map[string]jsonapi.Filter{
			"import": byImport, "status": jsonapi.AnyOf("status"),
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("passes", func(p *row) *uuid.UUID { return p.CustomerID }),
			"product":  ofProduct(func(p *row) *uuid.UUID { return &p.ProductID }),
			"order":    ofOrder("passes", func(p *row) *uuid.UUID { return p.OrderID }),
		},
	})
	jsonapi.Create(passes, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[pass.Terms]) (uuid.UUID, error) {
		customerID, productID, err := customerAndProduct(in)
		if err != nil {
			return uuid.Nil, err
		}
		find := product.OnSale
		if in.Attributes.Used > 0 {
			find = product.Held
		}
		of, err := find(tx, productID, product.Pass)
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(pass.Grant(tx, customerID, of, in.Attributes, nil))
	})
	actionWith(passes, "extend", "Move a pass's expiry", actor.Desk,
		func(tx *postgres.Tx, id uuid.UUID, body extension) error {
			return pass.Extend(tx, id, pass.Extension(body))
		})
	jsonapi.Action(passes, jsonapi.Verb{
		Name: "revoke", Roles: actor.Desk, Summary: "Take a pass's remaining credits away",
	}, api.App.Checkout.RevokePass)

	jsonapi.Serve(api, jsonapi.Resource[pass.Entry, pass.Entry]{
		Type: "pass-entries", Name: "PassEntry", Readers: actor.Desk, Attributes: jsonapi.Plain[pass.Entry],
		ID: func(e *pass.Entry) uuid.UUID { return e.ID },
		ToOne: map[string]jsonapi.ToOne[pass.Entry]{
			"pass": {
				Type:    "passes",
				Column:  "pass_id",
				Inverse: "entries",
				ID:      func(e *pass.Entry) *uuid.UUID { return &e.PassID },
			},
			"booking": {Type: "bookings", ID: func(e *pass.Entry) *uuid.UUID { return e.BookingID }},
		},
	})
}
