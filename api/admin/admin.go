// Package admin serves the admin API under /api/v1, as JSON:API resources, a file to each subject.
package admin

import (
	"context"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Register adds the routes.
func Register(router *rest.Router) {
	api := &jsonapi.API{Prefix: "/api/v1", Surface: router.Surface(rest.Dialect{
		Name: "admin", Description: "The organisation's records, for staff and API keys", Prefixes: []string{"/api/v1"},
		ContentType: jsonapi.MediaType, InvalidStatus: 422, ErrorBody: jsonapi.ErrorBody, NamesOrganisation: true,
	})}
	serveOrganisation(api)
	serveStaff(api)
	serveAPIKeys(api)
	serveCatalog(api)
	serveClasses(api)
	serveSeries(api)
	serveHolidays(api)
	customers := serveCustomers(api)
	serveCustomFields(api)
	serveTags(api)
	serveIdentifiers(api, customers)
	serveCommunities(api, customers)
	serveAddresses(api)
	serveGeocoding(api, customers)
	serveInvitations(api)
	serveGuardianships(api)
	serveHouseholds(api)
	serveNotes(api)
	serveHealth(api)
	serveDocuments(api)
	serveReviews(api)
	serveRoster(api)
	serveTerms(api)
	serveDuplicates(api)
	serveMerges(api, customers)
	serveTimeline(api)
	serveExports(api)
	serveBulkActions(api)
	servePrivacyRequests(api, customers)
	serveConsents(api)
	serveAudit(api)
	serveErasures(api)
	serveRetention(api)
	serveProcessingRecord(api)
	serveImports(api)
	serveWebhooks(api)

	serveBookings(api)
	serveWaitingLists(api)
	serveBookingSettings(api)
	servePayments(api)
	serveBillingSettings(api)
	serveWallets(api)
	serveProducts(api)
	servePasses(api)
	serveGiftCards(api)
	serveMemberships(api)
	serveOrders(api)
	serveInvoices(api)
	serveInvoiceArchive(api)
	serveBankStatements(api)
	serveBankTransfers(api)
	serveReports(api)
	servePaymentMethods(api)
	serveLoyalty(api)
	serveBadges(api)
	serveProgramme(api)
	serveSegments(api)
	serveCampaigns(api)
	serveAutomations(api)
	serveAnalytics(api, customers)

	serveDevices(api)
	servePictures(api)
	serveScans(api)
	serveRedeemedRewards(api)
	serveCommunications(api)
	serveSuppressions(api)
	serveMessageTemplates(api)
	serveMessageProviders(api)
	serveMailbox(api)
	serveMailPictures(api)
	serveLogo(api)
	serveClock(api)
	serveOverdueWork(api)
	serveBackupStatus(api, router.App.Backups)
	api.Finish()
}

// ofCustomer is the relationship of a row to its customer, who gets the inverse.
func ofCustomer[R any](inverse string, id func(*R) *uuid.UUID) jsonapi.ToOne[R] {
	return jsonapi.ToOne[R]{Type: "customers", Column: "customer_id", Inverse: inverse, ID: id}
}

// idOf returns the ID of the row that an operation made, unless the operation failed.
func idOf[R any](id func(*R) uuid.UUID) func(*R, error) (uuid.UUID, error) {
	return func(row *R, err error) (uuid.UUID, error) {
		if err != nil {
			return uuid.Nil, err
		}
		return id(row), nil
	}
}

// errorOf drops the row that an update returns.
func errorOf[R any](_ R, err error) error { return err }

// create adds the route for an operation that makes a row from attributes alone.
func create[W, R, A any](
	e jsonapi.Endpoint[A], roles actor.Roles, id func(*R) uuid.UUID, operation func(*postgres.Tx, W) (*R, error),
) {
	jsonapi.Create(e, roles, func(tx *postgres.Tx, in *jsonapi.Input[W]) (uuid.UUID, error) {
		return idOf(id)(operation(tx, in.Attributes))
	})
}

// createForCustomer is create for a row that needs the relationship customer.
func createForCustomer[W, R, A any](
	e jsonapi.Endpoint[A],
	roles actor.Roles,
	id func(*R) uuid.UUID,
	operation func(*postgres.Tx, uuid.UUID, W) (*R, error),
) {
	jsonapi.Create(e, roles, func(tx *postgres.Tx, in *jsonapi.Input[W]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(operation(tx, customerID, in.Attributes))
	})
}

// update adds the route for an operation that changes a row by attributes alone.
func update[W, R, A any](
	e jsonapi.Endpoint[A], roles actor.Roles, operation func(*postgres.Tx, uuid.UUID, W) (*R, error),
) {
	jsonapi.Update(e, roles, func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[W]) error {
		return errorOf(operation(tx, id, in.Attributes))
	})
}

// outsideTransaction runs work that must not hold a transaction, because it calls another system, on the resource
// that the path names, and then shows that resource.
func outsideTransaction[A any](
	ctx context.Context, api *jsonapi.API, e jsonapi.Endpoint[A], target *jsonapi.Target, work func(uuid.UUID) error,
) (*rest.Response[jsonapi.Document[A]], error) {
	id, err := postgres.Get(ctx, api.App.DB, func(tx *postgres.Tx) (uuid.UUID, error) {
		return e.Resolve(tx, target.ID)
	})
	if err != nil {
		return nil, err
	}
	if err := work(id); err != nil {
		return nil, e.Explain(err)
	}
	return postgres.Get(ctx, api.App.DB, func(tx *postgres.Tx) (*rest.Response[jsonapi.Document[A]], error) {
		return e.Show(tx, &target.Query, id)
	})
}
