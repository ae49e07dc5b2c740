package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/provider"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveMessageProviders(api *jsonapi.API) {
	type row = provider.Provider
	id, directory := func(p *row) uuid.UUID { return p.ID }, api.App.Providers
	providers := jsonapi.Serve(api, jsonapi.Resource[row, provider.Description]{
		Type:       "message-providers",
		Name:       "MessageProvider",
		Readers:    actor.Admins,
		ID:         id,
		Attributes: jsonapi.Each(directory.Describe),
		Filters:    map[string]jsonapi.Filter{"route": jsonapi.AnyOf("route")},
	})
	jsonapi.Create(providers, actor.Admins,
		func(tx *postgres.Tx, in *jsonapi.Input[provider.Changes]) (uuid.UUID, error) {
			return idOf(id)(directory.Create(tx, in.Attributes))
		})
	jsonapi.Update(providers, actor.Admins,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[provider.Changes]) error {
			return errorOf(directory.Update(tx, id, in.Attributes))
		})
	jsonapi.Delete(providers, actor.Admins, provider.Delete)
}
