package admin

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

type mergeRequest struct {
	jsonapi.Target
	jsonapi.Idempotent
	Body struct {
		ReferenceID string        `json:"referenceId" doc:"The customer who remains"`
		Choices     merge.Choices `json:"choices,omitempty" doc:"source or target, by attribute, by address, or by the ID of a custom field"`
	}
}

type mergeAttributes struct {
	Status     merge.Status     `json:"status" enum:"pending,completed,refused"`
	Problem    string           `json:"problem,omitempty" doc:"Why it was refused"`
	SourceID   uuid.UUID        `json:"source_id"`
	TargetID   uuid.UUID        `json:"target_id"`
	ActorKind  actor.Kind       `json:"actor_kind"`
	ActorID    uuid.UUID        `json:"actor_id"`
	Counts     map[string]int64 `json:"counts" doc:"The source's rows, by table"`
	FinishedAt *time.Time       `json:"finished_at"`
	CreatedAt  time.Time        `json:"created_at"`
}

type mergeMeta struct {
	MergeID   uuid.UUID        `json:"merge_id,omitzero"`
	Status    merge.Status     `json:"status,omitempty"`
	Counts    map[string]int64 `json:"counts"`
	Conflicts []merge.Conflict `json:"conflicts,omitzero"`
	Warnings  []merge.Warning  `json:"warnings,omitempty" enum:"same_plan,same_class,household_moves" doc:"In a preview: what the survivor would have twice, or that the source's household would join the target's"`
	LoginHeld bool             `json:"login_held,omitempty" doc:"In a preview: the login has proved none of the survivor's addresses, and would need a code"`
}

// choiceNames are the names of merge's fields in this dialect. The postal address is chosen as a whole.
var choiceNames = func() map[string]string {
	names := maps.Clone(customerNames)
	delete(names, "address")
	return names
}()

func (in *mergeRequest) plan(tx *postgres.Tx, customers customerEndpoint) (plan merge.Plan, err error) {
	plan.SourceID, err = customers.Resolve(tx, in.ID)
	if err != nil {
		return plan, err
	}
	plan.Choices = merge.Choices{}
	for given, side := range in.Body.Choices {
		field := given
		for own, name := range choiceNames {
			if name == given {
				field = own
			}
		}
		plan.Choices[field] = side
	}
	plan.TargetID, err = rest.ParseID(in.Body.ReferenceID, merge.ErrReference)
	return plan, err
}

type customerDocument = jsonapi.Document[customerAttributes]

func serveMerges(api *jsonapi.API, customers customerEndpoint) {
	type row = merge.Merge
	jsonapi.Serve(api, jsonapi.Resource[row, mergeAttributes]{
		Type:        "merges",
		Name:        "Merge",
		Readers:     actor.Managers,
		ID:          func(m *row) uuid.UUID { return m.ID },
		DefaultSort: "-created_at",
		Attributes: jsonapi.Each(func(_ *postgres.Tx, m *row) (mergeAttributes, error) {
			problem := cmp.Or(m.Refusal, new(fault.Error)).Message
			return mergeAttributes{
				Status:     m.Status,
				Problem:    problem,
				SourceID:   m.SourceID,
				TargetID:   m.TargetID,
				ActorKind:  m.RequestedBy.Kind,
				ActorID:    m.RequestedBy.ID,
				Counts:     m.Counts,
				FinishedAt: m.FinishedAt,
				CreatedAt:  m.CreatedAt,
			}, nil
		}),
		Filters: map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status"), "source_id": jsonapi.ByID("source_id")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("merges", func(m *row) *uuid.UUID { return &m.CustomerID }),
		},
	})

	rest.Handle(api.Surface, rest.Route{
		ID:     "mergeCustomer",
		Method: http.MethodPost,
		Path:   customers.Path() + "/{id}/merge",
		Roles:  actor.Managers,
		Also:   []int{http.StatusAccepted},
		Summary: "Merge this customer into another, for good, and get the survivor; " +
			"202 if that takes more than 10 seconds",
	}, func(ctx context.Context, in *mergeRequest) (*rest.StatusResponse[customerDocument], error) {
		return mergeCustomer(ctx, api, customers, in)
	})

	rest.Transact(api.Surface, rest.Route{
		ID:      "previewCustomerMerge",
		Method:  http.MethodPost,
		Path:    customers.Path() + "/{id}/merge-preview",
		Roles:   actor.Managers,
		Summary: "Get the survivor as the same merge would leave them, with the conflicts in meta, and change nothing",
	}, func(tx *postgres.Tx, in *mergeRequest) (response *rest.Response[customerDocument], err error) {
		plan, err := in.plan(tx, customers)
		if err != nil {
			return nil, err
		}
		err = api.App.Merges.Preview(tx, plan, func(outcome merge.Outcome) (err error) {
			response, err = customers.Show(tx, &in.Query, plan.TargetID)
			if err != nil {
				return err
			}
			for i, conflict := range outcome.Conflicts {
				outcome.Conflicts[i].Field = cmp.Or(choiceNames[conflict.Field], conflict.Field)
			}
			response.Body.Meta = mergeMeta{
				Counts: outcome.Counts, Conflicts: outcome.Conflicts, Warnings: outcome.Warnings,
				LoginHeld: outcome.LoginHeld,
			}
			return nil
		})
		return response, err
	})
}

func mergeCustomer(
	ctx context.Context, api *jsonapi.API, customers customerEndpoint, in *mergeRequest,
) (*rest.StatusResponse[customerDocument], error) {
	id, err := postgres.Get(ctx, api.App.DB, func(tx *postgres.Tx) (uuid.UUID, error) {
		return in.Once(tx, &in.Query, in.Body, func() (uuid.UUID, error) {
			plan, err := in.plan(tx, customers)
			if err != nil {
				return uuid.Nil, err
			}
			return idOf(func(m *merge.Merge) uuid.UUID { return m.ID })(api.App.Merges.Request(tx, plan))
		})
	})
	if err != nil {
		return nil, err
	}
	m, err := api.App.Merges.Await(ctx, id)
	if err != nil {
		return nil, err
	}
	if m.Status == merge.Refused {
		return nil, m.Refusal
	}
	survivor, err := postgres.Get(ctx, api.App.DB, func(tx *postgres.Tx) (*rest.Response[customerDocument], error) {
		return customers.Show(tx, &in.Query, m.CustomerID)
	})
	if err != nil {
		return nil, err
	}
	survivor.Body.Meta = mergeMeta{MergeID: m.ID, Status: m.Status, Counts: m.Counts}
	if m.Status == merge.Pending {
		return &rest.StatusResponse[customerDocument]{Status: http.StatusAccepted, Body: survivor.Body}, nil
	}
	return &rest.StatusResponse[customerDocument]{Status: http.StatusOK, Body: survivor.Body}, nil
}

// nameSuccessor tells whoever asks for a merged customer where to look.
func nameSuccessor(tx *postgres.Tx, id uuid.UUID, refusal *fault.Error) error {
	successor, err := merge.Successor(tx, id)
	if errors.Is(err, customer.ErrNotFound) {
		return refusal
	}
	if err != nil {
		return err
	}
	return fault.New(fault.NotFound, "This customer was merged into %s", successor).With(struct {
		ID uuid.UUID `json:"merged_into"`
	}{successor})
}
