package catalog

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	maxAgeLimit = 120
	maxPrice    = 1_000_000_000_000
)

// Service is something that customers book.
type Service struct {
	Listing
	Tags                    postgres.Array[string] `json:"tags" doc:"What passes and memberships can be limited to"`
	MinAge                  *int                   `json:"min_age"`
	MaxAge                  *int                   `json:"max_age"`
	Price                   int64                  `json:"price" doc:"In minor units"`
	RequiresDeliveryAddress bool                   `json:"requires_delivery_address"`
}

// ServiceChanges is a partial update of a Service.
type ServiceChanges struct {
	ListingChanges
	Tags                    patch.Field[[]string] `json:"tags,omitempty"`
	MinAge                  patch.Field[*int]     `json:"min_age,omitempty"`
	MaxAge                  patch.Field[*int]     `json:"max_age,omitempty"`
	Price                   patch.Field[int64]    `json:"price,omitempty"`
	RequiresDeliveryAddress patch.Field[bool]     `json:"requires_delivery_address,omitempty"`
}

var services = audit.Rows[Service]{
	Entity: "service", Missing: fault.New(fault.NotFound, "Service not found"),
	IDs:      func(s *Service) (uuid.UUID, uuid.UUID) { return s.ID, uuid.Nil },
	Refusals: postgres.Refusals{"services_external_id": ErrExternalIDTaken},
}

func (c ServiceChanges) apply(s *Service) error {
	c.RequiresDeliveryAddress.Apply(&s.RequiresDeliveryAddress)
	c.Price.Apply(&s.Price)
	err := fault.First(
		c.Apply(&s.Listing),
		patch.Parse(c.Tags, (*[]string)(&s.Tags), text.Tags),
		patch.Parse(c.MinAge, &s.MinAge, between("min_age", 0, maxAgeLimit)),
		patch.Parse(c.MaxAge, &s.MaxAge, between("max_age", 0, maxAgeLimit)),
	)
	switch {
	case err != nil:
		return err
	case s.Price < 0 || s.Price > maxPrice:
		return fault.Field("price", "price must be 0 to %d minor units", money.Minor(maxPrice))
	case s.MinAge != nil && s.MaxAge != nil && *s.MaxAge < *s.MinAge:
		return fault.Field("max_age", "max_age must not be below min_age")
	}
	return nil
}

func between(field string, low, high int) func(*int) (*int, error) {
	return func(value *int) (*int, error) {
		if value != nil && (*value < low || *value > high) {
			return nil, fault.Field(field, "%s must be %d to %d, or null for no limit", field, low, high)
		}
		return value, nil
	}
}

// GetService returns a service.
func GetService(tx *postgres.Tx, id uuid.UUID) (*Service, error) { return services.Get(tx, id) }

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
