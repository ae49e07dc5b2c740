package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

func staffCommand() *cobra.Command {
	var orgID, email string
	recovery := maintenance(&cobra.Command{
		Use:   "recover",
		Short: "Give a locked-out admin a new password, remove their second factor, and print their login as JSON",
	}, func(ctx context.Context, p *process) error {
		id, err := organisationCalled(ctx, p.app.DB, orgID)
		if err != nil {
			return err
		}
		login, err := p.app.Login.RecoverAdmin(actor.AsSystem(ctx, id), email)
		if err != nil {
			return err
		}
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(login)
	})
	recovery.Flags().StringVar(&orgID, "org", "", "the organisation's ID, if there are several")
	recovery.Flags().StringVar(&email, "email", "", "the admin's email address, if there are several")

	staff := &cobra.Command{Use: "staff", Short: "Manage staff logins"}
	staff.AddCommand(recovery)
	return staff
}

// organisationCalled returns the organisation with an ID, or without one the only organisation.
func organisationCalled(ctx context.Context, db *postgres.DB, given string) (uuid.UUID, error) {
	if given != "" {
		id, err := uuid.Parse(given)
		if err != nil {
			return uuid.Nil, errors.New("--org must be the organisation's ID, a UUID")
		}
		_, err = postgres.Get(actor.AsSystem(ctx, id), db, org.Current)
		return id, err
	}
	const listed = 20
	ids, err := postgres.Get(actor.AsPlatform(ctx), db, func(tx *postgres.Tx) ([]uuid.UUID, error) {
		return org.IDs(tx, uuid.Nil, listed)
	})
	if err != nil {
		return uuid.Nil, err
	}
	if len(ids) != 1 {
		return uuid.Nil, fmt.Errorf("name the organisation with --org, such as one of %v", ids)
	}
	return ids[0], nil
}
