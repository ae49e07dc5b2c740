package kithtest

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/kith-crm/kith/internal/app/stack"
)

// template is a migrated database. A copy of it takes a fraction of the time that the migrations do.
const template = "migrated"

// copyTemplate makes an installation's database. The first process that asks makes the template.
func copyTemplate(ctx context.Context, endpoints stack.Endpoints, name string) error {
	conn, err := pgx.Connect(ctx, endpoints.SuperuserURL("postgres"))
	if err != nil {
		return err
	}
	defer conn.Close(ctx) // this also releases the lock
	if _, err := conn.Exec(ctx, "SELECT pg_advisory_lock(1)"); err != nil {
		return err
	}
	var ready bool
	const isReady = "SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1 AND datistemplate)"
	if err := conn.QueryRow(ctx, isReady, template).Scan(&ready); err != nil {
		return err
	}
	if !ready {
		if _, err := endpoints.Provision(ctx, template); err != nil {
			return err
		}
		if _, err := conn.Exec(ctx,
			"ALTER DATABASE "+template+" IS_TEMPLATE true ALLOW_CONNECTIONS false"); err != nil {
			return err
		}
	}
	_, err = conn.Exec(ctx, "CREATE DATABASE "+name+" TEMPLATE "+template)
	return err
}

// forgetNamespace takes an installation that has stopped out of Temporal, which would otherwise run its schedules
// until the last test has ended. Temporal drops the tasks of a namespace that it does not find.
func forgetNamespace(endpoints stack.Endpoints, name string) {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	conn, err := pgx.Connect(ctx, endpoints.SuperuserURL("temporal"))
	if err != nil {
		return // a test has stopped its own servers
	}
	defer conn.Close(ctx)
	_, _ = conn.Exec(ctx, "DELETE FROM namespaces WHERE name = $1", name)
}
