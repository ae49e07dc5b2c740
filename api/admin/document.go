package admin

import (
	"context"
	"mime"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type documentAttributes struct {
	document.Document
	Filename   string `json:"filename"`
	ContentURL string `json:"content_url" doc:"PUT the file here, and GET it from here, with your token"`
}

type documentUpload struct {
	jsonapi.Target
	RawBody []byte `contentType:"application/octet-stream"`
}

type documentFile struct {
	ContentType string `header:"Content-Type"`
	Disposition string `header:"Content-Disposition"`
	Policy      string `header:"Content-Security-Policy"`
	Body        []byte
}

func serveDocuments(api *jsonapi.API) {
	type row = document.Document
	id := func(d *row) uuid.UUID { return d.ID }
	documents := jsonapi.Serve(api, jsonapi.Resource[row, documentAttributes]{
		Type: "documents", Name: "Document", Readers: actor.Desk, ID: id, Where: document.Listed,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, d *row) (documentAttributes, error) {
			name, err := d.Name(tx)
			if err != nil {
				return documentAttributes{}, err
			}
			d.Status = d.StatusAt(tx.Now)
			return documentAttributes{
				Document:   *d,
				Filename:   name,
				ContentURL: api.App.Config.BaseURL + api.Prefix + "/documents/" + d.ID.String() + "/content",
			}, nil
		}),
		Filters: map[string]jsonapi.Filter{"kind": jsonapi.AnyOf("kind"), "expires_at": jsonapi.Period("expires_at")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("documents", func(d *row) *uuid.UUID { return &d.CustomerID }),
			"field":    {Type: "custom-fields", Column: "field_id", ID: func(d *row) *uuid.UUID { return d.FieldID }},
		},
	})
	jsonapi.Create(documents, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[document.Draft]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		in.Attributes.FieldID = in.One("field").Value
		return idOf(id)(document.Create(tx, customerID, in.Attributes))
	})
	update(documents, actor.Desk, document.Update)
	jsonapi.Delete(documents, actor.Desk, document.Delete)

	content := documents.Path() + "/{id}/content"
	rest.Handle(api.Surface, rest.Route{
		ID:      "uploadDocument",
		Method:  http.MethodPut,
		Path:    content,
		Roles:   actor.Desk,
		MaxBody: document.MaxSize,
		Summary: "Upload a document's file",
	}, func(ctx context.Context, in *documentUpload) (*rest.Response[jsonapi.Document[documentAttributes]], error) {
		return outsideTransaction(ctx, api, documents, &in.Target, func(id uuid.UUID) error {
			return api.App.Documents.Upload(ctx, id, in.RawBody)
		})
	})
	rest.Handle(api.Surface, rest.Route{
		ID:      "downloadDocument",
		Method:  http.MethodGet,
		Path:    content,
		Roles:   actor.Desk,
		Summary: "Download a document's file",
	}, func(ctx context.Context, in *jsonapi.Target) (*documentFile, error) {
		id, err := rest.ParseID(in.ID, document.ErrNotFound)
		if err != nil {
			return nil, err
		}
		file, err := api.App.Documents.Download(ctx, id)
		if err != nil {
			return nil, err
		}
		// Whatever was uploaded must never run as one of Kith's own pages.
		return &documentFile{
			ContentType: file.ContentType,
			Disposition: mime.FormatMediaType("attachment", map[string]string{"filename": file.Name}),
			Policy:      "sandbox",
			Body:        file.Content,
		}, nil
	})
}
