package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/tenant/catalog"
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
	create(outlets, actor.Admins, outletID, catalog.CreateOutlet)
	update(outlets, actor.Admins, catalog.UpdateOutlet)

	serviceID := func(s *catalog.Service) uuid.UUID { return s.ID }
	services := jsonapi.Serve(api, jsonapi.Resource[catalog.Service, catalog.Service]{
		Type: "services", Name: "Service", Readers: actor.Staff, ID: serviceID, ExternalID: true,
		Attributes: jsonapi.Plain[catalog.Service], Filters: byActive, Sorts: byName,
	})
	create(services, actor.Managers, serviceID, catalog.CreateService)
	update(services, actor.Managers, catalog.UpdateService)
}
