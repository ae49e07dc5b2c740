package customer

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// route describes a route for customers. Those that change something share one rate limit, which also
// keeps gift card codes from being guessed at and cards from being tested.
func route(s rest.Surface, id, method, path, summary string) rest.Route {
	r := rest.Route{ID: id, Method: method, Path: prefix + path, Roles: actor.Customers, Summary: summary}
	if method != http.MethodGet {
		r.Limit = rest.Limit{Action: "purchases", Rate: s.App.Config.Rates.Purchases}
	}
	return r
}

// Whose is the part of an input that lets a guardian ask about a dependent.
type Whose struct {
	CustomerID uuid.UUID `query:"customer_id" doc:"One of your dependents; you by default"`
}

func (w Whose) id(tx *postgres.Tx) (uuid.UUID, error) {
	if w.CustomerID == uuid.Nil {
		return tx.Actor.ID, nil
	}
	_, err := customer.Get(tx, w.CustomerID)
	if err != nil {
		return uuid.Nil, err
	}
	return w.CustomerID, nil
}

type listQuery struct {
	Whose
	postgres.Page
}

// serveList adds the route that lists a customer's rows of one table, newest first.
func serveList[R, T any](s rest.Surface, id, path, summary string, show func(*postgres.Tx, *R) (T, error)) {
	rest.Transact(s, route(s, id, http.MethodGet, path, summary),
		func(tx *postgres.Tx, in *listQuery) (*rest.Response[list[T]], error) {
			customerID, err := in.id(tx)
			if err != nil {
				return nil, err
			}
			rows, total, err := customer.Owned[R](tx, customerID, in.Page)
			if err != nil {
				return nil, err
			}
			page := list[T]{Items: make([]T, len(rows)), Total: total}
			for i := range rows {
				page.Items[i], err = show(tx, &rows[i])
				if err != nil {
					return nil, err
				}
			}
			return rest.Respond(page), nil
		})
}

// Keyed is the part of an input that makes a write safe to repeat.
type Keyed struct {
	Key string `header:"Idempotency-Key" doc:"A repeat with the same key and request changes nothing"`
}

// once runs a write unless the key says that it has been done, and returns the ID of its result.
func (k Keyed) once(tx *postgres.Tx, operation string, body any, write func() (uuid.UUID, error)) (uuid.UUID, error) {
	request, err := json.Marshal(body)
	if err != nil {
		return uuid.Nil, fmt.Errorf("a %T cannot be fingerprinted", body)
	}
	return idempotency.Once(tx, k.Key, operation+" "+string(request), write)
}

type submission[B any] struct {
	Keyed
	Body B
}

// Target is the input of a route about one record.
type Target struct {
	ID uuid.UUID `path:"id"`
}

type action[B any] struct {
	Target
	Keyed
	Body B
}

// serveAction adds a route that does something to one record, and answers with what show makes of it.
func serveAction[B, T any](
	s rest.Surface,
	r rest.Route,
	do func(*postgres.Tx, uuid.UUID, B) error,
	show func(*postgres.Tx, uuid.UUID) (T, error),
) {
	rest.Transact(s, r, func(tx *postgres.Tx, in *action[B]) (*rest.Response[T], error) {
		write := func() (uuid.UUID, error) { return in.ID, do(tx, in.ID, in.Body) }
		if _, err := in.once(tx, r.ID+in.ID.String(), in.Body, write); err != nil {
			return nil, err
		}
		shown, err := show(tx, in.ID)
		if err != nil {
			return nil, err
		}
		return rest.Respond(shown), nil
	})
}

// serveCommand is serveAction without a body, for what is safe to repeat as it is.
func serveCommand[T any](
	s rest.Surface, r rest.Route, do func(*postgres.Tx, uuid.UUID) error, show func(*postgres.Tx, uuid.UUID) (T, error),
) {
	rest.Transact(s, r, func(tx *postgres.Tx, in *Target) (*rest.Response[T], error) {
		if err := do(tx, in.ID); err != nil {
			return nil, err
		}
		shown, err := show(tx, in.ID)
		if err != nil {
			return nil, err
		}
		return rest.Respond(shown), nil
	})
}

// byID makes a function that shows a row into one that loads it first.
func byID[R, T any](
	get func(*postgres.Tx, uuid.UUID) (*R, error), show func(*postgres.Tx, *R) (T, error),
) func(*postgres.Tx, uuid.UUID) (T, error) {
	return func(tx *postgres.Tx, id uuid.UUID) (shown T, err error) {
		row, err := get(tx, id)
		if err != nil {
			return shown, err
		}
		return show(tx, row)
	}
}
