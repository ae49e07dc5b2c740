package admin

import (
	"net/http"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type overdueBody struct {
	Overdue []outbox.Overdue `json:"overdue" doc:"The oldest first; empty when everything is on time"`
}

func serveOverdueWork(api *jsonapi.API) {
	rest.Transact(api.Surface, rest.Route{
		ID: "listOverdueWork", Method: http.MethodGet, Path: api.Prefix + "/overdue-work", Roles: actor.Admins,
		Summary: "List what Kith should have done by now, such as renewals and erasures",
	}, func(tx *postgres.Tx, _ *struct{}) (*rest.Response[overdueBody], error) {
		overdue, err := outbox.ListOverdue(tx)
		return rest.Respond(overdueBody{overdue}), err
	})
}
