package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/catalog"
	"github.com/kith-crm/kith/internal/postgres"
)

var (
	byName   = map[string]jsonapi.Sort{"name": {Expression: "lower(name)", Type: "text"}}
	byActive = map[string]jsonapi.Filter{"active": jsonapi.AnyOf("active")}
)

func serveCatalog(api *jsonapi.API) {
	outletID := func(o *catalog.Outlet) uuid.UUID { return o.ID }
	outlets := jsonapi.Serve(api, jsonapi.Resource[catalog.Outlet, catalog.Outlet]{
		Type: "outlets", Name: "Outlet", Readers: actor.Staff, ID: outletID, ExternalID: true,
		Attributes: jsonapi.Plain[catalog.Outlet], Filters: byActive, Sorts: byName,
	})
	jsonapi.Create(outlets, actor.Admins, func(tx *postgres.Tx, in *jsonapi.Input[catalog.ListingChanges]) (uuid.UUID, error) {
		return idOf(outletID)(catalog.CreateOutlet(tx, in.Attributes))
	})
	jsonapi.Update(outlets, actor.Admins, func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[catalog.ListingChanges]) error {
		return errorOf(catalog.UpdateOutlet(tx, id, in.Attributes))
	})

	serviceID := func(s *catalog.Service) uuid.UUID { return s.ID }
	services := jsonapi.Serve(api, jsonapi.Resource[catalog.Service, catalog.Service]{
		Type: "services", Name: "Service", Readers: actor.Staff, ID: serviceID, ExternalID: true,
		Attributes: jsonapi.Plain[catalog.Service], Filters: byActive, Sorts: byName,
	})
	jsonapi.Create(services, actor.Managers, func(tx *postgres.Tx, in *jsonapi.Input[catalog.ServiceChanges]) (uuid.UUID, error) {
		return idOf(serviceID)(catalog.CreateService(tx, in.Attributes))
	})
	jsonapi.Update(services, actor.Managers, func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[catalog.ServiceChanges]) error {
		return errorOf(catalog.UpdateService(tx, id, in.Attributes))
	})
}
