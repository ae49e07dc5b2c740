package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

func serveStaff(api *jsonapi.API) {
	id := func(m *staff.Member) uuid.UUID { return m.ID }
	members := jsonapi.Serve(api, jsonapi.Resource[staff.Member, staff.Member]{
		Type:       "staff",
		Name:       "StaffMember",
		Readers:    actor.Staff,
		ID:         id,
		ExternalID: true,
		Attributes: jsonapi.Plain[staff.Member],
		Filters:    map[string]jsonapi.Filter{"role": jsonapi.AnyOf("role"), "active": jsonapi.AnyOf("active")},
		Sorts:      byName,
	})
	create(members, actor.Admins, id, staff.Create)
	update(members, actor.Admins, staff.Update)
	jsonapi.Action(members, jsonapi.Verb{
		Name: "invite", Roles: actor.Admins, Summary: "Mail a staff member the link with which they choose a password",
	}, api.App.Login.InviteStaff)
	jsonapi.Action(members, jsonapi.Verb{
		Name: "reset-second-factor", Roles: actor.Admins,
		Summary: "Take away the second factor of a colleague who has lost it, and end their sessions",
	}, staff.ResetSecondFactor)
}

type apiKeyAttributes struct {
	staff.APIKey
	Secret string `json:"secret,omitempty" doc:"Only in the response that creates the key"`
}

type newAPIKey struct {
	Name string     `json:"name"`
	Role actor.Role `json:"role,omitempty" default:"admin"`
}

func serveAPIKeys(api *jsonapi.API) {
	id := func(k *staff.APIKey) uuid.UUID { return k.ID }
	keys := jsonapi.Serve(api, jsonapi.Resource[staff.APIKey, apiKeyAttributes]{
		Type: "api-keys", Name: "APIKey", Readers: actor.Admins, ID: id,
		Attributes: jsonapi.Each(func(_ *postgres.Tx, k *staff.APIKey) (apiKeyAttributes, error) {
			return apiKeyAttributes{APIKey: *k}, nil
		}),
	})
	jsonapi.Create(keys, actor.Admins, func(tx *postgres.Tx, in *jsonapi.Input[newAPIKey]) (uuid.UUID, error) {
		key, secret, err := staff.CreateKey(tx, in.Attributes.Name, in.Attributes.Role)
		if err != nil {
			return uuid.Nil, err
		}
		in.Reveal("secret", secret)
		return key.ID, nil
	})
	jsonapi.Delete(keys, actor.Admins, staff.RevokeKey)
}
