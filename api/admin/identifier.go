package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type codeQuery struct {
	jsonapi.Query
	Code string `query:"code" required:"true"`
}

func serveIdentifiers(api *jsonapi.API, customers customerEndpoint) {
	type row = customer.Identifier
	id := func(i *row) uuid.UUID { return i.ID }
	identifiers := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "model-identifiers", Name: "ModelIdentifier", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		Filters: jsonapi.Criteria(directory.Criteria{
			"code": directory.AnyOf(postgres.Having("identifiers", "code")),
			"type": directory.AnyOf("type = ANY (?)"),
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"identifiable": ofCustomer("model_identifiers", func(i *row) *uuid.UUID { return &i.CustomerID }),
		},
	})
	jsonapi.Create(identifiers, actor.Desk,
		func(tx *postgres.Tx, in *jsonapi.Input[customer.IdentifierDraft]) (uuid.UUID, error) {
			customerID, err := in.Required("identifiable")
			if err != nil {
				return uuid.Nil, err
			}
			return idOf(id)(customer.AddIdentifier(tx, customerID, in.Attributes))
		})
	jsonapi.Delete(identifiers, actor.Desk, customer.DeleteIdentifier)

	rest.Transact(api.Surface, rest.Route{
		ID: "resolveCode", Method: http.MethodGet, Path: customers.Path() + "/resolve-code", Roles: actor.Desk,
		Summary: "Get the customer whom a QR code, a barcode or a member number names",
	}, func(tx *postgres.Tx, in *codeQuery) (*rest.Response[jsonapi.Document[customerAttributes]], error) {
		customerID, err := customer.ResolveCode(tx, in.Code)
		if err != nil {
			return nil, err
		}
		return customers.Show(tx, &in.Query, customerID)
	})
}
