package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/app/invariant"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// maintenance is a command that works on the installation that the KITH_* variables name, or else on the
// local "kith up".
func maintenance(cmd *cobra.Command, run func(context.Context, *process) error) *cobra.Command {
	data := cmd.Flags().
		String("data", defaultData, `the data folder of the local "kith up", used if KITH_DATABASE_URL is not set`)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		environment := os.Environ()
		if local, err := stack.ReadSettings(*data); err == nil && os.Getenv("KITH_DATABASE_URL") == "" {
			environment = local
		}
		p, err := openProcess(cmd.Context(), environment, false)
		if err != nil {
			return err
		}
		defer p.close()
		return run(cmd.Context(), p)
	}
	return cmd
}

func verifyCommand() *cobra.Command {
	return maintenance(&cobra.Command{
		Use:   "verify",
		Short: "Check that ledgers balance, erasures are complete and nothing is overdue",
	}, func(ctx context.Context, p *process) error {
		violations := 0
		err := invariant.Check(ctx, p.app, func(v invariant.Violation) {
			violations++
			fmt.Println(v)
		})
		if err != nil {
			return err
		}
		if violations > 0 {
			return fmt.Errorf("%d checks failed", violations)
		}
		fmt.Println("Every check holds.")
		return nil
	})
}

func reapplyCommand() *cobra.Command {
	return maintenance(&cobra.Command{
		Use:   "reapply-erasures",
		Short: "After restoring an older database, erase again everyone who has a receipt in the bucket",
	}, func(ctx context.Context, p *process) error {
		erased, err := p.app.Erasures.Reapply(ctx)
		fmt.Printf("%d customers were erased again.\n", erased)
		return err
	})
}

func rotateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "rotate-key",
		Short: "Rewrap under KITH_MASTER_KEY all that KITH_OTHER_MASTER_KEYS wrapped, as the database's owner",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := config.Read[struct {
				config.Database
				config.Keys
			}](os.Environ())
			if err != nil {
				return err
			}
			counts, err := postgres.Rewrap(cmd.Context(), c.DatabaseURL, c.Master())
			for _, column := range slices.Sorted(maps.Keys(counts)) {
				fmt.Printf("%s: %d\n", column, counts[column])
			}
			if err != nil {
				return err
			}
			fmt.Println("Everything is wrapped under KITH_MASTER_KEY. " +
				"Keep the old key for as long as you keep older backups.")
			return nil
		},
	}
}

// healthCommand is for container health checks: the image has no shell and no curl.
func healthCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "health",
		Short: "Exit with 0 if this machine's process answers at KITH_METRICS_LISTEN, or else at KITH_LISTEN",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			host, port, err := net.SplitHostPort(cmp.Or(os.Getenv("KITH_METRICS_LISTEN"),
				os.Getenv("KITH_LISTEN"), ":8000"))
			if err != nil {
				return err
			}
			url := "http://" + net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port) + "/healthz"
			request, err := http.NewRequestWithContext(cmd.Context(), http.MethodGet, url, nil)
			if err != nil {
				return err
			}
			response, err := (&http.Client{Timeout: 3 * time.Second}).Do(request)
			if err != nil {
				return err
			}
			defer response.Body.Close()
			if response.StatusCode != http.StatusOK {
				return fmt.Errorf("/healthz answered %s", response.Status)
			}
			return nil
		},
	}
}
