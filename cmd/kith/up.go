package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/app/demo"
	"github.com/kith-crm/kith/internal/app/https"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/onboarding"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/worker"
)

type upOptions struct {
	data    string
	port    int
	demo    bool
	sandbox bool
	domain  https.Config
}

// upSettings are those that only "kith up" has, or that it needs before the servers have started.
type upSettings struct {
	HTTPS     https.Config
	LogFormat string     `env:"LOG_FORMAT" envDefault:"text"`
	LogLevel  slog.Level `env:"LOG_LEVEL" envDefault:"info"`
}

// settings lets flags go before variables.
func (o upOptions) settings() (upSettings, error) {
	s, err := config.Read[upSettings](os.Environ())
	s.HTTPS.Domain = cmp.Or(o.domain.Domain, s.HTTPS.Domain)
	s.HTTPS.CertFile = cmp.Or(o.domain.CertFile, s.HTTPS.CertFile)
	s.HTTPS.KeyFile = cmp.Or(o.domain.KeyFile, s.HTTPS.KeyFile)
	if err == nil && s.HTTPS.Domain == "" && s.HTTPS.CertFile+s.HTTPS.KeyFile != "" {
		err = errors.New("a certificate needs --domain, the name that it is for")
	}
	return s, err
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
	cmd.Flags().StringVar(&options.domain.Domain, "domain", "",
		"also serve HTTPS under this name, with a certificate from Let's Encrypt, whose terms you thereby accept")
	cmd.Flags().StringVar(&options.domain.CertFile, "tls-cert", "", "your own certificate for --domain, with its chain")
	cmd.Flags().StringVar(&options.domain.KeyFile, "tls-key", "", "its key")
	return cmd
}

func up(ctx context.Context, options upOptions) error {
	own, err := options.settings()
	if err != nil {
		return err
	}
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
	log, err := upLogger(folder, own)
	if err != nil {
		return err
	}
	localURL := "http://" + listener.Addr().String()
	baseURL, doors := localURL, []door{doorAt(listener)}
	if own.HTTPS.Domain != "" {
		public, err := openDomain(ctx, own.HTTPS, folder, log)
		if err != nil {
			return err
		}
		defer public.close()
		baseURL = strings.TrimRight(cmp.Or(os.Getenv("KITH_BASE_URL"), public.URL()), "/")
		doors = append(doors, public.serve(baseURL))
	}

	fmt.Println("Starting PostgreSQL, Temporal and S3 in", folder.Path)
	servers, err := stack.Start(ctx, folder, stack.Options{UsualPorts: options.port != 0, Log: log})
	if err != nil {
		return err
	}
	defer servers.Stop()
	if err := prepareUpgrade(ctx, folder, servers.Endpoints); err != nil {
		return err
	}
	settings, err := servers.Provision(ctx, stack.Namespace)
	if err != nil {
		return err
	}
	given := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return !strings.HasPrefix(variable, "KITH_")
	})
	settings = slices.Concat([]string{"KITH_BASE_URL=" + baseURL, "KITH_DISKS=" + folder.Path}, given, settings)
	tuneGarbageCollector(2)
	p, err := openProcessWith(ctx, settings, app.Options{Log: log, Mailbox: true})
	if err != nil {
		return err
	}
	defer p.close()
	if err := ensureOrganisation(ctx, p.app, folder, options); err != nil {
		return err
	}
	lookAfterBackups(p.app, folder)

	access := stack.Access{
		BaseURL:           localURL,
		Credentials:       folder.Secrets.Organisation,
		DatabaseURL:       servers.SuperuserURL(stack.Namespace),
		TemporalAddress:   p.app.Config.Temporal.Address,
		TemporalNamespace: stack.Namespace,
		TemporalUIURL:     p.app.Config.Temporal.UIURL,
	}
	return p.serve(ctx, doors, func(ctx context.Context) error {
		ctx, fail := context.WithCancel(ctx)
		defer fail()
		var publishErr error
		err := worker.Run(ctx, p.app, p.temporal, func() {
			publishErr = folder.Publish(access, settings)
			if publishErr != nil {
				fail()
				return
			}
			welcome(ctx, p.app, access, folder.Path, own.HTTPS.Domain != "")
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
		plan.Sandbox, plan.AwaitsSetup = options.sandbox, !options.demo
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
