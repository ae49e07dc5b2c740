// Package admin serves the admin API under /api/v1, as JSON:API resources, a file to each subject.
package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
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
	serveCustomers(api)
	serveGuardianships(api)
	serveConsents(api)
	serveAudit(api)
	serveErasures(api)

	serveBookings(api)
	servePayments(api)
	serveLoyalty(api)

	serveMailbox(api)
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
