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

// HouseholdData declares the tables of households.
var HouseholdData = datamap.Map{Tables: []datamap.Table{{
	Name:   "households",
	Export: datamap.Export{Section: "households"},
	Erase:  []datamap.Erase{{Step: datamap.DeleteCustomerRecord, Run: replaceHead}},
	Merge:  datamap.Move,
}, datamap.Personal("household_members", datamap.Export{Section: "household_membership"}, mergeMembers)}}

const maxHouseholdMembers = 50

// Household is people who live together, under a head. Belonging to one shows nobody another's data:
// that takes a guardianship.
type Household struct {
	ID         uuid.UUID `json:"-"`
	CustomerID uuid.UUID `json:"head_id"`
	Name       string    `json:"name"`
	CreatedAt  time.Time `json:"created_at"`
	UpdatedAt  time.Time `json:"updated_at"`
}

// HouseholdMember is a customer's place in their one household.
type HouseholdMember struct {
	ID          uuid.UUID `json:"-"`
	HouseholdID uuid.UUID `json:"household_id"`
	CustomerID  uuid.UUID `json:"-"`
	CreatedAt   time.Time `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (HouseholdMember) TableName() string { return "household_members" }

var (
	households = audit.Rows[Household]{
		Entity: "household", Missing: fault.New(fault.NotFound, "Household not found"),
		IDs: func(h *Household) (uuid.UUID, uuid.UUID) { return h.ID, h.CustomerID },
	}
	householdMembers = audit.Rows[HouseholdMember]{
		Entity:  "household_membership",
		Missing: fault.New(fault.NotFound, "Household membership not found"),
		IDs:     func(m *HouseholdMember) (uuid.UUID, uuid.UUID) { return m.ID, m.CustomerID },
		Refusals: postgres.Refusals{
			"household_members_once": fault.New(fault.Conflict, "A customer can be in one household only"),
		},
	}
)

// HouseholdChanges is a partial update of a Household.
type HouseholdChanges struct {
	Name patch.Field[string] `json:"name,omitempty"`

	HeadID patch.Field[*uuid.UUID] `json:"-"`
	// MemberIDs replaces the members whom the actor can see. The head is always one.
	MemberIDs patch.Field[[]uuid.UUID] `json:"-"`
}

func (c HouseholdChanges) apply(h *Household) error {
	if c.HeadID.Set {
		h.CustomerID = postgres.IDOf(c.HeadID.Value)
	}
	if h.CustomerID == uuid.Nil {
		return fault.Field("head", "The relationship head is required")
	}
	if len(c.MemberIDs.Value) > maxHouseholdMembers {
		return fault.Field("members", "A household has at most %d members", maxHouseholdMembers)
	}
	return patch.Parse(c.Name, &h.Name, text.Line("name", 200))
}

// CreateHousehold adds a household.
func CreateHousehold(tx *postgres.Tx, changes HouseholdChanges) (*Household, error) {
	h := &Household{ID: postgres.NewID()}
	if err := changes.apply(h); err != nil {
		return nil, err
	}
	if err := households.Create(tx, h); err != nil {
		return nil, err
	}
	return h, h.setMembers(tx, changes.MemberIDs)
}

// UpdateHousehold changes a household.
func UpdateHousehold(tx *postgres.Tx, id uuid.UUID, changes HouseholdChanges) (*Household, error) {
	h, err := households.Modify(tx, id, "updated", changes.apply)
	if err != nil {
		return nil, err
	}
	return h, h.setMembers(tx, changes.MemberIDs)
}

func (h *Household) setMembers(tx *postgres.Tx, memberIDs patch.Field[[]uuid.UUID]) error {
	missing := map[uuid.UUID]bool{h.CustomerID: true}
	for _, id := range memberIDs.Value {
		missing[id] = true
	}
	present, err := postgres.All[HouseholdMember](tx.Where("household_id = ?", h.ID))
	if err != nil {
		return fmt.Errorf("read the members: %w", err)
	}
	for _, member := range present {
		if memberIDs.Set && !missing[member.CustomerID] {
			if err := householdMembers.Delete(tx, member.ID); err != nil {
				return fmt.Errorf("remove a member: %w", err)
			}
		}
		delete(missing, member.CustomerID)
	}
	for id := range missing {
		member := &HouseholdMember{ID: postgres.NewID(), HouseholdID: h.ID, CustomerID: id}
		if err := householdMembers.Create(tx, member); err != nil {
			return fmt.Errorf("add a member: %w", err)
		}
	}
	return nil
}

// DeleteHousehold dissolves a household. Its members stay customers.
func DeleteHousehold(tx *postgres.Tx, id uuid.UUID) error { return households.Delete(tx, id) }

// replaceHead makes the oldest other member the head, and drops the name, which is usually the head's.
func replaceHead(tx *postgres.Tx, _ datamap.Table, subject datamap.Subject) (int64, error) {
	head := subject.CustomerID
	passed := tx.Exec(`
		UPDATE households h SET name = '', customer_id = heir.customer_id
		FROM (
			SELECT m.household_id, m.customer_id FROM household_members m JOIN customers c ON c.id = m.customer_id
			WHERE m.customer_id <> ? AND m.household_id IN (SELECT id FROM households WHERE customer_id = ?)
			ORDER BY c.deleted_at IS NOT NULL, c.kind <> 'customer', c.birth_date, c.id LIMIT 1) heir
		WHERE h.id = heir.household_id`, head, head)
	if passed.Error != nil {
		return 0, fmt.Errorf("choose a new head: %w", passed.Error)
	}
	deleted := tx.Exec("DELETE FROM households WHERE customer_id = ?", head)
	if deleted.Error != nil {
		return 0, fmt.Errorf("delete the empty household: %w", deleted.Error)
	}
	return passed.RowsAffected + deleted.RowsAffected, nil
}

// WouldDissolve reports whether a merge would move the members of a household that the source heads to the target's.
func WouldDissolve(tx *postgres.Tx, source, target uuid.UUID) (bool, error) {
	return postgres.Value[bool](tx.Raw(`
		SELECT EXISTS (
			SELECT FROM households h, household_members t
			WHERE h.customer_id = ? AND t.customer_id = ? AND t.household_id <> h.id)`, source, target))
}

// mergeMembers moves a household that the source heads into the target's, if the target has another.
func mergeMembers(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	err := tx.Exec(`
		UPDATE household_members m SET household_id = t.household_id FROM household_members t, households h
		WHERE t.customer_id = ? AND h.customer_id = ? AND m.household_id = h.id`, target, source).Error
	if err != nil {
		return fmt.Errorf("move the members: %w", err)
	}
	err = tx.Exec(`
		DELETE FROM households h
		WHERE customer_id = ? AND NOT EXISTS (SELECT FROM household_members m WHERE m.household_id = h.id)`,
		source).Error
	if err != nil {
		return fmt.Errorf("delete the empty household: %w", err)
	}
	return datamap.MoveMissing()(tx, table, source, target)
}
