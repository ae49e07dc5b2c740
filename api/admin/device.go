package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveDevices(api *jsonapi.API) {
	type row = device.Device
	devices := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:       "devices",
		Name:       "Device",
		Readers:    actor.Desk,
		ID:         func(d *row) uuid.UUID { return d.ID },
		Attributes: jsonapi.Plain[row],
		Filters:    map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("devices", func(d *row) *uuid.UUID { return &d.CustomerID }),
		},
	})
	jsonapi.Action(devices, jsonapi.Verb{
		Name: "unregister", Roles: actor.Desk, Summary: "Shut a lost device out, and free its place",
	}, device.Unregister)
}

type pictureAttributes struct {
	picture.Picture
	URL string `json:"url" doc:"Works for one hour, without a login"`
}

func servePictures(api *jsonapi.API) {
	type row = picture.Picture
	jsonapi.Serve(api, jsonapi.Resource[row, pictureAttributes]{
		Type: "pictures", Name: "Picture", Readers: actor.Desk, ID: func(p *row) uuid.UUID { return p.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, p *row) (pictureAttributes, error) {
			return pictureAttributes{*p, api.App.Pictures.LinkTo(tx, p)}, nil
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("pictures", func(p *row) *uuid.UUID { return &p.CustomerID }),
		},
	})
}
