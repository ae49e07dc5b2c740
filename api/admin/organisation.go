package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app/setup"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

type setupSteps struct {
	Steps []setup.SetupStep `json:"steps"`
}

func serveOrganisation(api *jsonapi.API) {
	organisations := jsonapi.Serve(api, jsonapi.Resource[org.Organisation, org.Organisation]{
		Type: "organisations", Name: "Organisation", Readers: actor.Staff, Attributes: jsonapi.Plain[org.Organisation],
		ID: func(o *org.Organisation) uuid.UUID { return o.ID },
	})
	jsonapi.Update(organisations, actor.Admins,
		func(tx *postgres.Tx, _ uuid.UUID, in *jsonapi.Input[org.Changes]) error {
			return errorOf(org.Update(tx, in.Attributes))
		})
	jsonapi.ActionWith(organisations, organisations, jsonapi.Verb{
		Name: "set-up", Roles: actor.Admins, Summary: "Answer the questions of the first start, once",
	}, func(tx *postgres.Tx, id uuid.UUID, basics org.Basics) (uuid.UUID, error) {
		return id, errorOf(org.SetUp(tx, basics))
	})
	rest.Transact(api.Surface, rest.Route{
		ID: "getSetupSteps", Method: http.MethodGet, Path: api.Prefix + "/setup-steps", Roles: actor.Admins,
		Summary: "List what a new studio has to set up, and whether it has",
	}, func(tx *postgres.Tx, _ *struct{}) (*rest.Response[report[setupSteps]], error) {
		steps, err := setup.Steps(tx, api.App)
		return reported(setupSteps{steps}, err)
	})
}
