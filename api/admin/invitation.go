package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

func serveInvitations(api *jsonapi.API) {
	type row = login.Invitation
	id := func(i *row) uuid.UUID { return i.ID }
	invitations := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "invitations", Name: "Invitation", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("invitations", func(i *row) *uuid.UUID { return &i.CustomerID }),
		},
	})
	createForCustomer(invitations, actor.Desk, id,
		func(tx *postgres.Tx, customerID uuid.UUID, _ rest.None) (*row, error) {
			return api.App.Login.Invite(tx, customerID)
		})
}
