package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/group"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type householdAttributes struct {
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
}

func serveHouseholds(api *jsonapi.API) {
	type row = group.Household
	id := func(h *row) uuid.UUID { return h.ID }
	households := jsonapi.Serve(api, jsonapi.Resource[row, householdAttributes]{
		Type: "households", Name: "Household", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(_ *postgres.Tx, h *row) (householdAttributes, error) {
			return householdAttributes{Name: h.Name, CreatedAt: h.CreatedAt, UpdatedAt: h.UpdatedAt}, nil
		}),
		ToOne: map[string]jsonapi.ToOne[row]{"head": ofCustomer("", func(h *row) *uuid.UUID { return &h.CustomerID })},
		ToMany: map[string]jsonapi.ToMany{
			"members": {
				Type: "customers", Pairs: "SELECT household_id AS owner, customer_id AS id FROM household_members",
			},
		},
	})
	changes := func(in *jsonapi.Input[group.HouseholdChanges]) group.HouseholdChanges {
		return group.HouseholdChanges{Name: in.Attributes.Name, HeadID: in.One("head"), MemberIDs: in.Many("members")}
	}
	jsonapi.Create(households, actor.Desk,
		func(tx *postgres.Tx, in *jsonapi.Input[group.HouseholdChanges]) (uuid.UUID, error) {
			return idOf(id)(group.CreateHousehold(tx, changes(in)))
		})
	jsonapi.Update(households, actor.Desk,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[group.HouseholdChanges]) error {
			return errorOf(group.UpdateHousehold(tx, id, changes(in)))
		})
	jsonapi.Delete(households, actor.Desk, group.DeleteHousehold)
}
