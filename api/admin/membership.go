package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/salesbook"
)

func serveMemberships(api *jsonapi.API) {
	type row = membership.Membership
	id, sales := func(m *row) uuid.UUID { return m.ID }, api.App.Checkout
	memberships := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:       "plan-subscriptions",
		Name:       "PlanSubscription",
		Readers:    actor.Desk,
		ID:         id,
		Attributes: jsonapi.Plain[row],
		Filters: bookFilters(salesbook.Memberships, map[string]jsonapi.Filter{
			"import": byImport, "status": jsonapi.AnyOf("status"),
		}),
		Sorts: map[string]jsonapi.Sort{"renews_on": {Expression: "renews_on", Type: "date"}},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("plan_subscriptions", func(m *row) *uuid.UUID { return m.CustomerID }),
			"payer":    {Type: "customers", Column: "payer_id", ID: func(m *row) *uuid.UUID { return m.PayerID }},
			"product":  ofProduct(func(m *row) *uuid.UUID { return &m.ProductID }),
		},
	})
	jsonapi.Create(memberships, actor.Desk,
		func(tx *postgres.Tx, in *jsonapi.Input[checkout.Subscription]) (uuid.UUID, error) {
			customerID, productID, err := customerAndProduct(in)
			if err != nil {
				return uuid.Nil, err
			}
			in.Attributes.PayerID = in.One("payer")
			return idOf(id)(sales.Subscribe(tx, customerID, productID, in.Attributes))
		})
	jsonapi.Update(memberships, actor.Desk,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[checkout.MembershipChanges]) error {
			in.Attributes.PayerID = in.One("payer")
			return sales.UpdateMembership(tx, id, in.Attributes)
		})
	actionWith(memberships, "pause", "Plan a pause", actor.Desk, sales.Pause)
	actionWith(memberships, "change-plan", "Upgrade or downgrade", actor.Desk, sales.ChangePlan)
	actionWith(memberships, "cancel", "End a membership, by default with its period", actor.Desk,
		optional(sales.CancelMembership))
	jsonapi.Action(memberships, jsonapi.Verb{
		Name: "resume", Roles: actor.Desk, Summary: "End the pause under way, or drop the next",
	}, sales.Resume)
	jsonapi.Action(memberships, jsonapi.Verb{
		Name: "renew", Roles: actor.Desk, Summary: "Collect what is owed now, or else the next period",
	}, sales.Renew)
	jsonapi.Action(memberships, jsonapi.Verb{
		Name: "collect", Roles: actor.Desk, Summary: "Collect what is owed now, and never more",
	}, sales.Collect)
}
