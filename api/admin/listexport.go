package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

type exportAttributes struct {
	listexport.Export
	DownloadURL *string `json:"download_url" doc:"Once completed. It needs no login"`
}

func serveExports(api *jsonapi.API) {
	type row = listexport.Export
	id := func(e *row) uuid.UUID { return e.ID }
	exports := jsonapi.Serve(api, jsonapi.Resource[row, exportAttributes]{
		Type: "exports", Name: "Export", Readers: actor.Desk, ID: id, DefaultSort: "-created_at",
		Attributes: jsonapi.Each(func(tx *postgres.Tx, e *row) (exportAttributes, error) {
			e.Status = e.StatusAt(tx.Now)
			return exportAttributes{*e, text.OrNil(api.App.Lists.Link(tx, e))}, nil
		}),
	})
	create(exports, actor.Desk, id, listexport.Request)
}
