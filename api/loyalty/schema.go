package loyalty

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/loyaltyprofile"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type versionSummary struct {
	Version   string `json:"version"`
	IsActive  bool   `json:"isActive"`
	CreatedAt string `json:"createdAt"`
	CreatedBy string `json:"createdBy"`
}

func summarise(v *loyaltyprofile.Version) versionSummary {
	return versionSummary{
		Version:   v.Version,
		IsActive:  v.Active,
		CreatedAt: loyaltyprofile.Timestamp(v.CreatedAt),
		CreatedBy: v.CreatedBy,
	}
}

type schemaVersion struct {
	OrgID uuid.UUID `json:"orgId"`
	versionSummary
	Schema loyaltyprofile.Schema `json:"schema"`
}

type versionQuery struct {
	Version string `query:"version" doc:"The active one by default"`
}

type publication struct {
	Version   string                `json:"version"`
	Schema    loyaltyprofile.Schema `json:"schema"`
	SetActive *bool                 `json:"setActive,omitempty" doc:"True by default"`
}

type historyQuery struct {
	Limit  int    `query:"limit" default:"50" doc:"At most 200 are returned"`
	Cursor string `query:"cursor"`
}

type history struct {
	Versions []versionSummary `json:"versions"`
	Count    int              `json:"count"`
	Cursor   *string          `json:"cursor"`
}

type userSchema struct {
	Version string                `json:"version"`
	Schema  loyaltyprofile.Schema `json:"schema"`
}

func schemaRoutes(s rest.Surface) {
	const path = "/v1/profiles/schema"
	rest.Transact(s, rest.Route{
		ID:      "getProfileSchema",
		Method:  http.MethodGet,
		Path:    path,
		Roles:   actor.Desk,
		Summary: "Get the active profile schema, or a version of it",
	}, func(tx *postgres.Tx, in *versionQuery) (*reply[schemaVersion], error) {
		return showVersion(tx)(loyaltyprofile.GetVersion(tx, in.Version))
	})
	rest.Transact(s, rest.Route{
		ID:      "publishProfileSchema",
		Method:  http.MethodPut,
		Path:    path,
		Roles:   actor.Admins,
		Summary: "Add a version of the profile schema",
	}, func(tx *postgres.Tx, in *rest.Request[publication]) (*reply[schemaVersion], error) {
		return showVersion(tx)(loyaltyprofile.Publish(tx, in.Body.Version, in.Body.Schema,
			in.Body.SetActive == nil || *in.Body.SetActive))
	})
	rest.Transact(s, rest.Route{
		ID:      "listProfileSchemas",
		Method:  http.MethodGet,
		Path:    path + "/history",
		Roles:   actor.Desk,
		Summary: "List the versions of the profile schema, newest first",
	}, func(tx *postgres.Tx, in *historyQuery) (*reply[history], error) {
		page, next, err := loyaltyprofile.History(tx, in.Limit, in.Cursor)
		if err != nil {
			return nil, err
		}
		h := history{Versions: []versionSummary{}, Count: len(page), Cursor: text.OrNil(next)}
		for i := range page {
			h.Versions = append(h.Versions, summarise(&page[i]))
		}
		return succeed(h, nil)
	})
	rest.Transact(s, rest.Route{
		ID:      "getUserSchema",
		Method:  http.MethodGet,
		Path:    "/v1/users/schema",
		Roles:   actor.Desk,
		Summary: "Get the profile schema as a form needs it",
	}, func(tx *postgres.Tx, _ *rest.None) (*reply[userSchema], error) {
		v, err := loyaltyprofile.GetVersion(tx, "")
		if err != nil {
			return nil, err
		}
		return succeed(userSchema{v.Version, v.Schema.ForUsers()}, nil)
	})
}

func showVersion(tx *postgres.Tx) func(*loyaltyprofile.Version, error) (*reply[schemaVersion], error) {
	return func(v *loyaltyprofile.Version, err error) (*reply[schemaVersion], error) {
		if err != nil {
			return nil, err
		}
		return succeed(schemaVersion{OrgID: tx.Actor.OrgID, versionSummary: summarise(v), Schema: v.Schema}, nil)
	}
}
