package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/bulk"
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
}
