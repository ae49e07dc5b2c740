package postgres

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// Having returns the SQL condition for a table's rows in which a column has one of some values, none of them empty.
// Its argument is an Array of them. It is for a column that is kept out of the statistics: there the planner takes a
// plain comparison to match many rows, and may read the whole table to fill a page or to find a batch.
func Having(table, column string) string {
	return fmt.Sprintf(`id = ANY (array(SELECT found.id FROM unnest(?::text[]) given,
		LATERAL (SELECT id FROM %[1]s WHERE %[2]s = given AND %[2]s <> '' OFFSET 0) found))`, table, column)
}

// StatisticsNeedPurge reports whether the planner still has statistics of columns that are now kept out of them. An
// upgrade deletes them only if it runs as a superuser. It needs the tables' owner.
func StatisticsNeedPurge(ctx context.Context, url string) (bool, error) {
	config, err := parseURL(url)
	if err != nil {
		return false, err
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return false, fmt.Errorf("connect to KITH_DATABASE_URL: %w", err)
	}
	defer conn.Close(ctx)
	var left bool
	err = conn.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM pg_stats s
			JOIN pg_class c ON c.relname = s.tablename AND c.relnamespace = 'public'::regnamespace
			JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = s.attname
			WHERE s.schemaname = 'public' AND a.attstattarget = 0)`).Scan(&left)
	return left, translate(err)
}
