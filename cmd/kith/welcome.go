package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"golang.org/x/term"
	"gopkg.in/natefinch/lumberjack.v2"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/telemetry"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/password"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

// logFile is where "kith up" keeps its own log, within the data folder.
const logFile = "logs/kith.log"

// upLogger writes JSON lines to a file that stays below 100 MB with its predecessors, and problems to the terminal.
func upLogger(folder *stack.Folder, settings upSettings) (*slog.Logger, error) {
	switch settings.LogFormat {
	case "json":
		return telemetry.NewLogger(os.Stderr, settings.LogLevel), nil
	case "text":
		file := &lumberjack.Logger{Filename: filepath.Join(folder.Path, logFile), MaxSize: 20, MaxBackups: 4}
		return telemetry.NewConsoleLogger(os.Stderr, file, settings.LogLevel), nil
	}
	return nil, errors.New("KITH_LOG_FORMAT must be text or json")
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// welcome says where everything is, and what to do next.
func welcome(ctx context.Context, a *app.App, access stack.Access, folder string, public bool) {
	accessFile := filepath.Join(folder, stack.AccessFile)
	first, err := postgres.Get(actor.AsSystem(ctx, access.OrgID), a.DB, func(tx *postgres.Tx) (firstStart, error) {
		return readFirstStart(tx, access.AdminEmail)
	})
	if err != nil {
		a.Log.WarnContext(ctx, "the first login could not be checked", "error", err)
	}
	login := access.AdminEmail + " / " + access.AdminPassword
	if works, _ := password.Matches(ctx, first.hash, access.AdminPassword); !works {
		login = `your own; "kith staff recover" helps if it is lost`
	} else if public && !isTerminal(os.Stdout) { // a service's output is kept, and read by others
		login = access.AdminEmail + ", with the admin_password in " + accessFile
	}
	next := ""
	if first.awaitsSetup {
		next = "Open the admin now: it asks for your studio's name, country and language.\n\n"
	}
	fmt.Printf(`
Kith is running. Ctrl-C stops it.

  Admin         %[1]s/admin
  Admin login   %[2]s
  Portal        %[1]s/portal
  API           %[1]s  (described at /openapi.json)
  API key       in %[3]s
  Organisation  %[4]s
  Temporal UI   %[5]s
  Logs          %[6]s

%[7]s`, a.Config.BaseURL, login, accessFile, access.OrgID, access.TemporalUIURL, filepath.Join(folder, "logs"), next)
}

// firstStart is what is left of a folder's first start.
type firstStart struct {
	awaitsSetup bool
	hash        string // of the first admin's password, if they still have their address
}

func readFirstStart(tx *postgres.Tx, adminEmail string) (firstStart, error) {
	o, err := org.Current(tx)
	if err != nil {
		return firstStart{}, err
	}
	admin, err := staff.ByEmail(tx, adminEmail)
	if errors.Is(err, staff.ErrNotFound) {
		return firstStart{awaitsSetup: o.AwaitsSetup}, nil
	}
	if err != nil {
		return firstStart{}, err
	}
	return firstStart{awaitsSetup: o.AwaitsSetup, hash: admin.PasswordHash}, nil
}
