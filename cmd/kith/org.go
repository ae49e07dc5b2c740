package main

import (
	"encoding/json"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/onboarding"
)

const sandboxUsage = "make a sandbox: its clock can be advanced, and its messages go to the mailbox only"

// databaseURL returns KITH_DATABASE_URL, or else the database of the "kith up" that runs on a folder.
func databaseURL(data string) (string, error) {
	c, notSet := config.Read[config.Database](os.Environ())
	if notSet == nil {
		return c.DatabaseURL, nil
	}
	local, err := stack.ReadAccess(data)
	if err != nil {
		return "", notSet
	}
	return local.DatabaseURL, nil
}

func orgCommand() *cobra.Command {
	plan, data := onboarding.Default, defaultData
	create := &cobra.Command{
		Use:   "create [NAME]",
		Short: "Make an organisation, and print its admin login and API key as JSON",
		Long:  `Make an organisation in the database at KITH_DATABASE_URL, or else in the local "kith up".`,
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				plan.Name = args[0]
			}
			plan.AwaitsSetup = !slices.ContainsFunc([]string{
				"region", "currency", "timezone", "language",
			}, cmd.Flags().Changed)
			url, err := databaseURL(data)
			if err != nil {
				return err
			}
			db, err := postgres.Open(cmd.Context(), url, 1, new(clock.Clock))
			if err != nil {
				return err
			}
			defer db.Close()
			return onboarding.Create(cmd.Context(), db, plan, func(credentials onboarding.Credentials) error {
				encoder := json.NewEncoder(os.Stdout)
				encoder.SetIndent("", "  ")
				return encoder.Encode(credentials)
			})
		},
	}
	flags := create.Flags()
	flags.StringVar(&plan.Name, "name", plan.Name, "the organisation's name")
	flags.StringVar(&plan.AdminEmail, "admin-email", plan.AdminEmail, "the first admin's email address")
	flags.StringVar(&plan.Region, "region", plan.Region, "the country of phone numbers that have no country code")
	flags.StringVar(&plan.Currency, "currency", plan.Currency, "the currency, which cannot be changed later")
	flags.StringVar(&plan.Timezone, "timezone", plan.Timezone, "the IANA time zone")
	flags.StringVar(&plan.Language, "language", plan.Language, "the default language: en, de, fr, it, id or ms")
	flags.BoolVar(&plan.Sandbox, "sandbox", false, sandboxUsage)
	flags.StringVar(&data, "data", data, `the data folder of the local "kith up"`)

	org := &cobra.Command{Use: "org", Short: "Manage organisations"}
	org.AddCommand(create)
	return org
}
