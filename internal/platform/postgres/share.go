package postgres

import "context"

// A Share is a number of connections that callers get in the order in which they ask. database/sql would pick
// a waiting caller at random, so that a few would wait many times as long.
type Share chan struct{}

// NewShare returns a share of so many connections.
func NewShare(connections int) Share { return make(Share, connections) }

type shareKey struct{}

// Confine returns a context that is limited to the share. All contexts from one share use it together.
func (s Share) Confine(ctx context.Context) context.Context {
	return context.WithValue(ctx, shareKey{}, s)
}

func (s Share) inTurn(ctx context.Context, work func() error) error {
	if s == nil {
		return work()
	}
	select {
	case s <- struct{}{}:
		defer func() { <-s }()
		return work()
	case <-ctx.Done():
		return translate(ctx.Err())
	}
}

// borrow lends work a connection.
func (db *DB) borrow(ctx context.Context, work func(*pipeline) error) error {
	own, _ := ctx.Value(shareKey{}).(Share)
	return own.inTurn(ctx, func() error {
		return db.turns.inTurn(ctx, func() error {
			conn, err := db.pool.Conn(ctx)
			if err != nil {
				return translate(err)
			}
			defer conn.Close()
			return work(&pipeline{conn: conn})
		})
	})
}
