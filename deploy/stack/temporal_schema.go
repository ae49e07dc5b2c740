package main

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	"go.temporal.io/server/tools/common/schema"
	"go.temporal.io/server/tools/sql"
)

const (
	historyDatabase    = "temporal"
	visibilityDatabase = "temporal_visibility"
)

func sqlConfig(s settings, database string, connections int) *config.SQL {
	return &config.SQL{
		PluginName: postgresql.PluginNamePGX, DatabaseName: database,
		ConnectAddr: address(s.PostgresPort), ConnectProtocol: "tcp",
		User: superuser, Password: s.PostgresPassword,
		MaxConns: connections, MaxIdleConns: connections,
	}
}

// prepareDatabases creates or upgrades Temporal's two databases.
func prepareDatabases(ctx context.Context, s settings, logger log.Logger) error {
	admin, err := connect(ctx, s.PostgresPort, s.PostgresPassword, "postgres")
	if err != nil {
		return err
	}
	defer admin.Close(ctx)
	for database, schemaName := range map[string]string{
		historyDatabase: "postgresql/v12/temporal", visibilityDatabase: "postgresql/v12/visibility",
	} {
		if err := prepareDatabase(ctx, admin, s, database, schemaName, logger); err != nil {
			return fmt.Errorf("prepare database %s: %w", database, err)
		}
	}

	// Members of an earlier run would be waited for, and this is the only node.
	history, err := connect(ctx, s.PostgresPort, s.PostgresPassword, historyDatabase)
	if err != nil {
		return err
	}
	defer history.Close(ctx)
	_, err = history.Exec(ctx, "DELETE FROM cluster_membership")
	return err
}

// prepareDatabase builds a new database under another name first: Temporal's schema steps are not
// transactional, and an interrupted first start must not leave half of them behind.
func prepareDatabase(
	ctx context.Context, admin *pgx.Conn, s settings, database, schemaName string, logger log.Logger,
) error {
	var exists bool
	if err := admin.QueryRow(ctx, "SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1)", database).
		Scan(&exists); err != nil {
		return err
	}
	if exists {
		return applySchema(sqlConfig(s, database, 1), schemaName, false, logger)
	}
	draft := database + "_draft"
	for _, statement := range []string{
		"DROP DATABASE IF EXISTS " + draft + " WITH (FORCE)", "CREATE DATABASE " + draft,
	} {
		if _, err := admin.Exec(ctx, statement); err != nil {
			return err
		}
	}
	if err := applySchema(sqlConfig(s, draft, 1), schemaName, true, logger); err != nil {
		return err
	}
	if err := relabel(ctx, s, draft, database); err != nil {
		return err
	}
	_, err := admin.Exec(ctx, "ALTER DATABASE "+draft+" RENAME TO "+database)
	return err
}

// relabel files the draft's schema version under the name that the database is about to get.
func relabel(ctx context.Context, s settings, draft, database string) error {
	conn, err := connect(ctx, s.PostgresPort, s.PostgresPassword, draft)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, "UPDATE schema_version SET db_name = $1", database)
	return err
}

func applySchema(database *config.SQL, schemaName string, empty bool, logger log.Logger) error {
	conn, err := sql.NewConnection(database, logger)
	if err != nil {
		return err
	}
	defer conn.Close()
	if empty {
		if err := schema.NewSetupSchemaTask(conn, &schema.SetupConfig{InitialVersion: "0.0"}, logger).
			Run(); err != nil {
			return err
		}
	}
	return schema.NewUpdateSchemaTask(conn, &schema.UpdateConfig{SchemaName: schemaName}, logger).Run()
}
