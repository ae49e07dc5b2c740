package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

type suppressionAttributes struct {
	message.Suppression
	Address string `json:"address"`
}

func serveSuppressions(api *jsonapi.API) {
	type row = message.Suppression
	suppressions := jsonapi.Serve(api, jsonapi.Resource[row, suppressionAttributes]{
		Type: "suppressions", Name: "Suppression", Readers: actor.Desk, ID: func(s *row) uuid.UUID { return s.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, s *row) (suppressionAttributes, error) {
			address, err := vault.Peek[string](tx, s.Address)
			if err != nil {
				return suppressionAttributes{}, err
			}
			return suppressionAttributes{*s, address}, nil
		}),
		Filters: map[string]jsonapi.Filter{"channel": jsonapi.AnyOf("channel"), "cause": jsonapi.AnyOf("cause")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("suppressions", func(s *row) *uuid.UUID { return &s.CustomerID }),
		},
	})
	jsonapi.Delete(suppressions, actor.Managers, message.Lift)

	rest.Transact(api.Surface, rest.Route{
		ID:      "getDeliverability",
		Method:  http.MethodGet,
		Path:    api.Prefix + "/customers/{id}/deliverability",
		Roles:   actor.Desk,
		Summary: "See which of a customer's addresses have bounced or complained, and what to try instead",
	}, func(tx *postgres.Tx, in *struct {
		ID string `path:"id"`
	},
	) (*rest.Response[message.Deliverability], error) {
		id, err := rest.ParseID(in.ID, customer.ErrNotFound)
		if err != nil {
			return nil, err
		}
		c, err := customer.Get(tx, id)
		if err != nil {
			return nil, err
		}
		deliverability, err := message.DeliverabilityOf(tx, c)
		if err != nil {
			return nil, err
		}
		return rest.Respond(deliverability), nil
	})
}
