package postgres

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/kith-crm/kith/internal/base/actor"
)

// ErrNoRow is what Fetch returns for a statement that selects nothing.
var ErrNoRow = errors.New("postgres: no row")

// A Fetcher scans one row, in one round trip and without GORM. It is for the statements that run on
// every request. Arguments are numbered.
type Fetcher interface {
	Fetch(ctx context.Context, statement string, args []any, into ...any) error
}

// Fetch implements Fetcher. The statement is a transaction of its own, as the context's actor.
func (db *DB) Fetch(ctx context.Context, statement string, args []any, into ...any) error {
	return db.borrow(ctx, func(p *pipeline) error {
		holdActor(p, actor.From(ctx))
		return p.fetch(ctx, statement, args, into)
	})
}

// Fetch implements Fetcher.
func (tx *Tx) Fetch(ctx context.Context, statement string, args []any, into ...any) error {
	if tx.pipeline == nil {
		return tx.db.borrow(ctx, func(p *pipeline) error { return p.fetch(ctx, statement, args, into) })
	}
	return tx.pipeline.fetch(ctx, statement, args, into)
}

func (p *pipeline) fetch(ctx context.Context, statement string, args, into []any) error {
	err := p.send(ctx, statement, args, func(results pgx.BatchResults) error { return results.QueryRow().Scan(into...) })
	if errors.Is(err, pgx.ErrNoRows) {
		return ErrNoRow
	}
	return translate(err)
}
