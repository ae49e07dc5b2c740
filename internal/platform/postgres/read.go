package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"
)

// GORM writes these queries and says which field a column belongs to; pgx reads the rows. That is
// faster than GORM and database/sql, and shares a round trip with held statements.

// All returns the query's rows. T is a struct or a pointer to one.
func All[T any](query *gorm.DB) ([]T, error) {
	all := []T{}
	err := read(dryRun(query).Find(&all), func(ctx context.Context, rows pgx.Rows) error {
		return scanAll(ctx, rows, &all)
	})
	return all, err
}

// One returns the query's first row, or missing if it has none.
func One[T any](query *gorm.DB, missing error) (*T, error) {
	rows, err := All[*T](query.Limit(1))
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, missing
	}
	return rows[0], nil
}

// Values is All for a query that selects one column.
func Values[T any](query *gorm.DB) ([]T, error) {
	return readColumn[T](dryRun(query).Find(&[]struct{}{}))
}

// Value returns the one value that a query selects, such as a sum.
func Value[T any](query *gorm.DB) (T, error) { return first(Values[T](query)) }

// Count returns how many rows a query has. The query must not group them.
func Count(query *gorm.DB) (int64, error) {
	return first(readColumn[int64](dryRun(query).Count(new(int64))))
}

func readColumn[T any](written *gorm.DB) ([]T, error) {
	values := []T{}
	err := read(written, func(_ context.Context, rows pgx.Rows) error {
		for rows.Next() {
			var value T
			if err := rows.Scan(&value); err != nil {
				return err
			}
			values = append(values, value)
		}
		return nil
	})
	return values, err
}

func first[T any](values []T, err error) (T, error) {
	var none T
	if err != nil {
		return none, err
	}
	if len(values) == 0 {
		return none, translate(pgx.ErrNoRows)
	}
	return values[0], nil
}

// Page selects a part of a list.
type Page struct {
	Limit int `query:"limit" default:"100" minimum:"1" maximum:"500"`
	Skip  int `query:"skip" minimum:"0"`
}

// EachBatch visits the IDs of a query's rows in their order, a thousand at a time. A cursor holds them,
// so the query runs once and memory stays constant.
func (tx *Tx) EachBatch(rows *gorm.DB, visit func(Array[uuid.UUID]) error) error {
	if err := tx.Exec("DECLARE batches NO SCROLL CURSOR FOR ?", rows.Select("id").Order("id")).Error; err != nil {
		return fmt.Errorf("open a cursor: %w", err)
	}
	for {
		ids, err := Values[uuid.UUID](tx.Raw("FETCH 1000 FROM batches"))
		if err != nil {
			return fmt.Errorf("read from the cursor: %w", err)
		}
		if len(ids) == 0 {
			return tx.Exec("CLOSE batches").Error
		}
		if err := visit(ids); err != nil {
			return err
		}
	}
}

// dryRun makes GORM write a query without sending it.
func dryRun(query *gorm.DB) *gorm.DB { return query.Session(&gorm.Session{DryRun: true}) }

// A rowReader takes the rows of one query.
type rowReader func(context.Context, pgx.Rows) error

// read sends a query that GORM has written, behind the statements that the transaction holds.
func read(written *gorm.DB, take rowReader) error {
	p, query, err := prepare(written, take)
	if err != nil {
		return err
	}
	return translate(p.send(written.Statement.Context, query.SQL, query.Arguments, query.Fn))
}

func prepare(written *gorm.DB, take rowReader) (*pipeline, *pgx.QueuedQuery, error) {
	if written.Error != nil {
		return nil, nil, written.Error
	}
	statement := written.Statement
	p, inTransaction := statement.ConnPool.(*pipeline)
	if !inTransaction {
		return nil, nil, errors.New("postgres: outside a transaction, use Fetch")
	}
	query := &pgx.QueuedQuery{SQL: statement.SQL.String(), Arguments: statement.Vars}
	query.Fn = func(results pgx.BatchResults) error {
		rows, err := results.Query()
		if err != nil {
			return err
		}
		err = take(statement.Context, rows)
		rows.Close()
		return cmp.Or(rows.Err(), err)
	}
	return p, query, nil
}
