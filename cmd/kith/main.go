// Command kith runs Kith: all of it on one machine, or one role of it in production.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/kith-crm/kith/internal/base/fault"
)

// defaultData is the data folder of "kith up".
const defaultData = ".kith"

func main() {
	root := &cobra.Command{
		Use:           "kith",
		Short:         "The customer system for studios, salons and clubs",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(upCommand(), apiCommand(), workerCommand(), migrateCommand(), orgCommand(), importCommand(),
		verifyCommand(), rotateCommand(), reapplyCommand(), healthCommand(), staffCommand(),
		backupCommand(), restoreCommand())
	withSettings(root)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "kith:", fault.Explain(err))
		os.Exit(1)
	}
}
