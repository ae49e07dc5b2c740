package postgres

import (
	"context"
	"errors"
	"time"

	"github.com/kith-crm/kith/internal/base/turn"
)

// A Share is a number of connections for which organisations take turns. database/sql would pick a waiting caller
// at random, so that whoever asks most would get most.
type Share struct{ queue *turn.Queue }

// NewShare returns a share of so many connections. Of three or more, no organisation gets the last.
func NewShare(connections int) Share {
	queue := &turn.Queue{Size: connections}
	if connections > 2 {
		queue.Spare = 1
	}
	return Share{queue}
}

type shareKey struct{}

// Confine returns a context that is limited to the share. All contexts from one share use it together.
func (s Share) Confine(ctx context.Context) context.Context {
	return context.WithValue(ctx, shareKey{}, s)
}

func shareOf(ctx context.Context) Share {
	share, _ := ctx.Value(shareKey{}).(Share)
	return share
}

func (s Share) inTurn(ctx context.Context, deadline time.Time, work func() error) error {
	if s.queue == nil {
		return work()
	}
	giveBack, err := s.queue.Take(ctx, 1, time.Until(deadline))
	if errors.Is(err, turn.ErrBusy) {
		return &Error{summary: "no connection became free at " + caller(), cause: err}
	}
	if err != nil {
		return translate(err)
	}
	defer giveBack()
	return work()
}

// borrow lends work a connection of the context's share.
func (db *DB) borrow(ctx context.Context, work func(*pipeline) error) error {
	return db.borrowFrom(ctx, shareOf(ctx), time.Now().Add(limitsOf(ctx).Wait), work)
}

// borrowFrom lends work a connection of a share, if one is free before the deadline.
func (db *DB) borrowFrom(ctx context.Context, share Share, deadline time.Time, work func(*pipeline) error) error {
	return share.inTurn(ctx, deadline, func() error {
		return db.turns.inTurn(ctx, deadline, func() error {
			connecting, cancel := context.WithDeadline(ctx, deadline)
			conn, err := db.pool.Conn(connecting)
			cancel()
			if err != nil {
				return translate(err)
			}
			defer conn.Close()
			err = work(&pipeline{conn: conn})
			if hasState(err, stateDiskFull) {
				db.diskFull.Set(time.Minute)
			}
			return err
		})
	})
}
