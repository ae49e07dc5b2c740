// Package onboarding sets up a new organisation with its first admin and API key.
package onboarding

import (
	"context"
	"crypto/rand"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/password"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

// Plan describes the organisation.
type Plan struct {
	Name, Region, Currency, Timezone, Language string
	AdminEmail                                 string
	// Sandbox gives the organisation a clock of its own, for good.
	Sandbox bool
	// AwaitsSetup has the admin asked for all of this at their first login.
	AwaitsSetup bool
}

// Default is the plan of the organisation that "kith up" makes.
var Default = Plan{
	Name:       "My Studio",
	Region:     "CH",
	Currency:   "CHF",
	Timezone:   "Europe/Zurich",
	Language:   "en",
	AdminEmail: "admin@example.com",
}

// Credentials are the ways into a new organisation. Kith keeps only their hashes.
type Credentials struct {
	OrgID         uuid.UUID `json:"org_id"`
	APIKey        string    `json:"api_key"`
	AdminEmail    string    `json:"admin_email"`
	AdminPassword string    `json:"admin_password"`
}

// Create makes the organisation. It calls keep with the credentials before it commits, so that a
// caller who must store them never leaves an organisation that nobody can enter.
func Create(ctx context.Context, db *postgres.DB, plan Plan, keep func(Credentials) error) error {
	c := Credentials{OrgID: uuid.New(), AdminPassword: rand.Text()}
	if plan.Sandbox {
		c.OrgID = clock.NewSandboxID()
	}
	hash, err := password.Hash(ctx, "password", c.AdminPassword)
	if err != nil {
		return err
	}
	return db.Tx(actor.AsSystem(ctx, c.OrgID), func(tx *postgres.Tx) error {
		if plan.AdminEmail == "" {
			return fault.Field("admin_email", "The admin needs an email address")
		}
		_, err := org.Create(tx, org.Basics{
			Name:     plan.Name,
			Region:   plan.Region,
			Currency: plan.Currency,
			Timezone: plan.Timezone,
			Language: plan.Language,
		}, plan.AwaitsSetup)
		if err != nil {
			return err
		}
		changes := staff.Changes{
			Email:        patch.To(plan.AdminEmail),
			PasswordHash: patch.To(hash),
			Role:         patch.To(actor.Admin),
		}
		changes.Name = patch.To("Admin")
		admin, err := staff.Create(tx, changes)
		if err != nil {
			return err
		}
		c.AdminEmail = admin.Email
		_, c.APIKey, err = staff.CreateKey(tx, "First key", actor.Admin)
		if err != nil {
			return err
		}
		return keep(c)
	})
}
