// Package catalog holds what an organisation offers and where: its services and outlets.
package catalog

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("outlets", "the business's locations"),
	datamap.Impersonal("services", "the business's offer"),
	datamap.Impersonal("classes", "the business's timetable"),
}}

// Listing is what outlets, services and staff have in common. Records refer to them for ever, so
// they are deactivated rather than deleted.
type Listing struct {
	ID         uuid.UUID `json:"-"`
	ExternalID string    `json:"external_id" doc:"Your own ID, accepted wherever Kith's is"`
	Name       string    `json:"name"`
	Active     bool      `json:"active"`
	CreatedAt  time.Time `json:"created_at"`
	UpdatedAt  time.Time `json:"updated_at"`
}

// ListingChanges is a partial update of a Listing.
type ListingChanges struct {
	ExternalID patch.Field[string] `json:"external_id,omitempty"`
	Name       patch.Field[string] `json:"name,omitempty"`
	Active     patch.Field[bool]   `json:"active,omitempty"`
}

// ErrExternalIDTaken refuses a caller's own ID that another record of the same kind has.
var ErrExternalIDTaken = fault.New(fault.Conflict, "This external_id is already in use").On("external_id")

// NewListing returns an active listing with no name yet.
func NewListing() Listing { return Listing{ID: postgres.NewID(), Active: true} }

// Apply makes the changes, and checks that the listing has a name.
func (c ListingChanges) Apply(l *Listing) error {
	c.Active.Apply(&l.Active)
	c.Name.Apply(&l.Name)
	return fault.First(
		patch.Parse(patch.To(l.Name), &l.Name, text.RequiredLine("name", 200)),
		patch.Parse(c.ExternalID, &l.ExternalID, text.Line("external_id", 200)),
	)
}

// Table is a table of listings.
type Table string

// The tables of listings.
const (
	Outlets  Table = "outlets"
	Services Table = "services"
	Staff    Table = "staff"
)

// AllActive reports whether every reference, Kith's ID or the caller's own, names an active listing.
func (t Table) AllActive(tx *postgres.Tx, references []string) (found bool, err error) {
	if len(references) == 0 {
		return true, nil
	}
	// Customers name staff, whose rows they may not read.
	err = tx.AsSystem(func() error {
		found, err = postgres.Value[bool](tx.Raw(`
			SELECT bool_and(EXISTS (
				SELECT FROM `+string(t)+`
				WHERE active AND ref <> '' AND (id::text = lower(ref) OR external_id = ref)))
			FROM unnest(?::text[]) ref`, postgres.Array[string](references)))
		return err
	})
	return found, err
}

// ResolveOutlets turns references to outlets, Kith's IDs or the caller's own, into IDs.
func ResolveOutlets(tx *postgres.Tx, references []string) (postgres.Array[uuid.UUID], error) {
	const maxOutlets = 500
	if len(references) > maxOutlets {
		return nil, fault.Field("outlet_ids", "outlet_ids may list at most %d outlets", maxOutlets)
	}
	ids := postgres.Array[uuid.UUID]{}
	for _, reference := range references {
		query := tx.Where("id::text = lower(?) OR external_id = nullif(?, '')", reference, reference)
		missing := fault.Field("outlet_ids", "outlet_ids names an outlet that does not exist: %s", reference)
		outlet, err := postgres.One[Outlet](query, missing)
		if err != nil {
			return nil, err
		}
		ids = append(ids, outlet.ID)
	}
	return ids, nil
}

// Outlet is a location.
type Outlet struct{ Listing }

var outlets = audit.Rows[Outlet]{
	Entity: "outlet", Missing: fault.New(fault.NotFound, "Outlet not found"),
	IDs:      func(o *Outlet) (uuid.UUID, uuid.UUID) { return o.ID, uuid.Nil },
	Refusals: postgres.Refusals{"outlets_external_id": ErrExternalIDTaken},
}

// CreateOutlet adds an outlet.
func CreateOutlet(tx *postgres.Tx, changes ListingChanges) (*Outlet, error) {
	outlet := &Outlet{NewListing()}
	if err := changes.Apply(&outlet.Listing); err != nil {
		return nil, err
	}
	return outlet, outlets.Create(tx, outlet)
}

// UpdateOutlet changes an outlet.
func UpdateOutlet(tx *postgres.Tx, id uuid.UUID, changes ListingChanges) (*Outlet, error) {
	return outlets.Modify(tx, id, "updated", func(o *Outlet) error { return changes.Apply(&o.Listing) })
}
