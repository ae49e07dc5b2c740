package postgres

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
)

//go:embed migrations/*.sql
var migrations embed.FS

const (
	stateUniqueViolation   = "23505"
	stateDuplicateObject   = "42710"
	stateUndefinedTable    = "42P01"
	stateDuplicateDatabase = "42P04"
)

var errSchemaOutOfDate = errors.New(`the database schema is missing or out of date: run "kith migrate"`)

// Migrate runs the new migrations, and then the files of the functions and views that have changed. It returns
// how many files that took. The URL's user becomes the tables' owner. Several processes may call it at once.
func Migrate(ctx context.Context, url string) (int, error) {
	config, err := parseURL(url)
	if err != nil {
		return 0, err
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return 0, fmt.Errorf("connect to KITH_DATABASE_URL: %w", err)
	}
	defer conn.Close(ctx) // this also releases the lock
	if err := lockMigrations(ctx, conn); err != nil {
		return 0, fmt.Errorf("wait for the migration lock: %w", err)
	}
	migrated, err := applyMigrations(ctx, config)
	if err != nil {
		return 0, fmt.Errorf("migrate: %w", err)
	}
	age, err := compareMigrations(ctx, conn)
	if err != nil {
		return 0, fmt.Errorf("read the schema's version: %w", err)
	}
	if age == schemaNewer { // its functions and views are those of a later release, and must stay
		return migrated, nil
	}
	defined, err := applyDefinitions(ctx, conn)
	if err != nil {
		return 0, fmt.Errorf("update the functions and views: %w", err)
	}
	return migrated + defined, nil
}

// lockMigrations takes goose's lock for as long as the connection lives.
func lockMigrations(ctx context.Context, conn *pgx.Conn) error {
	return awaitLock(ctx, conn, "pg_try_advisory_lock", lock.DefaultLockID)
}

// awaitLock polls, because a statement that waits holds a snapshot, and the other process's CREATE INDEX CONCURRENTLY
// would wait for that in turn.
func awaitLock(ctx context.Context, conn *pgx.Conn, try string, key int64) error {
	for {
		var locked bool
		if err := conn.QueryRow(ctx, "SELECT "+try+"($1)", key).Scan(&locked); err != nil {
			return err
		}
		if locked {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
	}
}

func applyMigrations(ctx context.Context, config *pgx.ConnConfig) (int, error) {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return 0, err
	}
	db := stdlib.OpenDB(*config)
	defer db.Close()
	provider, err := goose.NewProvider(goose.DialectPostgres, db, files, goose.WithAllowOutofOrder(true))
	if err != nil {
		return 0, err
	}
	applied, err := provider.Up(ctx)
	return len(applied), err
}

// schemaAge says how the database's migrations compare with this program's.
type schemaAge int

const (
	schemaOlder schemaAge = iota // it lacks one
	schemaSame
	schemaNewer // it has them all, and a later one
)

// migrationFiles returns the paths of the migrations by their versions.
func migrationFiles() (map[int64]string, error) {
	paths, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return nil, err
	}
	files := map[int64]string{}
	for _, path := range paths {
		version, err := goose.NumericComponent(path)
		if err != nil {
			return nil, err
		}
		files[version] = path
	}
	return files, nil
}

func compareMigrations(ctx context.Context, conn *pgx.Conn) (schemaAge, error) {
	files, err := migrationFiles()
	if err != nil {
		return 0, err
	}
	versions := slices.Collect(maps.Keys(files))
	const query = "SELECT array_agg(version_id) @> $1, max(version_id) > $2 FROM goose_db_version"
	var hasAll, hasLater bool
	err = translate(conn.QueryRow(ctx, query, versions, slices.Max(versions)).Scan(&hasAll, &hasLater))
	switch {
	case hasState(err, stateUndefinedTable):
		return schemaOlder, nil
	case err != nil:
		return 0, err
	case !hasAll:
		return schemaOlder, nil
	case hasLater:
		return schemaNewer, nil
	}
	return schemaSame, nil
}

// checkSchema accepts a newer schema, so that old processes keep running during an upgrade.
func checkSchema(ctx context.Context, config *pgx.ConnConfig) error {
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return fmt.Errorf("connect to KITH_DATABASE_URL: %w", err)
	}
	defer conn.Close(ctx)
	age, err := compareMigrations(ctx, conn)
	switch {
	case errors.Is(err, errNotAllowed):
		return notMember(config.User)
	case err != nil:
		return fmt.Errorf("read the schema's version: %w", err)
	case age == schemaOlder:
		return errSchemaOutOfDate
	case age == schemaNewer:
		return nil
	}
	applied, err := definitionsWereApplied(ctx, conn)
	if err != nil {
		return fmt.Errorf("check the functions and views: %w", err)
	}
	if !applied {
		return errSchemaOutOfDate
	}
	return nil
}

func notMember(user string) error {
	return fmt.Errorf("the database user may not read Kith's tables as %[1]s: run GRANT %[1]s TO %[2]s", appRole, user)
}

// ErrNewerData means that a later version has migrated the database.
var ErrNewerData = errors.New("a newer Kith has used this data")

// NeedsMigration reports whether Migrate has anything to do. It returns ErrNewerData if the database has a migration
// that this program lacks.
func NeedsMigration(ctx context.Context, url string) (bool, error) {
	conn, err := connectForWholeTables(ctx, url)
	if err != nil {
		return false, err
	}
	defer conn.Close(ctx)
	var applied []int64
	err = conn.QueryRow(ctx, "SELECT array(SELECT version_id FROM goose_db_version WHERE version_id > 0)").
		Scan(&applied)
	if err != nil && !hasState(translate(err), stateUndefinedTable) {
		return false, fmt.Errorf("read the schema's version: %w", err)
	}
	known, err := KnowsMigrations(applied)
	if err != nil {
		return false, err
	}
	if !known {
		return false, ErrNewerData
	}
	err = checkSchema(ctx, conn.Config())
	if errors.Is(err, errSchemaOutOfDate) {
		return true, nil
	}
	return false, err
}

// CreateDatabase makes a database and a login for the API and workers, unless they exist. The login
// has no rights beyond those of the application role. It is for servers that Kith runs itself.
func CreateDatabase(ctx context.Context, adminURL, database, login, password string) error {
	conn, err := pgx.Connect(ctx, adminURL)
	if err != nil {
		return fmt.Errorf("connect to PostgreSQL: %w", err)
	}
	defer conn.Close(ctx)
	for _, statement := range []string{
		"CREATE DATABASE " + pgx.Identifier{database}.Sanitize(),
		"CREATE ROLE " + appRole,
		fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s' IN ROLE %s",
			pgx.Identifier{login}.Sanitize(), password, appRole),
	} {
		_, err := conn.Exec(ctx, statement)
		err = translate(err)
		if err != nil && !existsAlready(err) {
			return fmt.Errorf("create database %s: %w", database, err)
		}
	}
	return nil
}

// existsAlready includes the unique violation that the loser of a race to create something gets.
func existsAlready(err error) bool {
	return hasState(err, stateDuplicateDatabase) || hasState(err, stateDuplicateObject) ||
		hasState(err, stateUniqueViolation)
}
