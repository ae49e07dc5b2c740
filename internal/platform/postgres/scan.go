package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"gorm.io/gorm"
	"gorm.io/gorm/schema"
)

// GORM writes these queries and says which field a column belongs to; pgx reads the rows. That is
// faster than GORM and database/sql, and shares a round trip with held statements.

// All returns the query's rows. T is a struct or a pointer to one.
func All[T any](query *gorm.DB) ([]T, error) {
	all := []T{}
	r, err := write(query, &all, func(ctx context.Context, rows pgx.Rows) error { return scanAll(ctx, rows, &all) })
	if err == nil {
		err = r.run()
	}
	return all, err
}

// Ahead is All for a query that can leave with the transaction's next statement. Take gets the rows
// before that statement returns, and must not use the transaction.
func Ahead[T any](query *gorm.DB, take func([]T)) error {
	var all []T
	r, err := write(query, &all, func(ctx context.Context, rows pgx.Rows) error {
		err := scanAll(ctx, rows, &all)
		if err == nil {
			take(all)
		}
		return err
	})
	if err == nil {
		r.pipeline.held = append(r.pipeline.held, &r.QueuedQuery)
	}
	return err
}

// One returns the query's first row, or missing if it has none.
func One[T any](query *gorm.DB, missing error) (*T, error) {
	rows, err := All[*T](query.Limit(1))
	if err != nil || len(rows) == 0 {
		return nil, cmp.Or(err, missing)
	}
	return rows[0], nil
}

// Value returns the single value that a statement selects.
func Value[T any](tx *Tx, statement string, args ...any) (value T, err error) {
	r, err := write(tx.Raw(statement, args...), &[]struct{}{}, func(_ context.Context, rows pgx.Rows) error {
		if !rows.Next() {
			return pgx.ErrNoRows
		}
		return rows.Scan(&value)
	})
	if err == nil {
		err = r.run()
	}
	return value, err
}

// A reading is a query that has not been sent.
type reading struct {
	pgx.QueuedQuery
	query    *gorm.Statement
	pipeline *pipeline
}

// write has GORM write the query as if for Find(into).
func write(query *gorm.DB, into any, read func(context.Context, pgx.Rows) error) (*reading, error) {
	written := query.Session(&gorm.Session{DryRun: true}).Find(into)
	p, inTransaction := written.Statement.ConnPool.(*pipeline)
	if written.Error != nil || !inTransaction {
		return nil, cmp.Or(written.Error, errors.New("postgres: outside a transaction, use Fetch"))
	}
	r := &reading{query: written.Statement, pipeline: p}
	r.SQL, r.Arguments = r.query.SQL.String(), r.query.Vars
	r.Fn = func(results pgx.BatchResults) error {
		rows, err := results.Query()
		if err != nil {
			return err
		}
		err = read(r.query.Context, rows)
		rows.Close()
		return cmp.Or(rows.Err(), err)
	}
	return r, nil
}

func (r *reading) run() error {
	return translate(r.pipeline.send(r.query.Context, r.SQL, r.Arguments, r.Fn))
}

var shapes sync.Map

func shapeOf(row any) (*schema.Schema, error) {
	return schema.Parse(row, &shapes, schema.NamingStrategy{})
}

func scanAll[T any](ctx context.Context, rows pgx.Rows, all *[]T) error {
	shape, err := shapeOf(all)
	if err != nil {
		return err
	}
	columns := make([]column, len(rows.FieldDescriptions()))
	for i, description := range rows.FieldDescriptions() {
		columns[i].field = shape.LookUpField(description.Name)
	}
	for err == nil && rows.Next() {
		*all = append(*all, *new(T))
		row := reflect.ValueOf(&(*all)[len(*all)-1]).Elem()
		if row.Kind() == reflect.Pointer {
			row.Set(reflect.New(shape.ModelType))
		}
		err = scanRow(ctx, rows, columns, row)
	}
	return cmp.Or(err, rows.Err())
}

type column struct {
	field *schema.Field // nil if the struct has none
	plan  pgtype.ScanPlan
}

// scanRow leaves the field of a NULL at its zero value, as GORM does.
func scanRow(ctx context.Context, rows pgx.Rows, columns []column, row reflect.Value) error {
	for i, raw := range rows.RawValues() {
		c := &columns[i]
		if raw == nil || c.field == nil || !c.field.Readable {
			continue
		}
		target := c.field.ReflectValueOf(ctx, row).Addr().Interface()
		if c.plan == nil {
			description := rows.FieldDescriptions()[i]
			c.plan = rows.Conn().TypeMap().PlanScan(description.DataTypeOID, description.Format, target)
		}
		if err := c.plan.Scan(raw, target); err != nil {
			return fmt.Errorf("read %s into %T: %w", c.field.DBName, target, err)
		}
	}
	return nil
}
