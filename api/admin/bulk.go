package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveBulkActions(api *jsonapi.API) {
	type row = bulk.Action
	id := func(a *row) uuid.UUID { return a.ID }
	actions := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:        "bulk-actions",
		Name:        "BulkAction",
		Readers:     actor.Desk,
		ID:          id,
		Attributes:  jsonapi.Plain[row],
		DefaultSort: "-created_at",
		Filters:     map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status")},
	})
	create(actions, actor.Desk, id, bulk.Request)
	jsonapi.Action(actions, jsonapi.Verb{
		Name: "cancel", Roles: actor.Desk, Summary: "Stop a bulk action, and drop its messages that have not left",
	}, bulk.Cancel)
	jsonapi.Action(actions, jsonapi.Verb{
		Name: "retry", Roles: actor.Managers, Summary: "Send the messages again that the provider did not take",
	}, bulk.Retry)
	rest.Transact(api.Surface, rest.Route{
		ID: "previewBulkAction", Method: http.MethodPost, Path: api.Prefix + "/bulk-action-previews",
		Roles: actor.Managers, Summary: "Say what a change of price or a closure would do, and change nothing",
	}, func(tx *postgres.Tx, in *rest.Request[bulk.Draft]) (*rest.Response[report[bulk.Preview]], error) {
		return reported(bulk.PreviewOf(tx, in.Body))
	})
}
