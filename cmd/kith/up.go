package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/demo"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/telemetry"
	"github.com/kith-crm/kith/internal/tenant/onboarding"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/worker"
)

type upOptions struct {
	data    string
	port    int
	demo    bool
	sandbox bool
}

func upCommand() *cobra.Command {
	var options upOptions
	cmd := &cobra.Command{
		Use:   "up",
		Short: "Run PostgreSQL, Temporal, its UI, S3, the API and a worker on this machine",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := up(cmd.Context(), options); cmd.Context().Err() == nil {
				return err
			}
			return nil // asked to stop, perhaps in the middle of starting
		},
	}
	cmd.Flags().StringVar(&options.data, "data", defaultData, "the folder that holds all data")
	cmd.Flags().IntVar(&options.port, "port", 8000, "the API's port; 0 picks free ports for everything")
	cmd.Flags().BoolVar(&options.demo, "demo", false, "fill an empty organisation with invented customers")
	cmd.Flags().BoolVar(&options.sandbox, "sandbox", false, sandboxUsage)
	return cmd
}

func up(ctx context.Context, options upOptions) error {
	folder, err := stack.OpenFolder(options.data)
	if err != nil {
		return err
	}
	defer folder.Close()
	if id := folder.Secrets.Organisation.OrgID; options.sandbox && id != uuid.Nil && !clock.IsSandbox(id) {
		return fmt.Errorf("the organisation in %s is not a sandbox, and cannot become one: name another folder "+
			`with --data, or add one to the running Kith with "kith org create --sandbox"`, folder.Path)
	}
	listener, err := listen(ctx, stack.Address(options.port), "--port")
	if err != nil {
		return err
	}
	defer listener.Close()

	fmt.Println("Starting PostgreSQL, Temporal and S3 in", folder.Path)
	servers, err := stack.Start(ctx, folder, stack.Options{
		UsualPorts: options.port != 0, Log: telemetry.NewLogger(os.Stderr, slog.LevelInfo),
	})
	if err != nil {
		return err
	}
	defer servers.Stop()
	settings, err := servers.Provision(ctx, stack.Namespace)
	if err != nil {
		return err
	}
	baseURL := "http://" + listener.Addr().String()
	given := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return !strings.HasPrefix(variable, "KITH_")
	})
	settings = slices.Concat([]string{"KITH_BASE_URL=" + baseURL, "KITH_DISKS=" + folder.Path}, given, settings)
	tuneGarbageCollector(2)
	p, err := openProcess(ctx, settings, true)
	if err != nil {
		return err
	}
	defer p.close()
	if err := ensureOrganisation(ctx, p.app, folder, options); err != nil {
		return err
	}

	access := stack.Access{
		BaseURL:           baseURL,
		Credentials:       folder.Secrets.Organisation,
		DatabaseURL:       servers.SuperuserURL(stack.Namespace),
		TemporalAddress:   p.app.Config.Temporal.Address,
		TemporalNamespace: stack.Namespace,
		TemporalUIURL:     p.app.Config.Temporal.UIURL,
	}
	return p.serve(ctx, listener, func(ctx context.Context) error {
		ctx, fail := context.WithCancel(ctx)
		defer fail()
		var publishErr error
		err := worker.Run(ctx, p.app, p.temporal, func() {
			publishErr = folder.Publish(access, settings)
			if publishErr != nil {
				fail()
				return
			}
			welcome(access, folder.Path)
		})
		return errors.Join(publishErr, err)
	})
}

// ensureOrganisation makes the folder's organisation at its first start.
func ensureOrganisation(ctx context.Context, a *app.App, folder *stack.Folder, options upOptions) error {
	db := a.DB
	_, err := postgres.Get(actor.AsSystem(ctx, folder.Secrets.Organisation.OrgID), db, org.Current)
	if errors.Is(err, org.ErrNotFound) {
		plan := onboarding.Default
		plan.Sandbox = options.sandbox
		err = onboarding.Create(ctx, db, plan, func(credentials onboarding.Credentials) error {
			folder.Secrets.Organisation = credentials
			return folder.SaveSecrets()
		})
	}
	if err != nil || !options.demo {
		return err
	}
	return db.Tx(actor.AsSystem(ctx, folder.Secrets.Organisation.OrgID), func(tx *postgres.Tx) error {
		return demo.Fill(tx, a.Checkout)
	})
}

func welcome(access stack.Access, folder string) {
	fmt.Printf(`
Kith is running. Ctrl-C stops it.

  Admin         %[1]s/admin
  Portal        %[1]s/portal
  API           %[1]s  (described at /openapi.json)
  Temporal UI   %[2]s
  Organisation  %[3]s
  Admin login   %[4]s / %[5]s
                POST %[1]s/api/v1/auth/staff/login?o=%[3]s
  API key       in %[6]s

`, access.BaseURL, access.TemporalUIURL, access.OrgID, access.AdminEmail, access.AdminPassword,
		filepath.Join(folder, stack.AccessFile))
}
