package jsonapi

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Idempotent is the part of an input that makes a write safe to repeat.
type Idempotent struct {
	Key string `header:"Idempotency-Key" doc:"A repeat with the same key and request changes nothing, and returns the same resource"`
}

// Once runs a write unless the key says that it has been done, and returns the ID of its result.
func (i Idempotent) Once(tx *postgres.Tx, query *Query, body any, write func() (uuid.UUID, error)) (uuid.UUID, error) {
	request, err := json.Marshal(body)
	if err != nil {
		return uuid.Nil, fmt.Errorf("a %T cannot be fingerprinted", body)
	}
	return idempotency.Once(tx, i.Key, query.url.Path+" "+string(request), write)
}

type createInput[W any] struct {
	Query
	Idempotent
	Body Submission[W]
}

type created struct {
	Location string `header:"Location"`
	Body     Document[Any]
}

// Create adds the route that makes a resource from attributes W.
func Create[W, A any](e Endpoint[A], roles actor.Roles, create func(*postgres.Tx, *Input[W]) (uuid.UUID, error)) {
	k := e.kind
	writable := propertiesOf[W](k.api)
	rest.Transact(k.api.Surface, rest.Route{
		ID:      "create" + k.name,
		Method:  http.MethodPost,
		Path:    k.path(),
		Roles:   roles,
		Status:  http.StatusCreated,
		Summary: "Add to the " + k.typ,
		Answer:  k.document,
	}, func(tx *postgres.Tx, in *createInput[W]) (*created, error) {
		if in.Body.Data.ID != "" {
			return nil, fault.New(fault.Forbidden, "Kith chooses the IDs of new resources").On("/data/id")
		}
		input := new(Input[W])
		id, err := in.Once(tx, &in.Query, in.Body, func() (uuid.UUID, error) {
			if err := input.read(tx, k, writable, in.Body); err != nil {
				return uuid.Nil, err
			}
			return create(tx, input)
		})
		if err != nil {
			return nil, k.rename(err)
		}
		response, err := k.show(tx, &in.Query, id)
		if err != nil {
			return nil, err
		}
		for name, value := range input.revealed {
			response.Body.Data.Attributes = response.Body.Data.Attributes.edit(
				func(attributes map[string]json.RawMessage) {
					attributes[name], _ = json.Marshal(value) // a string cannot fail
				})
		}
		return &created{Location: k.api.App.Config.BaseURL + k.path() + "/" + id.String(), Body: response.Body}, nil
	})
}

type targetInput[B any] struct {
	Target
	Idempotent
	Body B
}

// Update adds the route that changes a resource by attributes W.
func Update[W, A any](e Endpoint[A], roles actor.Roles, update func(*postgres.Tx, uuid.UUID, *Input[W]) error) {
	k := e.kind
	writable := propertiesOf[W](k.api)
	rest.Transact(k.api.Surface, rest.Route{
		ID:      "update" + k.name,
		Method:  http.MethodPatch,
		Path:    k.path() + "/{id}",
		Roles:   roles,
		Summary: "Change one of the " + k.typ,
		Answer:  k.document,
	}, func(tx *postgres.Tx, in *targetInput[Submission[W]]) (*single, error) {
		return act(tx, k, k, in, func(id uuid.UUID) (uuid.UUID, error) {
			if given := in.Body.Data.ID; given != "" && given != in.ID && !strings.EqualFold(given, id.String()) {
				return id, fault.New(fault.Conflict, "data.id differs from the ID in the URL").On("/data/id")
			}
			input := new(Input[W])
			if err := input.read(tx, k, writable, in.Body); err != nil {
				return id, err
			}
			return id, update(tx, id, input)
		})
	})
}

// Delete adds the route that removes a resource.
func Delete[A any](e Endpoint[A], roles actor.Roles, remove func(*postgres.Tx, uuid.UUID) error) {
	k := e.kind
	rest.Transact(k.api.Surface, rest.Route{
		ID:      "delete" + k.name,
		Method:  http.MethodDelete,
		Path:    k.path() + "/{id}",
		Roles:   roles,
		Summary: "Remove one of the " + k.typ,
	}, func(tx *postgres.Tx, in *Target) (*rest.None, error) {
		id, err := k.resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		return &rest.None{}, remove(tx, id)
	})
}

// Verb describes an action: POST /TYPE/{id}/NAME.
type Verb struct {
	Name, Summary string
	Roles         actor.Roles
}

func (v Verb) route(k, result *kind) rest.Route {
	name := camel(v.Name)
	return rest.Route{
		ID: strings.ToLower(name[:1]) + name[1:] + k.name, Method: http.MethodPost, Path: k.path() + "/{id}/" + v.Name,
		Roles: v.Roles, Summary: v.Summary, Answer: result.document,
	}
}

type bareInput struct {
	Target
	Idempotent
}

// Action adds an action that takes no body and answers with its resource.
func Action[A any](e Endpoint[A], verb Verb, do func(*postgres.Tx, uuid.UUID) error) {
	Transition(e, e, verb, do)
}

// Transition is Action for one after which the row is a resource of another type.
func Transition[A any](e, result Endpoint[A], verb Verb, do func(*postgres.Tx, uuid.UUID) error) {
	rest.Transact(e.kind.api.Surface, verb.route(e.kind, result.kind),
		func(tx *postgres.Tx, in *bareInput) (*single, error) {
			return act(tx, e.kind, result.kind, &targetInput[rest.None]{Target: in.Target, Idempotent: in.Idempotent},
				func(id uuid.UUID) (uuid.UUID, error) {
					return id, do(tx, id)
				})
		})
}

// ActionWith adds an action that takes a plain JSON body B, and answers with the resource of result
// whose ID it returns.
func ActionWith[B, A, Result any](
	e Endpoint[A], result Endpoint[Result], verb Verb, do func(*postgres.Tx, uuid.UUID, B) (uuid.UUID, error),
) {
	rest.Transact(e.kind.api.Surface, verb.route(e.kind, result.kind),
		func(tx *postgres.Tx, in *targetInput[B]) (*single, error) {
			return act(tx, e.kind, result.kind, in, func(id uuid.UUID) (uuid.UUID, error) {
				return do(tx, id, in.Body)
			})
		})
}

// act runs a write on the resource that the path names, once per key, and shows its result.
func act[B any](
	tx *postgres.Tx, k, result *kind, in *targetInput[B], write func(uuid.UUID) (uuid.UUID, error),
) (*single, error) {
	id, err := in.Once(tx, &in.Query, in.Body, func() (uuid.UUID, error) {
		id, err := k.resolve(tx, in.ID)
		if err != nil {
			return id, err
		}
		return write(id)
	})
	if err != nil {
		return nil, k.rename(err)
	}
	return result.show(tx, &in.Query, id)
}

// rename makes a refusal speak of this resource's attributes and relationships.
func (k *kind) rename(err error) error {
	refusal := fault.From(err)
	if _, related := k.relations[refusal.Field]; related {
		return refusal.On(relationshipPointer + refusal.Field)
	}
	name, renamed := k.renamed[refusal.Field]
	if !renamed {
		return err
	}
	reworded := refusal.On(name)
	if rest, startsWithField := strings.CutPrefix(refusal.Message, refusal.Field); startsWithField {
		reworded.Message = name + rest
	}
	return reworded
}
