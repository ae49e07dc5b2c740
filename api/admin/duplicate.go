package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

func serveDuplicates(api *jsonapi.API) {
	type row = merge.Duplicate
	resource := jsonapi.Resource[row, row]{
		Type:       "duplicates",
		Name:       "Duplicate",
		Readers:    actor.Desk,
		ID:         func(d *row) uuid.UUID { return d.ID },
		Attributes: jsonapi.Plain[row],
		Where:      "dismissed_at IS NULL",
		BeforeList: merge.RefreshDuplicates,
		Filters: jsonapi.Criteria(directory.Criteria{
			"customer": directory.ByID("ARRAY[customer_id, other_id] && ?"), "reasons": directory.AnyOf("reasons && ?"),
		}),
		Sorts:       map[string]jsonapi.Sort{"score": {Expression: "score", Type: "integer"}},
		DefaultSort: "-score",
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": {Type: "customers", ID: func(d *row) *uuid.UUID { return &d.CustomerID }},
			"other":    {Type: "customers", ID: func(d *row) *uuid.UUID { return &d.OtherID }},
		},
	}
	suggested := jsonapi.Serve(api, resource)
	resource.Type, resource.Name = "dismissed-duplicates", "DismissedDuplicate"
	resource.Where, resource.BeforeList = "dismissed_at IS NOT NULL", nil
	dismissed := jsonapi.Serve(api, resource)

	jsonapi.Transition(suggested, dismissed, jsonapi.Verb{
		Name: "dismiss", Roles: actor.Desk, Summary: "Mark a pair as not a duplicate",
	}, merge.DismissDuplicate)
	jsonapi.Delete(dismissed, actor.Desk, merge.ReopenDuplicate)
	rest.Transact(api.Surface, rest.Route{
		ID:      "scanForDuplicates",
		Method:  http.MethodPost,
		Path:    suggested.Path() + "/scan",
		Roles:   actor.Managers,
		Status:  http.StatusAccepted,
		Summary: "Look for duplicates now rather than at the next daily scan",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.None, error) {
		return &rest.None{}, merge.RequestDuplicateScan(tx)
	})
}
