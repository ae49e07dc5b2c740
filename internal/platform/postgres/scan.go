package postgres

import (
	"context"
	"fmt"
	"reflect"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"gorm.io/gorm/schema"
)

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
	for rows.Next() {
		*all = append(*all, *new(T))
		row := reflect.ValueOf(&(*all)[len(*all)-1]).Elem()
		if row.Kind() == reflect.Pointer {
			row.Set(reflect.New(shape.ModelType))
		}
		if err := scanRow(ctx, rows, columns, row); err != nil {
			return err
		}
	}
	return rows.Err()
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
		if isSealed(c.field) {
			if err := unseal(ctx, raw, target); err != nil {
				return fmt.Errorf("read %s: %w", c.field.DBName, err)
			}
			continue
		}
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
