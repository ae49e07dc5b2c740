package postgres

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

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
		return nil, fmt.Errorf("KITH_DATABASE_URL must name the owner of a database that Kith has run on: %w",
			translate(err))
	}
	if _, err := master.Rewrap(root); err != nil {
		return nil, errors.New("neither KITH_MASTER_KEY nor one of KITH_OTHER_MASTER_KEYS is this database's key")
	}
	columns, err := byteaColumns(ctx, conn)
	if err != nil {
		return nil, err
	}
	counts := map[string]int64{}
	for _, column := range columns {
		name := column.Table + "." + column.Name
		// A row that is updated meanwhile moves, and is found by the next pass.
		for {
			found, replaced, err := column.rewrap(ctx, conn, master)
			if err != nil {
				return counts, fmt.Errorf("rewrap %s: %w", name, translate(err))
			}
			if !found {
				break
			}
			if replaced > 0 {
				counts[name] += replaced
			}
		}
	}
	return counts, nil
}

// noKeyID is what the vault puts before a secret that belongs to no customer.
var noKeyID = make([]byte, 16)

// byteaColumn is a column that may hold wrapped secrets. Both names are quoted for SQL.
type byteaColumn struct{ Table, Name string }

func byteaColumns(ctx context.Context, conn *pgx.Conn) ([]byteaColumn, error) {
	// CollectRows reports the query's error.
	rows, _ := conn.Query(ctx, `
		SELECT attrelid::regclass::text, quote_ident(attname)
		FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
		WHERE relnamespace = 'public'::regnamespace AND relkind = 'r'
			AND atttypid = 'bytea'::regtype AND NOT attisdropped`)
	columns, err := pgx.CollectRows(rows, pgx.RowToStructByPos[byteaColumn])
	if err != nil {
		return nil, fmt.Errorf("list the bytea columns: %w", translate(err))
	}
	return columns, nil
}

// rewrap makes one pass over the column. It reports whether it found any old secret, and how many it replaced.
func (c byteaColumn) rewrap(ctx context.Context, conn *pgx.Conn, master keyring.Master) (bool, int64, error) {
	var plain, prefixed [][]byte
	for _, fingerprint := range master.Retiring() {
		plain = append(plain, fingerprint)
		prefixed = append(prefixed, slices.Concat(noKeyID, fingerprint))
	}
	if len(plain) == 0 {
		return false, 0, nil
	}
	declare := fmt.Sprintf(`
		DECLARE secrets CURSOR WITH HOLD FOR SELECT ctid::text, %[2]s FROM %[1]s
		WHERE substr(%[2]s, 1, %[3]d) = ANY ($1) OR substr(%[2]s, 1, %[4]d) = ANY ($2)`,
		c.Table, c.Name, len(plain[0]), len(prefixed[0]))
	if _, err := conn.Exec(ctx, declare, plain, prefixed); err != nil {
		return false, 0, err
	}
	update := fmt.Sprintf(`
		UPDATE %[1]s t SET %[2]s = given.next
		FROM unnest($1::text[]::tid[], $2::bytea[], $3::bytea[]) given (place, before, next)
		WHERE t.ctid = given.place AND t.%[2]s = given.before`, c.Table, c.Name)
	var found bool
	var replaced int64
	for {
		batch, err := nextSecrets(ctx, conn, master)
		if err != nil {
			return false, 0, err
		}
		if len(batch.places) == 0 {
			break
		}
		tag, err := conn.Exec(ctx, update, batch.places, batch.before, batch.next)
		if err != nil {
			return false, 0, err
		}
		found = true
		replaced += tag.RowsAffected()
	}
	_, err := conn.Exec(ctx, "CLOSE secrets")
	return found, replaced, err
}

// secretBatch lists rows by their ctid, each with its secret before and after the rotation.
type secretBatch struct {
	places       []string
	before, next [][]byte
}

// nextSecrets reads a batch from the cursor and rewraps it in memory.
func nextSecrets(ctx context.Context, conn *pgx.Conn, master keyring.Master) (secretBatch, error) {
	var (
		batch  secretBatch
		place  string
		secret []byte
	)
	// ForEachRow reports the query's error.
	rows, _ := conn.Query(ctx, fmt.Sprintf("FETCH %d FROM secrets", rewrapBatch), pgx.QueryExecModeDescribeExec)
	_, err := pgx.ForEachRow(rows, []any{&place, &secret}, func() error {
		wrapped := bytes.TrimPrefix(secret, noKeyID)
		rewrapped, err := master.Rewrap(wrapped)
		if err != nil {
			return err
		}
		batch.places = append(batch.places, place)
		batch.before = append(batch.before, bytes.Clone(secret))
		batch.next = append(batch.next, slices.Concat(secret[:len(secret)-len(wrapped)], rewrapped))
		return nil
	})
	return batch, err
}
