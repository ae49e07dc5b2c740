package postgres

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// maxHeld bounds the statements that a pipeline holds back.
const maxHeld = 64

// A pipeline is a connection that holds back statements whose results nobody waits for, and sends them
// ahead of the next one that somebody does. A round trip costs as much as a small statement.
type pipeline struct {
	conn *sql.Conn
	held []*pgx.QueuedQuery
	// failed is the error of a held statement. Nothing runs after it, since that may have been the BEGIN.
	failed error
}

func (p *pipeline) hold(statement string, args ...any) {
	p.held = append(p.held, &pgx.QueuedQuery{SQL: statement, Arguments: args, Fn: discard})
}

func discard(results pgx.BatchResults) error {
	_, err := results.Exec()
	return err
}

func (p *pipeline) native(work func(*pgx.Conn) error) error {
	return p.conn.Raw(func(conn any) error { return work(conn.(*stdlib.Conn).Conn()) })
}

// send runs the held statements and one more, whose result read takes.
func (p *pipeline) send(ctx context.Context, statement string, args []any, read func(pgx.BatchResults) error) error {
	if p.failed != nil {
		return p.failed
	}
	batch, held := &pgx.Batch{QueuedQueries: p.held}, p.held
	batch.Queue(statement, args...)
	p.held = nil
	err := p.native(func(conn *pgx.Conn) (err error) {
		results := conn.SendBatch(ctx, batch)
		defer func() { err = cmp.Or(err, results.Close()) }()
		for ; len(held) > 0; held = held[1:] {
			if err := held[0].Fn(results); err != nil {
				return err
			}
		}
		return read(results)
	})
	if len(held) > 0 {
		p.failed = err
	}
	return err
}

func (p *pipeline) exec(ctx context.Context, statement string, args ...any) (tag pgconn.CommandTag, err error) {
	err = p.send(ctx, statement, args, func(results pgx.BatchResults) (err error) {
		tag, err = results.Exec()
		return err
	})
	return tag, err
}

// flush sends the held statements by themselves.
func (p *pipeline) flush(ctx context.Context) error {
	if last := len(p.held) - 1; last >= 0 && p.failed == nil {
		statement := p.held[last]
		p.held = p.held[:last]
		p.failed = p.send(ctx, statement.SQL, statement.Arguments, statement.Fn)
	}
	return p.failed
}

// ExecContext implements gorm.ConnPool.
func (p *pipeline) ExecContext(ctx context.Context, statement string, args ...any) (sql.Result, error) {
	if len(args) > 0 {
		tag, err := p.exec(ctx, statement, args...)
		return driver.RowsAffected(tag.RowsAffected()), err
	}
	// Without arguments it may be several statements, or run only once, so it is not prepared.
	if err := p.flush(ctx); err != nil {
		return nil, err
	}
	return p.conn.ExecContext(ctx, statement)
}

// QueryContext implements gorm.ConnPool.
func (p *pipeline) QueryContext(ctx context.Context, statement string, args ...any) (*sql.Rows, error) {
	if err := p.flush(ctx); err != nil {
		return nil, err
	}
	return p.conn.QueryContext(ctx, statement, args...)
}

// QueryRowContext implements gorm.ConnPool.
func (p *pipeline) QueryRowContext(ctx context.Context, statement string, args ...any) *sql.Row {
	if p.flush(ctx) != nil {
		// Only database/sql can make a Row that holds an error. The cause is in p.failed.
		var cancel func()
		ctx, cancel = context.WithCancel(ctx)
		cancel()
	}
	return p.conn.QueryRowContext(ctx, statement, args...)
}

// PrepareContext implements gorm.ConnPool.
func (*pipeline) PrepareContext(context.Context, string) (*sql.Stmt, error) {
	return nil, errors.New("pgx prepares statements by itself")
}

var errManagedTx = errors.New("a Tx ends when its function returns")

// Commit and Rollback tell GORM that it is inside a transaction, so that its own become savepoints.
func (*pipeline) Commit() error   { return errManagedTx }
func (*pipeline) Rollback() error { return errManagedTx }
