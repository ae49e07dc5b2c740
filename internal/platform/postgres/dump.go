package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/pressly/goose/v3/lock"

	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/base/fault"
)

// These name advisory locks. Each connection of a process that serves shares the first, and each backup the second.
const (
	servingLock = 0x6b697468
	backupLock  = servingLock + 1
)

// wholeTableSettings make the text of values the same on every server, and lift the limits that one may set.
const wholeTableSettings = `
	SET client_encoding = 'UTF8'; SET TIME ZONE 'UTC'; SET DateStyle = 'ISO'; SET IntervalStyle = 'postgres';
	SET extra_float_digits = 3; SET bytea_output = 'hex'; SET search_path = public;
	SET statement_timeout = 0; SET lock_timeout = 0; SET idle_in_transaction_session_timeout = 0;
	SET idle_session_timeout = 0;
	SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'transaction_timeout'`

// kithTables is the condition for Kith's tables in pg_class. Each has row-level security, and a test sees to that.
const kithTables = "relnamespace = 'public'::regnamespace AND relkind = 'r' AND relrowsecurity"

// ErrNeverUsed means that no Kith has run on a database yet.
var ErrNeverUsed = errors.New("no Kith has run on the database at KITH_DATABASE_URL, so there is nothing to back up")

// A Dump reads every table as it was at one moment, of whichever version the schema is.
type Dump struct {
	archive.Manifest

	conn  *pgx.Conn
	owner bool
}

func connectForWholeTables(ctx context.Context, url string) (*pgx.Conn, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	config.DefaultQueryExecMode = pgx.QueryExecModeDescribeExec // the tables change under a restore
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("connect to KITH_DATABASE_URL: %w", err)
	}
	if _, err := conn.Exec(ctx, wholeTableSettings); err != nil {
		_ = conn.Close(ctx)
		return nil, fmt.Errorf("set up the connection: %w", err)
	}
	return conn, nil
}

// BeginDump fixes the moment. The URL may name the tables' owner, or the login of the API and the workers. Until the
// dump is closed, migrations wait and NoBackupUnderWay fails.
func BeginDump(ctx context.Context, url string) (*Dump, error) {
	conn, err := connectForWholeTables(ctx, url)
	if err != nil {
		return nil, err
	}
	d := &Dump{conn: conn}
	if err := d.begin(ctx); err != nil {
		d.Close(ctx)
		return nil, err
	}
	return d, nil
}

func (d *Dump) begin(ctx context.Context) error {
	if err := awaitLock(ctx, d.conn, "pg_try_advisory_lock_shared", lock.DefaultLockID); err != nil {
		return fmt.Errorf("wait for a migration to end: %w", err)
	}
	var migrated, hasCursor bool
	err := d.conn.QueryRow(ctx, `
		SELECT to_regclass('installation') IS NOT NULL, coalesce(NOT row_security_active(to_regclass('installation')), false),
			to_regproc('open_for_backup') IS NOT NULL
		FROM pg_advisory_lock_shared($1)`, backupLock).Scan(&migrated, &d.owner, &hasCursor)
	switch {
	case err != nil:
		return fmt.Errorf("look at the schema: %w", err)
	case !migrated:
		return ErrNeverUsed
	case !d.owner && !hasCursor:
		return errors.New("the schema is of an earlier version, so KITH_DATABASE_URL must name the database's owner")
	}
	rights := "SET row_security = off" // a policy that applied after all would be an error, and not hide rows
	if !d.owner {
		rights = "SET ROLE " + appRole + "; SET kith.role = 'platform'"
	}
	if _, err := d.conn.Exec(ctx, rights); err != nil {
		return fmt.Errorf("take the rights to read: %w", err)
	}
	if _, err := d.conn.Exec(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"); err != nil {
		return fmt.Errorf("begin the snapshot: %w", err)
	}
	return d.describe(ctx)
}

