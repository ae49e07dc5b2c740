package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

func serveOrganisation(api *jsonapi.API) {
	organisations := jsonapi.Serve(api, jsonapi.Resource[org.Organisation, org.Organisation]{
		Type: "organisations", Name: "Organisation", Readers: actor.Staff, Attributes: jsonapi.Plain[org.Organisation],
		ID: func(o *org.Organisation) uuid.UUID { return o.ID },
	})
	jsonapi.Update(organisations, actor.Admins,
		func(tx *postgres.Tx, _ uuid.UUID, in *jsonapi.Input[org.Changes]) error {
			return errorOf(org.Update(tx, in.Attributes))
		})
}
