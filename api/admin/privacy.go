package admin

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

type privacyAttributes struct {
	erasure.PrivacyRequest
	Overdue bool `json:"overdue"`
}

type dataExportMeta struct {
	DownloadURL string    `json:"download_url"`
	ExpiresAt   time.Time `json:"expires_at"`
}

func servePrivacyRequests(api *jsonapi.API, customers customerEndpoint) {
	type row = erasure.PrivacyRequest
	requests := jsonapi.Serve(api, jsonapi.Resource[row, privacyAttributes]{
		Type:    "privacy-requests",
		Name:    "PrivacyRequest",
		Readers: actor.Admins,
		ID:      func(r *row) uuid.UUID { return r.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, r *row) (privacyAttributes, error) {
			return privacyAttributes{*r, r.Overdue(tx.Now)}, nil
		}),
		Filters: map[string]jsonapi.Filter{
			"kind": jsonapi.AnyOf("kind"), "open": jsonapi.AnyOf("open"), "deadline_at": jsonapi.Period("deadline_at"),
		},
		Sorts: map[string]jsonapi.Sort{
			"open":        {Expression: "open", Type: "boolean"},
			"deadline_at": {Expression: "deadline_at", Type: "timestamptz"},
		},
		DefaultSort: "-open,deadline_at",
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("privacy_requests", func(r *row) *uuid.UUID { return &r.CustomerID }),
			"erasure":  {Type: "erasures", ID: (*row).ErasureID},
		},
	})
	jsonapi.Action(requests, jsonapi.Verb{
		Name: "restore", Roles: actor.Admins, Summary: "Undo an erasure in its grace period",
	}, api.App.Erasures.Restore)

	rest.Handle(api.Surface, rest.Route{
		ID:      "exportCustomerData",
		Method:  http.MethodPost,
		Path:    customers.Path() + "/{id}/data-export",
		Roles:   actor.Admins,
		Summary: "Export all data of a customer who has asked staff for it; meta has the link, which works once",
	}, func(ctx context.Context, in *jsonapi.Target) (*rest.Response[jsonapi.Document[privacyAttributes]], error) {
		customerID, err := rest.ParseID(in.ID, customer.ErrNotFound)
		if err != nil {
			return nil, err
		}
		e, link, err := api.App.Exports.Request(ctx, customerID)
		if err != nil {
			return nil, err
		}
		response, err := postgres.Get(ctx, api.App.DB,
			func(tx *postgres.Tx) (*rest.Response[jsonapi.Document[privacyAttributes]], error) {
				return requests.Show(tx, &in.Query, e.ID)
			})
		if err != nil {
			return nil, err
		}
		response.Body.Meta = dataExportMeta{link, e.ExpiresAt}
		return response, nil
	})
}
