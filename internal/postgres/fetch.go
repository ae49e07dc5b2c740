package postgres

import (
	"context"
	"database/sql"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/kith-crm/kith/internal/actor"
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
	batch := new(pgx.Batch)
	queueActor(batch, actor.From(ctx))
	return db.fetch(ctx, batch, statement, args, into)
}

// Fetch implements Fetcher.
func (tx *Tx) Fetch(ctx context.Context, statement string, args []any, into ...any) error {
	if tx.conn == nil {
		return tx.db.fetch(ctx, new(pgx.Batch), statement, args, into)
	}
	return fetch(ctx, tx.conn, new(pgx.Batch), statement, args, into)
}

func (db *DB) fetch(ctx context.Context, batch *pgx.Batch, statement string, args, into []any) error {
	conn, err := db.pool.Conn(ctx)
	if err != nil {
		return translate(err)
	}
	defer conn.Close()
	return fetch(ctx, conn, batch, statement, args, into)
}

func fetch(ctx context.Context, conn *sql.Conn, batch *pgx.Batch, statement string, args, into []any) error {
	missing := false
	batch.Queue(statement, args...).QueryRow(func(row pgx.Row) error {
		// As an error of the batch, this would make pgx forget its prepared statements.
		err := row.Scan(into...)
		if missing = errors.Is(err, pgx.ErrNoRows); missing {
			return nil
		}
		return err
	})
	err := conn.Raw(func(conn any) error { return conn.(*stdlib.Conn).Conn().SendBatch(ctx, batch).Close() })
	if err == nil && missing {
		return ErrNoRow
	}
	return translate(err)
}
