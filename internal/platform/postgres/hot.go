package postgres

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/actor"
)

// This file is for hot paths: code that runs on every request, or for every row of an import, and that a
// benchmark in test/bench measures. It skips GORM or saves a round trip, and its arguments are numbered: $1, $2.
// The linter refuses a call that does not name its reason.

// ErrNoRow is what Fetch returns for a statement that selects nothing.
var ErrNoRow = errors.New("postgres: no row")

// A Fetcher scans one row, in one round trip and without GORM.
type Fetcher interface {
	Fetch(ctx context.Context, statement string, args []any, into ...any) error
}

// Fetch implements Fetcher. The statement is a transaction of its own, as the context's actor.
func (db *DB) Fetch(ctx context.Context, statement string, args []any, into ...any) error {
	return db.persist(ctx, func(p *pipeline, limits Limits) error {
		holdSettings(p, actor.From(ctx), limits)
		if w, ok := ctx.Value(witnessKey{}).(*Witness); ok {
			p.held = append(p.held, &pgx.QueuedQuery{SQL: w.Question, Arguments: w.Args, Fn: w.hear})
		}
		return p.fetch(ctx, statement, args, into)
	})
}

// ErrRefuted is what DB.Fetch returns in place of its row if its Witness says no.
var ErrRefuted = errors.New("postgres: the witness has refuted the actor")

// A Witness is a question whose answer says whether the actor is who they are taken for. It travels with a DB.Fetch,
// which saves a round trip. The statement runs either way, so it must only read.
type Witness struct {
	Question string
	Args     []any
	// Confirmed is set once the answer has been yes.
	Confirmed bool
}

type witnessKey struct{}

// Attend returns a context in which DB.Fetch asks the question.
func (w *Witness) Attend(ctx context.Context) context.Context {
	return context.WithValue(ctx, witnessKey{}, w)
}

func (w *Witness) hear(results pgx.BatchResults) error {
	if err := results.QueryRow().Scan(&w.Confirmed); err != nil || w.Confirmed {
		return err
	}
	return ErrRefuted
}

// Fetch implements Fetcher.
func (tx *Tx) Fetch(ctx context.Context, statement string, args []any, into ...any) error {
	if tx.pipeline == nil {
		return tx.db.borrow(ctx, func(p *pipeline) error { return p.fetch(ctx, statement, args, into) })
	}
	return tx.pipeline.fetch(ctx, statement, args, into)
}

func (p *pipeline) fetch(ctx context.Context, statement string, args, into []any) error {
	scan := func(results pgx.BatchResults) error { return results.QueryRow().Scan(into...) }
	err := p.send(ctx, statement, args, scan)
	if errors.Is(err, pgx.ErrNoRows) {
		return ErrNoRow
	}
	if errors.Is(err, ErrRefuted) {
		return ErrRefuted
	}
	return translate(err)
}

// Direct runs a statement that GORM neither parses nor expands.
func (tx *Tx) Direct(statement string, args ...any) error {
	_, err := tx.Statement.ConnPool.ExecContext(tx.Context(), statement, args...)
	return translate(err)
}

// Later is Direct for a statement that has no refusal of its own to explain. It leaves with the next
// statement or the commit, which report its failure. Its arguments must not change until then.
func (tx *Tx) Later(statement string, args ...any) error {
	tx.pipeline.hold(statement, args...)
	if len(tx.pipeline.held) < maxHeld {
		return nil
	}
	return translate(tx.pipeline.flush(tx.Context()))
}

// Native gives work the transaction's pgx connection, for batches and COPY.
func (tx *Tx) Native(work func(*pgx.Conn) error) error {
	if err := tx.pipeline.flush(tx.Context()); err != nil {
		return translate(err)
	}
	return translate(tx.pipeline.native(work))
}

// Ahead is All for a query that can leave with the transaction's next statement. Take gets the rows
// before that statement returns, and must not use the transaction.
func Ahead[T any](query *gorm.DB, take func([]T)) error {
	var all []T
	p, queued, err := prepare(dryRun(query).Find(&all), func(ctx context.Context, rows pgx.Rows) error {
		if err := scanAll(ctx, rows, &all); err != nil {
			return err
		}
		take(all)
		return nil
	})
	if err != nil {
		return err
	}
	p.held = append(p.held, queued)
	return nil
}
