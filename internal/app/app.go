// Package app connects the subjects to PostgreSQL, S3 and providers. The API and the activities
// both work through an App. It knows nothing of Temporal.
package app

import (
	"context"
	"log/slog"

	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/app/sandbox"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/loyaltyprofile"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/people/geocode"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/telemetry"
	"github.com/kith-crm/kith/internal/platform/webhook"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
	"github.com/kith-crm/kith/internal/privacy/merge"
	"github.com/kith-crm/kith/internal/privacy/retention"
	"github.com/kith-crm/kith/internal/sales/bank"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/timetable"
	"github.com/kith-crm/kith/internal/selfservice/geoip"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/selfservice/oidc"
	"github.com/kith-crm/kith/internal/selfservice/profile"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

// App holds the operations that need more than a transaction.
type App struct {
	Config  config.Config
	Log     *slog.Logger
	Metrics *telemetry.Metrics
	DB      *postgres.DB
	Blobs   *blob.Store
	// Mailbox is nil unless the API and the worker share a process, as under "kith up".
	Mailbox *message.Mailbox

	Gate      *message.Gate
	Providers *provider.Directory
	OIDC      oidc.Providers
	Login     *login.Service
	Contacts  profile.Contacts
	Pictures  *picture.Service
	Exports   *export.Service
	Erasures  *erasure.Service
	Imports   *importer.Service
	Webhooks  *webhook.Sender

	Documents   document.Service
	Geocoder    geocode.Service
	Merges      merge.Service
	Automations automation.Service
	Lists       listexport.Service
	Checkout    *checkout.Service
	Bank        bank.Service
	Timetable   timetable.Service
	Outside     erasure.Systems
	Retention   retention.Service
	Sandbox     sandbox.Service
	Backups     *backup.Service
}

// Options are what a process decides for itself.
type Options struct {
	Log   *slog.Logger
	Clock *clock.Clock
	// Mailbox catches messages on channels that have no provider.
	Mailbox bool
	// Restoring is for the one process that finishes a restore.
	Restoring bool
}

// Open connects to PostgreSQL. S3 and providers are not contacted until they are needed.
func Open(ctx context.Context, c config.Config, options Options) (*App, error) {
	a := &App{Config: c, Log: options.Log, Metrics: telemetry.NewMetrics(), OIDC: oidc.New(c.OIDC)}
	if options.Mailbox {
		a.Mailbox = new(message.Mailbox)
	}
	var err error
	a.Providers, err = provider.NewDirectory(c.Providers, c.Egress, c.BaseURL)
	if err != nil {
		return nil, err
	}
	places, err := geoip.Open(c.GeoIPDatabase)
	if err != nil {
		return nil, err
	}
	a.Blobs, err = blob.Open(c.S3)
	if err != nil {
		return nil, err
	}
	destination, err := c.Backup.Destination(c.S3)
	if err != nil {
		return nil, err
	}
	a.DB, err = postgres.Open(ctx, c.DatabaseURL, c.DatabaseConnections, options.Clock)
	if err != nil {
		return nil, err
	}
	a.DB.AwaitTimeout = c.RequestWait
	if err := backup.RefuseUnfinished(ctx, a.DB); err != nil && !options.Restoring {
		_ = a.DB.Close()
		return nil, err
	}
	if err := a.DB.Unlock(ctx, c.Master()); err != nil {
		_ = a.DB.Close()
		return nil, err
	}
	if err := event.Align(ctx, a.DB); err != nil {
		_ = a.DB.Close()
		return nil, err
	}

	codes := verification.Codes{TTL: c.OTPTTL, Rate: c.Rates.Codes}
	a.Gate = &message.Gate{DB: a.DB, Providers: a.Providers, Mailbox: a.Mailbox, BaseURL: c.BaseURL}
	a.Gate.Attachers = map[message.AttachmentKind]message.Attacher{
		booking.Attachment: booking.Attach,
		invoice.Attachment: invoice.Attach,
	}
	a.Login = &login.Service{
		DB:                 a.DB,
		Gate:               a.Gate,
		Codes:              codes,
		BaseURL:            c.BaseURL,
		Places:             places,
		FailureRate:        c.Rates.LoginFailures,
		NetworkFailureRate: c.Rates.NetworkLoginFailures,
	}
	a.Documents = document.Service{DB: a.DB, Blobs: a.Blobs}
	a.Automations = automation.Service{DB: a.DB, BaseURL: c.BaseURL}
	a.Merges = merge.Service{DB: a.DB, Map: DataMap}
	a.Lists = listexport.Service{DB: a.DB, Blobs: a.Blobs, BaseURL: c.BaseURL, Map: DataMap}
	a.Geocoder = geocode.Service{Config: c.Geocoding, DB: a.DB}
	a.Contacts = profile.Contacts{Codes: codes}
	a.Pictures = &picture.Service{DB: a.DB, Blobs: a.Blobs, BaseURL: c.PictureBaseURL}
	a.Exports = &export.Service{
		DB:      a.DB,
		Blobs:   a.Blobs,
		Map:     DataMap,
		Loyalty: loyaltyprofile.Export,
		BaseURL: c.BaseURL,
		Rate:    c.Rates.Exports,
	}
	a.Webhooks = &webhook.Sender{DB: a.DB, Client: c.Egress.Client()}
	a.Erasures = &erasure.Service{
		DB: a.DB, Blobs: a.Blobs, Gate: a.Gate, Map: DataMap, BaseURL: c.BaseURL, Grace: c.ErasureGrace,
	}
	a.Login.Erasures = a.Erasures
	a.Retention = retention.Service{DB: a.DB, Erasures: a.Erasures, BaseURL: c.BaseURL}
	a.Checkout = &checkout.Service{DB: a.DB, Stripe: c.Stripe, BaseURL: c.BaseURL}
	a.Imports = &importer.Service{DB: a.DB, Blobs: a.Blobs, Map: DataMap, Checkout: a.Checkout, BaseURL: c.BaseURL}
	a.Bank = bank.Service{DB: a.DB, Checkout: a.Checkout}
	a.Timetable = timetable.Service{Checkout: a.Checkout}
	a.Outside = a.Checkout.Outside()
	a.Sandbox = sandbox.Service{DB: a.DB, Readers: Readers, RefreshAnalytics: options.Mailbox}
	a.Backups = &backup.Service{
		Installation: backup.Installation{DatabaseURL: c.DatabaseURL, Keys: c.All(), Blobs: a.Blobs},
		Config:       c.Backup, DB: a.DB, Erasures: a.Erasures, Destination: destination,
	}
	return a, nil
}

// Close releases the connections.
func (a *App) Close() error { return a.DB.Close() }
