package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type guardianshipAttributes struct {
	CreatedAt time.Time `json:"created_at"`
}

func serveGuardianships(api *jsonapi.API) {
	type row = customer.Guardianship
	id := func(g *row) uuid.UUID { return g.ID }
	guardianships := jsonapi.Serve(api, jsonapi.Resource[row, guardianshipAttributes]{
		Type: "guardianships", Name: "Guardianship", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(_ *postgres.Tx, g *row) (guardianshipAttributes, error) {
			return guardianshipAttributes{g.CreatedAt}, nil
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"guardian": {
				Type: "customers", Column: "guardian_id", ID: func(g *row) *uuid.UUID { return &g.GuardianID },
			},
			"dependent": {
				Type: "customers", Column: "customer_id", ID: func(g *row) *uuid.UUID { return &g.CustomerID },
			},
		},
	})
	jsonapi.Create(guardianships, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[rest.None]) (uuid.UUID, error) {
		guardian, err := in.Required("guardian")
		if err != nil {
			return uuid.Nil, err
		}
		dependent, err := in.Required("dependent")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(customer.AddGuardian(tx, guardian, dependent))
	})
	jsonapi.Delete(guardianships, actor.Desk, customer.RemoveGuardian)
}
