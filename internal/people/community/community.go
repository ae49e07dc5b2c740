// Package community holds the groups that an organisation's customers belong to.
package community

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
	datamap.Impersonal("communities", "the business's groups"),
	datamap.Personal("community_members", datamap.Export{Section: "communities"}, datamap.MoveMissing("community_id")),
}}

// Community is a group of customers.
type Community struct {
	ID          uuid.UUID `json:"-"`
	Name        string    `json:"name"`
	Description string    `json:"description"`
	CreatedAt   time.Time `json:"created_at"`
	UpdatedAt   time.Time `json:"updated_at"`
}

// Member is one customer's place in a community.
type Member struct {
	ID          uuid.UUID `json:"-"`
	CommunityID uuid.UUID `json:"community_id"`
	CustomerID  uuid.UUID `json:"-"`
	CreatedAt   time.Time `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Member) TableName() string { return "community_members" }

var (
	communities = audit.Rows[Community]{
		Entity: "community", Missing: fault.New(fault.NotFound, "Community not found"),
		IDs: func(c *Community) (uuid.UUID, uuid.UUID) { return c.ID, uuid.Nil },
	}
	members = audit.Rows[Member]{
		Entity: "community_membership", Missing: fault.New(fault.NotFound, "Community membership not found"),
		IDs:      func(m *Member) (uuid.UUID, uuid.UUID) { return m.ID, m.CustomerID },
		Refusals: postgres.Refusals{"community_members_once": fault.New(fault.Conflict, "This customer is already in the community")},
	}
)

// Changes is a partial update of a Community.
type Changes struct {
	Name        patch.Field[string] `json:"name,omitempty"`
	Description patch.Field[string] `json:"description,omitempty"`
}

func (ch Changes) apply(c *Community) error {
	ch.Name.Apply(&c.Name)
	return fault.First(
		patch.Parse(patch.To(c.Name), &c.Name, text.RequiredLine("name", 200)),
		patch.Parse(ch.Description, &c.Description, text.Block("description", 5000)),
	)
}

// Create adds a community.
func Create(tx *postgres.Tx, changes Changes) (*Community, error) {
	c := &Community{ID: postgres.NewID()}
	if err := changes.apply(c); err != nil {
		return nil, err
	}
	return c, communities.Create(tx, c)
}

// Update changes a community.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Community, error) {
	return communities.Modify(tx, id, "updated", changes.apply)
}

// Delete removes a community with its memberships.
func Delete(tx *postgres.Tx, id uuid.UUID) error { return communities.Delete(tx, id) }

// Join adds a customer to a community.
func Join(tx *postgres.Tx, communityID, customerID uuid.UUID) (*Member, error) {
	m := &Member{ID: postgres.NewID(), CommunityID: communityID, CustomerID: customerID}
	return m, members.Create(tx, m)
}

// EndMembership removes one membership.
func EndMembership(tx *postgres.Tx, id uuid.UUID) error { return members.Delete(tx, id) }

// Leave takes a customer out of a community, if they are in it.
func Leave(tx *postgres.Tx, communityID, customerID uuid.UUID) error {
	if _, err := communities.Get(tx, communityID); err != nil {
		return err
	}
	found, err := postgres.All[Member](tx.Locked().Where("community_id = ? AND customer_id = ?", communityID, customerID))
	if len(found) == 0 {
		return err
	}
	return members.Delete(tx, found[0].ID)
}
