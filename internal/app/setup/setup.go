// Package setup says what a new studio has left to set up.
package setup

import (
	"fmt"
	"strings"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/tenant/onboarding"
)

// Task names something that a new studio has to see to.
type Task string

// The tasks, in the order in which they build on each other.
const (
	Login     Task = "login"
	Mail      Task = "mail"
	Domain    Task = "domain"
	Backups   Task = "backups"
	Billing   Task = "billing"
	Services  Task = "services"
	Products  Task = "products"
	Timetable Task = "timetable"
	Terms     Task = "terms"
	Customers Task = "customers"
	Staff     Task = "staff"
	Stripe    Task = "stripe"
)

// SetupStep is where a task stands.
type SetupStep struct { //nolint:revive // it names a schema among all others
	Task Task `json:"task" enum:"login,mail,domain,backups,billing,services,products,timetable,terms,customers,staff,stripe"`
	Done bool `json:"done"`
}

// Steps returns every task. It runs as an admin.
func Steps(tx *postgres.Tx, a *app.App) ([]SetupStep, error) {
	has, err := postgres.One[struct {
		Login, Mail, Services, Products, Timetable, Terms, Customers, Staff bool
	}](tx.Raw(`
		SELECT NOT EXISTS (SELECT FROM staff WHERE active AND email = ?) AS login,
			EXISTS (SELECT FROM message_providers WHERE route = 'email') AS mail,
			EXISTS (SELECT FROM services) AS services, EXISTS (SELECT FROM products) AS products,
			EXISTS (SELECT FROM classes) AS timetable, EXISTS (SELECT FROM terms) AS terms,
			EXISTS (SELECT FROM customers) AS customers, (SELECT count(*) > 1 FROM staff WHERE active) AS staff`,
		onboarding.Default.AdminEmail), postgres.ErrNoRow)
	if err != nil {
		return nil, fmt.Errorf("look at what the studio has: %w", err)
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the billing settings: %w", err)
	}
	return []SetupStep{
		{Login, has.Login},
		{Mail, has.Mail || a.Providers.Shared(message.ByEmail).Sender != nil},
		{Domain, strings.HasPrefix(a.Config.BaseURL, "https:")},
		{Backups, a.Backups.Destination != nil},
		{Billing, settings.Creditor.Name != ""},
		{Services, has.Services},
		{Products, has.Products},
		{Timetable, has.Timetable},
		{Terms, has.Terms},
		{Customers, has.Customers},
		{Staff, has.Staff},
		{Stripe, settings.HasStripe()},
	}, nil
}
