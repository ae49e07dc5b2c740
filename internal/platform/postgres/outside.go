package postgres

import (
	"context"
	"errors"
)

// errOutside ends an attempt at a transaction, so that something can be computed outside it.
var errOutside = errors.New("postgres: the transaction is to be repeated")

// outside is what a transaction keeps between its attempts.
type outside struct {
	results map[any]any
	pending func(context.Context) error
}

// Outside returns the result of slow work that needs no database, such as hashing a password, without holding a
// connection or a lock meanwhile. The first call with a key returns an error that the caller must pass up. DB.Tx
// then rolls back, does the work, and repeats the transaction, in which the call returns the work's result.
func Outside[T any](tx *Tx, key any, work func(context.Context) (T, error)) (T, error) {
	o := tx.outside
	result, done := o.results[key].(T)
	if done {
		return result, nil
	}
	o.pending = func(ctx context.Context) error {
		result, err := work(ctx)
		if o.results == nil {
			o.results = map[any]any{}
		}
		o.results[key], o.pending = result, nil
		return err
	}
	return result, errOutside
}
