package postgres

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
)

//go:embed migrations/*.sql
var migrations embed.FS

// Migrate brings the schema up to date and returns how many migrations that took. The URL's user
// becomes the tables' owner. Several processes may call it at once.
func Migrate(ctx context.Context, url string) (int, error) {
	config, err := parseURL(url)
	if err != nil {
		return 0, err
	}
	provider, err := newProvider(config)
	if err != nil {
		return 0, err
	}
	defer provider.Close()
	applied, err := provider.Up(ctx)
	if err != nil {
		return 0, fmt.Errorf("migrate: %w", err)
	}
	return len(applied), nil
}

func newProvider(config *pgx.ConnConfig) (*goose.Provider, error) {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return nil, err
	}
	locker, err := lock.NewPostgresSessionLocker()
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(goose.DialectPostgres, stdlib.OpenDB(*config), files,
		goose.WithSessionLocker(locker), goose.WithAllowOutofOrder(true))
}

// checkSchema accepts a newer schema, so that old processes keep running during an upgrade.
func checkSchema(ctx context.Context, config *pgx.ConnConfig) error {
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return fmt.Errorf("connect to KITH_DATABASE_URL: %w", err)
	}
	defer conn.Close(ctx)
	files, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return err
	}
	versions := make([]int64, len(files))
	for i, file := range files {
		if versions[i], err = goose.NumericComponent(file); err != nil {
			return err
		}
	}
	var current bool
	err = translate(conn.QueryRow(ctx, "SELECT array_agg(version_id) @> $1 FROM goose_db_version", versions).Scan(&current))
	const undefinedTable = "42P01"
	switch {
	case hasState(err, undefinedTable), err == nil && !current:
		return errors.New(`the database schema is missing or out of date: run "kith migrate"`)
	case errors.Is(err, errNotAllowed):
		return fmt.Errorf("the database user may not read Kith's tables: run GRANT %s TO %s", appRole, config.User)
	}
	return err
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
		fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s' IN ROLE %s", pgx.Identifier{login}.Sanitize(), password, appRole),
	} {
		_, err := conn.Exec(ctx, statement)
		if err = translate(err); err != nil && !hasState(err, "42P04") && !hasState(err, "42710") && !hasState(err, "23505") {
			return fmt.Errorf("create database %s: %w", database, err)
		}
	}
	return nil
}
