package admin

import (
	"net/http"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app/processing"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type recordQuery struct {
	Language text.Language `query:"language" doc:"The organisation's by default"`
}

func serveProcessingRecord(api *jsonapi.API) {
	path := api.Prefix + "/record-of-processing"
	rest.Transact(api.Surface, rest.Route{
		ID: "getRecordOfProcessing", Method: http.MethodGet, Path: path, Roles: actor.Admins,
		Summary: "Get the record of processing activities (GDPR Art. 30), as things stand now",
	}, func(tx *postgres.Tx, in *recordQuery) (*rest.Response[report[processing.Record]], error) {
		record, err := processing.Make(tx, api.App, in.Language)
		if err != nil {
			return nil, err
		}
		return reported(*record, nil)
	})
	rest.Transact(api.Surface, rest.Route{
		ID: "printRecordOfProcessing", Method: http.MethodGet, Path: path + "/pdf", Roles: actor.Admins,
		Summary: "Download the record of processing activities",
	}, func(tx *postgres.Tx, in *recordQuery) (*rest.Download, error) {
		record, err := processing.Make(tx, api.App, in.Language)
		if err != nil {
			return nil, err
		}
		name, content, err := record.Print()
		return rest.Attachment(name, processing.ContentType, content), err
	})
}
