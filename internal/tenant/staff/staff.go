// Package staff holds the people who work for an organisation, and the API keys that act for it.
package staff

import (
	"context"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/password"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("staff", "employees, not customers"),
	datamap.Impersonal("api_keys", "credentials of the organisation"),
}}

// ErrNotFound means that there is no such staff member.
var ErrNotFound = fault.New(fault.NotFound, "Staff member not found")

// Member is one of the staff. With an email address and a password they can log in.
type Member struct {
	catalog.Listing
	Email        string                    `json:"email"`
	PasswordHash string                    `json:"-"`
	Role         actor.Role                `json:"role" enum:"admin,manager,front_desk,instructor"`
	OutletIDs    postgres.Array[uuid.UUID] `json:"outlet_ids" doc:"The locations they work at; empty means all"`
	SecondFactor bool                      `json:"second_factor" doc:"They log in with a code as well as their password"`
	// FactorSecret is sealed. Without SecondFactor it awaits its first code.
	FactorSecret []byte `json:"-"`
	// FactorStep is the time step of the last code that was used.
	FactorStep     int64                  `json:"-"`
	RecoveryHashes postgres.Array[string] `json:"-"`
}

// TableName implements GORM's Tabler.
func (Member) TableName() string { return "staff" }

var members = audit.Rows[Member]{
	Entity: "staff", Missing: ErrNotFound,
	IDs:      func(m *Member) (uuid.UUID, uuid.UUID) { return m.ID, uuid.Nil },
	Refusals: postgres.Refusals{"staff_external_id": catalog.ErrExternalIDTaken, "staff_email": contact.Email.InUse()},
}

// Changes is a partial update of a Member.
type Changes struct {
	catalog.ListingChanges
	Email     patch.Field[string]     `json:"email,omitempty"`
	Password  patch.Field[string]     `json:"password,omitempty"`
	Role      patch.Field[actor.Role] `json:"role,omitempty"`
	OutletIDs patch.Field[[]string]   `json:"outlet_ids,omitempty"`
	// PasswordHash stands for Password, from a caller who has hashed it already.
	PasswordHash patch.Field[string] `json:"-"`
}

func (c Changes) apply(tx *postgres.Tx, m *Member) error {
	err := fault.First(
		c.Apply(&m.Listing),
		patch.Parse(c.Email, &m.Email, contact.ParseEmail),
		patch.Parse(c.Role, &m.Role, text.OneOf("role", actor.Staff...)),
	)
	if err != nil {
		return err
	}
	c.PasswordHash.Apply(&m.PasswordHash)
	if c.PasswordHash.Set && !m.SecondFactor {
		m.FactorSecret = nil // whoever knew the old password may have seen it
	}
	if c.OutletIDs.Set {
		m.OutletIDs, err = catalog.ResolveOutlets(tx, c.OutletIDs.Value)
		if err != nil {
			return err
		}
	}
	if m.Role == actor.Admin && len(m.OutletIDs) > 0 {
		return fault.Field("outlet_ids", "outlet_ids must be empty for an admin, who sees every location")
	}
	return nil
}

type passwordKey struct{ plain string }

// hashPassword sets PasswordHash from Password. It comes before any lock is taken.
func (c *Changes) hashPassword(tx *postgres.Tx) error {
	if !c.Password.Set {
		return nil
	}
	plain := c.Password.Value
	if err := password.Check("password", plain); err != nil {
		return err
	}
	hash, err := postgres.Outside(tx, passwordKey{plain}, func(ctx context.Context) (string, error) {
		return password.Hash(ctx, "password", plain)
	})
	if err != nil {
		return err
	}
	c.PasswordHash = patch.To(hash)
	return nil
}

// Create adds a staff member, by default an instructor.
func Create(tx *postgres.Tx, changes Changes) (*Member, error) {
	if err := changes.hashPassword(tx); err != nil {
		return nil, err
	}
	m := &Member{Listing: catalog.NewListing(), Role: actor.Instructor}
	if err := changes.apply(tx, m); err != nil {
		return nil, err
	}
	return m, members.Create(tx, m)
}

// Get returns a staff member.
func Get(tx *postgres.Tx, id uuid.UUID) (*Member, error) { return members.Get(tx, id) }

// Lock returns a staff member, locked. For all but admins it runs as the system.
func Lock(tx *postgres.Tx, id uuid.UUID) (*Member, error) { return members.Lock(tx, id) }

// ByEmail returns the active staff member with a normalised email address.
func ByEmail(tx *postgres.Tx, email string) (*Member, error) {
	return postgres.One[Member](tx.Where("email = ? AND email <> '' AND active", email), ErrNotFound)
}

// Update changes a staff member. A new password or a deactivation ends their other sessions.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Member, error) {
	if err := changes.hashPassword(tx); err != nil {
		return nil, err
	}
	// The lock keeps two admins from demoting each other at the same moment.
	admins, err := postgres.All[Member](tx.Locked().Where("role = ? AND active", actor.Admin).Order("id"))
	if err != nil {
		return nil, err
	}
	m, err := members.Modify(tx, id, "updated", func(m *Member) error { return changes.apply(tx, m) })
	if err != nil {
		return nil, err
	}
	lostEmail := len(admins) == 1 && admins[0].Email != "" && m.Email == "" // they could never log in again
	if len(admins) == 1 && admins[0].ID == id && (m.Role != actor.Admin || !m.Active || lostEmail) {
		return nil, fault.New(fault.Conflict, "An organisation needs at least one active admin")
	}
	if changes.PasswordHash.Set || !m.Active {
		return m, session.EndOthersOfStaff(tx, id)
	}
	return m, nil
}
