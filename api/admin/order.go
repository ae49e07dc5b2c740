package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/salesbook"
)

func ofOrder[R any](inverse string, id func(*R) *uuid.UUID) jsonapi.ToOne[R] {
	return jsonapi.ToOne[R]{Type: "orders", Column: "order_id", Inverse: inverse, ID: id}
}

func serveOrders(api *jsonapi.API) {
	type row = order.Order
	id, sales := func(o *row) uuid.UUID { return o.ID }, api.App.Checkout
	orders := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "orders", Name: "Order", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		Filters: bookFilters(salesbook.Orders, map[string]jsonapi.Filter{
			"status": jsonapi.AnyOf("status"), "created_at": jsonapi.Period("created_at"),
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("orders", func(o *row) *uuid.UUID { return o.CustomerID }),
			"product":  ofProduct(func(o *row) *uuid.UUID { return o.ProductID }),
			"service": {
				Type: "services", Column: "service_id", ID: func(o *row) *uuid.UUID { return o.ServiceID },
			},
			"plan_subscription": {
				Type:    "plan-subscriptions",
				Column:  "membership_id",
				Inverse: "orders",
				ID:      func(o *row) *uuid.UUID { return o.MembershipID },
			},
		},
	})
	jsonapi.Create(orders, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[checkout.Purchase]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		in.Attributes.ProductID = in.One("product").Value
		return idOf(id)(sales.Buy(tx, customerID, in.Attributes))
	})
	actionWith(orders, "pay", "Take a payment towards an open order", actor.Desk,
		func(tx *postgres.Tx, id uuid.UUID, tender checkout.Tender) error {
			return errorOf(sales.Pay(tx, id, tender))
		})
	actionWith(orders, "refund", "Refund all or part of a paid order", actor.Desk, optional(sales.Refund))
	jsonapi.Action(orders, jsonapi.Verb{
		Name: "cancel", Roles: actor.Desk, Summary: "Give up an open order",
	}, sales.CancelOrder)
	jsonapi.Action(orders, jsonapi.Verb{
		Name: "invoice", Roles: actor.Desk, Summary: "Issue and send the invoice for an open order",
	}, sales.Invoice)
	jsonapi.Action(orders, jsonapi.Verb{
		Name: "remind", Roles: actor.Desk, Summary: "Send a reminder of an order's overdue invoice now",
	}, sales.Remind)
	actionWith(orders, "write-off", "Book what is still owed on an order's invoice as a loss", actor.Managers,
		optional(sales.WriteOff))
	jsonapi.Action(orders, jsonapi.Verb{
		Name: "reverse-write-off", Roles: actor.Managers, Summary: "Make what was written off owed again",
	}, sales.ReverseWriteOff)
	serveWriteOffs(api)
}

type writeOffAttributes struct {
	invoice.WriteOff
	Why string `json:"reason" doc:"Empty after an erasure"`
}

func serveWriteOffs(api *jsonapi.API) {
	type row = invoice.WriteOff
	jsonapi.Serve(api, jsonapi.Resource[row, writeOffAttributes]{
		Type: "write-offs", Name: "WriteOff", Readers: actor.Desk, ID: func(w *row) uuid.UUID { return w.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, w *row) (writeOffAttributes, error) {
			why, err := w.Why(tx)
			return writeOffAttributes{WriteOff: *w, Why: why}, err
		}),
		Filters: map[string]jsonapi.Filter{"created_at": jsonapi.Period("created_at")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("", func(w *row) *uuid.UUID { return w.CustomerID }),
			"order":    ofOrder("write_offs", func(w *row) *uuid.UUID { return &w.OrderID }),
		},
	})
}
