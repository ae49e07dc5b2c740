package admin

import (
	"encoding/json"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app/sandbox"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type advanceRequest struct {
	Key  string `header:"Idempotency-Key" doc:"A repeat with the same key and request changes nothing"`
	Body sandbox.Advance
}

func serveClock(api *jsonapi.API) {
	rest.Transact(api.Surface, rest.Route{
		ID: "readClock", Method: http.MethodGet, Path: api.Prefix + "/clock", Roles: actor.Staff,
		Summary: "Read the organisation's time, and whether it is being advanced",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[sandbox.Clock], error) { return readClock(tx) })
	rest.Transact(api.Surface, rest.Route{
		ID: "advanceClock", Method: http.MethodPost, Path: api.Prefix + "/clock/advance", Roles: actor.Admins,
		Status: http.StatusAccepted, Summary: "Let time pass in a sandbox; read the clock until it is ready",
	}, advanceClock)
}

func readClock(tx *postgres.Tx) (*rest.Response[sandbox.Clock], error) {
	clock, err := sandbox.Read(tx)
	return rest.Respond(clock), err
}

func advanceClock(tx *postgres.Tx, in *advanceRequest) (*rest.Response[sandbox.Clock], error) {
	request, err := json.Marshal(in.Body)
	if err != nil {
		return nil, err
	}
	start := func() (uuid.UUID, error) { return sandbox.Start(tx, in.Body) }
	if _, err := idempotency.Once(tx, in.Key, "advanceClock "+string(request), start); err != nil {
		return nil, err
	}
	return readClock(tx)
}
