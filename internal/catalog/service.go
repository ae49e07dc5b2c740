package catalog

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/audit"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/postgres"
)

// Service is something that customers book.
type Service struct{ Listing }

// ServiceChanges is a partial update of a Service.
type ServiceChanges struct{ ListingChanges }

var services = audit.Rows[Service]{
	Entity: "service", Missing: fault.New(fault.NotFound, "Service not found"),
	IDs:      func(s *Service) (uuid.UUID, uuid.UUID) { return s.ID, uuid.Nil },
	Refusals: postgres.Refusals{"services_external_id": ErrExternalIDTaken},
}

func (c ServiceChanges) apply(s *Service) error { return c.Apply(&s.Listing) }

// CreateService adds a service.
func CreateService(tx *postgres.Tx, changes ServiceChanges) (*Service, error) {
	service := &Service{Listing: NewListing()}
	if err := changes.apply(service); err != nil {
		return nil, err
	}
	return service, services.Create(tx, service)
}

// UpdateService changes a service.
func UpdateService(tx *postgres.Tx, id uuid.UUID, changes ServiceChanges) (*Service, error) {
	return services.Modify(tx, id, "updated", changes.apply)
}
