package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/group"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type communityTarget struct {
	jsonapi.Target
	CommunityID string `query:"community_id" required:"true"`
}

func serveCommunities(api *jsonapi.API, customers customerEndpoint) {
	type row = group.Community
	id := func(c *row) uuid.UUID { return c.ID }
	communities := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:       "communities",
		Name:       "Community",
		Readers:    actor.Desk,
		ID:         id,
		Attributes: jsonapi.Plain[row],
		Sorts:      byName,
		ToMany: map[string]jsonapi.ToMany{
			"customers": {
				Type: "customers", Pairs: "SELECT community_id AS owner, customer_id AS id FROM community_members",
			},
		},
	})
	create(communities, actor.Managers, id, group.CreateCommunity)
	update(communities, actor.Managers, group.UpdateCommunity)
	jsonapi.Delete(communities, actor.Admins, group.DeleteCommunity)

	type member = group.CommunityMember
	memberID := func(m *member) uuid.UUID { return m.ID }
	members := jsonapi.Serve(api, jsonapi.Resource[member, member]{
		Type:       "community-memberships",
		Name:       "CommunityMembership",
		Readers:    actor.Desk,
		ID:         memberID,
		Attributes: jsonapi.Plain[member],
		ToOne: map[string]jsonapi.ToOne[member]{
			"customer": ofCustomer("", func(m *member) *uuid.UUID { return &m.CustomerID }),
			"community": {
				Type: "communities", Column: "community_id", ID: func(m *member) *uuid.UUID { return &m.CommunityID },
			},
		},
	})
	jsonapi.Create(members, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[rest.None]) (uuid.UUID, error) {
		communityID, err := in.Required("community")
		if err != nil {
			return uuid.Nil, err
		}
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(memberID)(group.JoinCommunity(tx, communityID, customerID))
	})
	jsonapi.Delete(members, actor.Desk, group.EndCommunityMembership)

	// A GET that writes is safe only because no browser sends a bearer token by itself. It must never accept a cookie.
	rest.Transact(api.Surface, rest.Route{
		ID:      "removeCustomerFromCommunity",
		Method:  http.MethodGet,
		Path:    customers.Path() + "/{id}/remove-from-community",
		Roles:   actor.Desk,
		Summary: "Take a customer out of a community",
	}, func(tx *postgres.Tx, in *communityTarget) (*rest.Response[jsonapi.Document[customerAttributes]], error) {
		customerID, err := customers.Resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		communityID, err := communities.Resolve(tx, in.CommunityID)
		if err != nil {
			return nil, err
		}
		if err := group.LeaveCommunity(tx, communityID, customerID); err != nil {
			return nil, err
		}
		return customers.Show(tx, &in.Query, customerID)
	})
}
