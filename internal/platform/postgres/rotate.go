package postgres

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/kith-crm/kith/internal/base/keyring"
)

// rewrapBatch is how many secrets one statement replaces, so that no lock is held for long.
const rewrapBatch = 1000

// Rewrap puts every secret that one of master's other keys wrapped under its current key, and returns how
// many there were in each column. It finds them by their fingerprint in every bytea column, so no table
// can be forgotten. It needs the tables' owner, works while Kith runs, and can be repeated.
func Rewrap(ctx context.Context, url string, master keyring.Master) (map[string]int64, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("connect to KITH_DATABASE_URL: %w", err)
	}
	defer conn.Close(ctx)

	var root []byte
	if err := conn.QueryRow(ctx, "SELECT root_key FROM installation").Scan(&root); err != nil {
		return nil, fmt.Errorf("KITH_DATABASE_URL must name the owner of a database that Kith has run on: %w", translate(err))
	}
	if _, err := master.Rewrap(root); err != nil {
		return nil, errors.New("neither KITH_MASTER_KEY nor one of KITH_OTHER_MASTER_KEYS is this database's key")
	}
	rows, _ := conn.Query(ctx, `SELECT attrelid::regclass::text, quote_ident(attname) FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
		WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' AND atttypid = 'bytea'::regtype AND NOT attisdropped`)
	columns, err := pgx.CollectRows(rows, pgx.RowToStructByPos[struct{ Table, Name string }])
	if err != nil {
		return nil, translate(err)
	}
	counts := map[string]int64{}
	for _, column := range columns {
		// A row that is updated meanwhile moves, and is found by the next pass.
		for found := true; found; {
			var replaced int64
			if found, replaced, err = rewrapColumn(ctx, conn, master, column.Table, column.Name); err != nil {
				return counts, fmt.Errorf("rewrap %s.%s: %w", column.Table, column.Name, translate(err))
			}
			if replaced > 0 {
				counts[column.Table+"."+column.Name] += replaced
			}
		}
	}
	return counts, nil
}

// noKeyID is what the vault puts before a secret that belongs to no customer.
var noKeyID = make([]byte, 16)

func rewrapColumn(ctx context.Context, conn *pgx.Conn, master keyring.Master, table, column string) (found bool, replaced int64, err error) {
	var plain, prefixed [][]byte
	for _, fingerprint := range master.Retiring() {
		plain, prefixed = append(plain, fingerprint), append(prefixed, slices.Concat(noKeyID, fingerprint))
	}
	if len(plain) == 0 {
		return false, 0, nil
	}
	_, err = conn.Exec(ctx, fmt.Sprintf(`DECLARE secrets CURSOR WITH HOLD FOR SELECT ctid::text, %[2]s FROM %[1]s
		WHERE substr(%[2]s, 1, %[3]d) = ANY ($1) OR substr(%[2]s, 1, %[4]d) = ANY ($2)`, table, column, len(plain[0]), len(prefixed[0])), plain, prefixed)
	for err == nil {
		var (
			places       []string
			before, next [][]byte
			place        string
			secret       []byte
		)
		rows, _ := conn.Query(ctx, fmt.Sprintf("FETCH %d FROM secrets", rewrapBatch), pgx.QueryExecModeDescribeExec)
		_, err = pgx.ForEachRow(rows, []any{&place, &secret}, func() error {
			wrapped := bytes.TrimPrefix(secret, noKeyID)
			rewrapped, err := master.Rewrap(wrapped)
			places, before = append(places, place), append(before, bytes.Clone(secret))
			next = append(next, slices.Concat(secret[:len(secret)-len(wrapped)], rewrapped))
			return err
		})
		if err != nil || len(places) == 0 {
			break
		}
		var tag pgconn.CommandTag
		tag, err = conn.Exec(ctx, fmt.Sprintf(`UPDATE %[1]s t SET %[2]s = given.next FROM unnest($1::text[]::tid[], $2::bytea[], $3::bytea[]) given (place, before, next)
			WHERE t.ctid = given.place AND t.%[2]s = given.before`, table, column), places, before, next)
		found, replaced = true, replaced+tag.RowsAffected()
	}
	if err == nil {
		_, err = conn.Exec(ctx, "CLOSE secrets")
	}
	return found, replaced, err
}
