package admin

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
)

func serveProducts(api *jsonapi.API) {
	type row = product.Product
	id := func(p *row) uuid.UUID { return p.ID }
	products := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:       "products",
		Name:       "Product",
		Readers:    actor.Staff,
		ID:         id,
		Attributes: jsonapi.Plain[row],
		ExternalID: true,
		Filters:    map[string]jsonapi.Filter{"kind": jsonapi.AnyOf("kind"), "active": jsonapi.AnyOf("active")},
		Sorts:      map[string]jsonapi.Sort{"name": {Expression: "name", Type: "text"}},
	})
	jsonapi.Create(products, actor.Managers,
		func(tx *postgres.Tx, in *jsonapi.Input[product.Changes]) (uuid.UUID, error) {
			return idOf(id)(product.Create(tx, in.Attributes))
		})
	jsonapi.Update(products, actor.Managers,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[product.Changes]) error {
			return errorOf(product.Update(tx, id, in.Attributes))
		})
}

func ofProduct[R any](id func(*R) *uuid.UUID) jsonapi.ToOne[R] {
	return jsonapi.ToOne[R]{Type: "products", Column: "product_id", ID: id}
}

// customerAndProduct returns the two relationships that granting something needs.
func customerAndProduct[W any](in *jsonapi.Input[W]) (customerID, productID uuid.UUID, err error) {
	customerID, err = in.Required("customer")
	if err != nil {
		return uuid.Nil, uuid.Nil, err
	}
	productID, err = in.Required("product")
	return customerID, productID, err
}

// actionWith adds an action that takes a body and answers with its own resource.
func actionWith[B, A any](
	e jsonapi.Endpoint[A], name, summary string, roles actor.Roles, do func(*postgres.Tx, uuid.UUID, B) error,
) {
	jsonapi.ActionWith(e, e, jsonapi.Verb{Name: name, Summary: summary, Roles: roles},
		func(tx *postgres.Tx, id uuid.UUID, body B) (uuid.UUID, error) {
			return id, do(tx, id, body)
		})
}

// optional lets an action be called without a body.
func optional[B any](do func(*postgres.Tx, uuid.UUID, B) error) func(*postgres.Tx, uuid.UUID, *B) error {
	return func(tx *postgres.Tx, id uuid.UUID, body *B) error { return do(tx, id, *cmp.Or(body, new(B))) }
}
