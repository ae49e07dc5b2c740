// Package group holds the groups that customers belong to: communities and households.
package group

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// CommunityData declares the tables of communities.
var CommunityData = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("communities", "the business's groups").With(
		datamap.TypedIn("community", func(c *Community) datamap.Text {
			return datamap.Text{ID: c.ID, Content: []string{c.Name, c.Description}}
		})),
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

// Communities lists them by name.
var Communities = postgres.Ordered[Community]("lower(name)")

// CommunityMember is one customer's place in a community.
type CommunityMember struct {
	ID          uuid.UUID `json:"-"`
	CommunityID uuid.UUID `json:"community_id"`
	CustomerID  uuid.UUID `json:"-"`
	CreatedAt   time.Time `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (CommunityMember) TableName() string { return "community_members" }

var (
	communities = audit.Rows[Community]{
		Entity: "community", Typed: true, Missing: fault.New(fault.NotFound, "Community not found"),
		IDs: func(c *Community) (uuid.UUID, uuid.UUID) { return c.ID, uuid.Nil },
	}
	communityMembers = audit.Rows[CommunityMember]{
		Entity:  "community_membership",
		Missing: fault.New(fault.NotFound, "Community membership not found"),
		IDs:     func(m *CommunityMember) (uuid.UUID, uuid.UUID) { return m.ID, m.CustomerID },
		Refusals: postgres.Refusals{
			"community_members_once": fault.New(fault.Conflict, "This customer is already in the community"),
		},
	}
)

// CommunityChanges is a partial update of a Community.
type CommunityChanges struct {
	Name        patch.Field[string] `json:"name,omitempty"`
	Description patch.Field[string] `json:"description,omitempty"`
}

func (ch CommunityChanges) apply(c *Community) error {
	ch.Name.Apply(&c.Name)
	return fault.First(
		patch.Parse(patch.To(c.Name), &c.Name, text.RequiredLine("name", 200)),
		patch.Parse(ch.Description, &c.Description, text.Block("description", 5000)),
	)
}

// CreateCommunity adds a community.
func CreateCommunity(tx *postgres.Tx, changes CommunityChanges) (*Community, error) {
	c := &Community{ID: postgres.NewID()}
	if err := changes.apply(c); err != nil {
		return nil, err
	}
	return c, communities.Create(tx, c)
}

// UpdateCommunity changes a community.
func UpdateCommunity(tx *postgres.Tx, id uuid.UUID, changes CommunityChanges) (*Community, error) {
	return communities.Modify(tx, id, "updated", changes.apply)
}

// DeleteCommunity removes a community with its memberships.
func DeleteCommunity(tx *postgres.Tx, id uuid.UUID) error { return communities.Delete(tx, id) }

// JoinCommunity adds a customer to a community.
func JoinCommunity(tx *postgres.Tx, communityID, customerID uuid.UUID) (*CommunityMember, error) {
	m := &CommunityMember{ID: postgres.NewID(), CommunityID: communityID, CustomerID: customerID}
	return m, communityMembers.Create(tx, m)
}

// EndCommunityMembership removes one membership.
func EndCommunityMembership(tx *postgres.Tx, id uuid.UUID) error {
	return communityMembers.Delete(tx, id)
}

// LeaveCommunity takes a customer out of a community, if they are in it.
func LeaveCommunity(tx *postgres.Tx, communityID, customerID uuid.UUID) error {
	if _, err := communities.Get(tx, communityID); err != nil {
		return err
	}
	query := tx.Locked().Where("community_id = ? AND customer_id = ?", communityID, customerID)
	found, err := postgres.All[CommunityMember](query)
	if err != nil {
		return fmt.Errorf("find the membership: %w", err)
	}
	if len(found) == 0 {
		return nil
	}
	return communityMembers.Delete(tx, found[0].ID)
}