func (d *Dump) describe(ctx context.Context) error {
	const versions = "SELECT now(), array_agg(version_id ORDER BY id) FROM goose_db_version WHERE version_id > 0"
	if err := d.conn.QueryRow(ctx, versions).Scan(&d.TakenAt, &d.Migrations); err != nil {
		return fmt.Errorf("read the schema's version: %w", err)
	}
	d.TakenAt = d.TakenAt.UTC()
	// CollectRows reports the query's error. Unlogged tables hold nothing that outlives even a crash.
	rows, _ := d.conn.Query(ctx, `
		SELECT relname::text, array_agg(attname::text ORDER BY attnum)
		FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
		WHERE `+kithTables+` AND relpersistence = 'p' AND relname <> 'schema_definitions'
			AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
		GROUP BY relname ORDER BY relname`)
	var err error
	d.Tables, err = pgx.CollectRows(rows, pgx.RowToStructByPos[archive.Table])
	if err != nil {
		return fmt.Errorf("list the tables: %w", err)
	}
	keys, err := readAll(ctx, d, archive.Table{Name: "installation", Columns: []string{"root_key"}}, pgx.RowTo[[]byte])
	if err != nil {
		return fmt.Errorf("read the root key: %w", err)
	}
	if len(keys) == 0 {
		return ErrNeverUsed
	}
	d.RootKey = keys[0]
	d.Organisations, err = readAll(ctx, d, archive.Table{Name: "organisations", Columns: []string{"id", "name"}},
		pgx.RowToStructByPos[archive.Organisation])
	if err != nil {
		return fmt.Errorf("list the organisations: %w", err)
	}
	return nil
}

func readAll[T any](ctx context.Context, d *Dump, table archive.Table, scan pgx.RowToFunc[T]) ([]T, error) {
	if err := d.open(ctx, table); err != nil {
		return nil, err
	}
	rows, _ := d.conn.Query(ctx, "FETCH ALL FROM backup") // CollectRows reports the query's error
	return pgx.CollectRows(rows, scan)
}

func (d *Dump) open(ctx context.Context, table archive.Table) error {
	if _, err := d.conn.Exec(ctx, "CLOSE ALL"); err != nil {
		return err
	}
	if !d.owner {
		_, err := d.conn.Exec(ctx, "SELECT open_for_backup($1, $2)", table.Name, table.Columns)
		return err
	}
	_, err := d.conn.Exec(ctx,
		"DECLARE backup NO SCROLL CURSOR FOR SELECT "+quote(table.Columns...)+" FROM "+quote(table.Name))
	return err
}

func quote(names ...string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = pgx.Identifier{name}.Sanitize()
	}
	return strings.Join(quoted, ", ")
}

// Rows gives each row of each table to add, which must not keep the fields. It then lets go of the snapshot.
func (d *Dump) Rows(ctx context.Context, add func(table string, fields [][]byte) error) error {
	for _, table := range d.Tables {
		if err := d.rowsOf(ctx, table, add); err != nil {
			return fmt.Errorf("copy %s: %w", table.Name, err)
		}
	}
	_, err := d.conn.Exec(ctx, "COMMIT")
	return err
}

func (d *Dump) rowsOf(ctx context.Context, table archive.Table, add func(string, [][]byte) error) error {
	if err := d.open(ctx, table); err != nil {
		return err
	}
	for {
		// The server gathers a batch before it sends it. This side holds one row at a time.
		batch := d.conn.PgConn().ExecParams(ctx, "FETCH 2000 FROM backup", nil, nil, nil, nil)
		for batch.NextRow() {
			if err := add(table.Name, batch.Values()); err != nil {
				return err
			}
		}
		tag, err := batch.Close()
		if err != nil || tag.RowsAffected() == 0 {
			return err
		}
	}
}

// Close ends the dump.
func (d *Dump) Close(ctx context.Context) { _ = d.conn.Close(context.WithoutCancel(ctx)) }

var errBackupUnderWay = &fault.Error{Kind: fault.Unavailable, Message: "A backup may still need this file"}

// NoBackupUnderWay fails while any process has a Dump open. Whoever removes the file of a deleted row asks it first,
// since the dump may hold that row.
func (db *DB) NoBackupUnderWay(ctx context.Context) error {
	underWay, err := Get(ctx, db, func(tx *Tx) (bool, error) {
		return Value[bool](tx.Raw(`
			SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND classid = 0 AND objid::bigint = ?
				AND objsubid = 1 AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`,
			backupLock))
	})
	if err == nil && underWay {
		return errBackupUnderWay
	}
	return err
}
