package admin

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/salesbook"
)

type paymentAttributes struct {
	payment.Payment
	checkout.Handover
}

type newPayment struct {
	checkout.Tender
	Status payment.Status `json:"status,omitempty" default:"completed" doc:"With an order: completed, or pending for cash or a transfer still to come"`
}

type paymentChanges struct {
	Status payment.Status `json:"status"`
}

func servePayments(api *jsonapi.API) {
	type row = payment.Payment
	id, sales := func(p *row) uuid.UUID { return p.ID }, api.App.Checkout
	payments := jsonapi.Serve(api, jsonapi.Resource[row, paymentAttributes]{
		Type: "payments", Name: "Payment", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, p *row) (paymentAttributes, error) {
			handover, err := checkout.HandoverOf(tx, p)
			if err != nil {
				return paymentAttributes{}, err
			}
			return paymentAttributes{*p, handover}, nil
		}),
		Filters: bookFilters(salesbook.Payments, map[string]jsonapi.Filter{
			"status":     jsonapi.AnyOf("status"),
			"method":     jsonapi.AnyOf("method"),
			"created_at": jsonapi.Period("created_at"),
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer":       ofCustomer("payments", func(p *row) *uuid.UUID { return p.CustomerID }),
			"order":          ofOrder("payments", func(p *row) *uuid.UUID { return p.OrderID }),
			"gift_card":      {Type: "gift-cards", ID: func(p *row) *uuid.UUID { return p.GiftCardID }},
			"payment_method": {Type: "payment-methods", ID: func(p *row) *uuid.UUID { return p.PaymentMethodID }},
		},
	})
	jsonapi.Create(payments, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[newPayment]) (uuid.UUID, error) {
		a := in.Attributes
		a.Method = cmp.Or(a.Method, payment.Cash)
		if orderID := in.One("order").Value; orderID != nil {
			a.Expected = a.Status.Open()
			if !a.Expected && a.Status != payment.Completed {
				return uuid.Nil, fault.Field("status",
					"status must be completed or pending for a payment towards an order")
			}
			return idOf(id)(sales.Pay(tx, *orderID, a.Tender))
		}
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(payment.Create(tx, customerID, payment.Draft{
			Amount: a.Amount, Status: a.Status, Method: a.Method, Description: a.Description, PaidOn: a.PaidOn,
		}))
	})
	jsonapi.Update(payments, actor.Desk, func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[paymentChanges]) error {
		return sales.SetPaymentStatus(tx, id, in.Attributes.Status)
	})
	actionWith(payments, "refund", "Refund all or part of a payment that has no order", actor.Desk,
		optional(sales.RefundPayment))

	serveRefunds(api)
}

func serveRefunds(api *jsonapi.API) {
	jsonapi.Serve(api, jsonapi.Resource[payment.Refund, payment.Refund]{
		Type: "refunds", Name: "Refund", Readers: actor.Desk, Attributes: jsonapi.Plain[payment.Refund],
		ID: func(r *payment.Refund) uuid.UUID { return r.ID },
		Filters: map[string]jsonapi.Filter{
			"status": jsonapi.AnyOf("status"), "chargeback": jsonapi.AnyOf("chargeback"),
		},
		ToOne: map[string]jsonapi.ToOne[payment.Refund]{
			"customer": ofCustomer("refunds", func(r *payment.Refund) *uuid.UUID { return r.CustomerID }),
			"order":    ofOrder("refunds", func(r *payment.Refund) *uuid.UUID { return r.OrderID }),
			"payment": {
				Type:    "payments",
				Column:  "payment_id",
				Inverse: "refunds",
				ID:      func(r *payment.Refund) *uuid.UUID { return &r.PaymentID },
			},
		},
	})
}
