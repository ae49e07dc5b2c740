package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/telemetry"
)

// A site is an installation as a backup or a restore reaches it: by the KITH_* variables, or in a data folder.
type site struct {
	backup.Installation
	config      config.Config
	destination backup.Store
	// folder is set if this process runs the servers of a data folder, which close then stops.
	folder *stack.Folder
	close  func()
}

const dataUsage = `the data folder of "kith up"; without this flag KITH_DATABASE_URL comes first`

// usesFolder reports whether a command means the data folder, and not the KITH_* variables.
func usesFolder(cmd *cobra.Command) bool {
	return cmd.Flags().Changed("data") || os.Getenv("KITH_DATABASE_URL") == ""
}

func openSite(environment []string) (*site, error) {
	// Neither command talks to Temporal or writes a link, so it need not be told these.
	unused := []string{"KITH_TEMPORAL_ADDRESS=unused.invalid:7233", "KITH_BASE_URL=http://unused.invalid"}
	c, err := config.Load(slices.Concat(unused, environment))
	if err != nil {
		return nil, err
	}
	s := &site{config: c, close: func() {}}
	s.DatabaseURL, s.Keys = c.DatabaseURL, c.All()
	s.Blobs, err = blob.Open(c.S3)
	if err != nil {
		return nil, err
	}
	s.destination, err = c.Backup.Destination(c.S3)
	return s, err
}

// siteIn returns the site of a data folder whose servers run.
func siteIn(folder *stack.Folder, servers stack.Endpoints, settings ...string) (*site, error) {
	owner := "KITH_DATABASE_URL=" + servers.SuperuserURL(stack.Namespace)
	s, err := openSite(slices.Concat(os.Environ(), servers.Environment(stack.Namespace), []string{owner}, settings))
	if err != nil {
		return nil, err
	}
	s.folder, s.FirstLogin = folder, archive.Login(folder.Secrets.Organisation)
	return s, nil
}

// startSite locks a data folder, and starts its PostgreSQL and S3.
func startSite(ctx context.Context, data string, settings ...string) (*site, error) {
	folder, err := stack.OpenFolder(data)
	if err != nil {
		return nil, err
	}
	servers, err := stack.Start(ctx, folder, stack.Options{
		WithoutTemporal: true, Log: telemetry.NewLogger(os.Stderr, slog.LevelInfo),
	})
	if err != nil {
		folder.Close()
		return nil, err
	}
	stop := func() {
		servers.Stop()
		folder.Close()
	}
	s, err := siteIn(folder, servers.Endpoints, settings...)
	if err == nil {
		err = servers.CreateDatabase(ctx, stack.Namespace)
	}
	if err != nil {
		stop()
		return nil, err
	}
	s.close = stop
	return s, nil
}

// safeguards is where a data folder keeps the backups that are made ahead of an upgrade or a restore.
func safeguards(folder *stack.Folder) backup.Folder {
	return backup.Folder(filepath.Join(folder.Path, "backups"))
}

// lookAfterBackups tells the app of "kith up" what only its folder knows.
func lookAfterBackups(a *app.App, folder *stack.Folder) {
	a.Backups.Safeguards, a.Backups.FirstLogin = safeguards(folder), archive.Login(folder.Secrets.Organisation)
}

// prepareUpgrade refuses data that a newer Kith has used, and backs up data that this one is about to migrate.
func prepareUpgrade(ctx context.Context, folder *stack.Folder, servers stack.Endpoints) error {
	if err := servers.CreateDatabase(ctx, stack.Namespace); err != nil {
		return err
	}
	needed, err := postgres.NeedsMigration(ctx, servers.SuperuserURL(stack.Namespace))
	if errors.Is(err, postgres.ErrNewerData) {
		return fmt.Errorf("%w, and this one could damage it: run that version or a later one. "+
			`To go back, give "kith restore" the backup from before the upgrade, in %s`, err, safeguards(folder))
	}
	if err != nil || !needed || folder.Secrets.Organisation.APIKey == "" { // it is the first start
		return err
	}
	s, err := siteIn(folder, servers)
	if err != nil {
		return err
	}
	fmt.Println("This is a new version of Kith. Backing up before the upgrade.")
	stored, err := s.BeforeUpgrade(ctx, safeguards(folder), new(clock.Clock).Now(), s.config.Backup.KeepDays)
	switch {
	case errors.Is(err, postgres.ErrNeverUsed):
		return nil
	case err != nil:
		return errors.New("nothing was upgraded, because the backup before it failed: " + err.Error())
	}
	fmt.Println("The backup is", filepath.Join(string(safeguards(folder)), stored.Name))
	return nil
}
