package admin

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
)

type geocodeRequest struct {
	jsonapi.Target
	Body *struct {
		Words string `json:"words,omitempty" doc:"A what3words address, in place of the postal one"`
	}
}

func serveGeocoding(api *jsonapi.API, customers customerEndpoint) {
	rest.Handle(api.Surface, rest.Route{
		ID: "geocodeCustomer", Method: http.MethodPost, Path: customers.Path() + "/{id}/geocode", Roles: actor.Desk,
		Summary: "Find and store a customer's coordinates, if a geocoder is configured",
	}, func(ctx context.Context, in *geocodeRequest) (*rest.Response[jsonapi.Document[customerAttributes]], error) {
		return outsideTransaction(ctx, api, customers, &in.Target, func(id uuid.UUID) error {
			if in.Body == nil {
				return api.App.Geocoder.Locate(ctx, id, "")
			}
			return api.App.Geocoder.Locate(ctx, id, in.Body.Words)
		})
	})
}
