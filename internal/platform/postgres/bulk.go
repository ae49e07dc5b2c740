package postgres

import (
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
)

// Column is one column of rows of R, for writing many of them in one statement.
type Column[R any] struct {
	Name string
	// Type is the SQL type that the values are sent as.
	Type string
	// Expression, with ? for the value, converts it if the column's type is another.
	Expression string

	values func([]R) any
}

// ColumnOf returns a Column whose values are Vs.
func ColumnOf[R, V any](name, sqlType string, value func(R) V) Column[R] {
	return Column[R]{Name: name, Type: sqlType, Expression: "?", values: func(rows []R) any {
		values := make([]V, len(rows))
		for i, row := range rows {
			values[i] = value(row)
		}
		return values
	}}
}

// IDColumn is ColumnOf for a UUID, which it sends in binary.
func IDColumn[R any](name string, id func(R) uuid.UUID) Column[R] {
	return ColumnOf(name, "uuid", func(row R) pgtype.UUID {
		value := id(row)
		return pgtype.UUID{Bytes: value, Valid: value != uuid.Nil}
	})
}

// As returns the column with an Expression.
func (c Column[R]) As(expression string) Column[R] {
	c.Expression = expression
	return c
}

// Unnest returns a SELECT that yields the rows, its column names, and its arguments. COPY would be no
// faster, and tables with row-level security refuse it.
func Unnest[R any](rows []R, columns ...Column[R]) (query, names string, args []any) {
	var list, selected, arrays []string
	for i, c := range columns {
		list = append(list, c.Name)
		selected = append(selected, strings.ReplaceAll(c.Expression, "?", c.Name)+" AS "+c.Name)
		arrays = append(arrays, "$"+strconv.Itoa(i+1)+"::"+c.Type+"[]")
		args = append(args, c.values(rows))
	}
	names = strings.Join(list, ", ")
	source := "unnest(" + strings.Join(arrays, ", ") + ") given (" + names + ")"
	return "SELECT " + strings.Join(selected, ", ") + " FROM " + source, names, args
}

// InsertAll inserts rows in one statement.
func InsertAll[R any](tx *Tx, table string, rows []R, columns ...Column[R]) error {
	if len(rows) == 0 {
		return nil
	}
	query, names, args := Unnest(rows, columns...)
	return tx.Direct("INSERT INTO "+table+" ("+names+") "+query, args...)
}

// CreateAll is GORM's Create for any number of rows. It is slower than InsertAll, and needs no list of columns.
func CreateAll[R any](tx *Tx, rows []R) error {
	const perStatement = 500
	for some := range slices.Chunk(rows, perStatement) {
		if err := tx.Create(some).Error; err != nil {
			return err
		}
	}
	return nil
}
