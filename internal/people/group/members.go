package group

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// HouseholdOf lists the members of a customer's household, who are none if they have no household.
func HouseholdOf(customerID uuid.UUID) postgres.List[HouseholdMember] {
	return postgres.Ordered[HouseholdMember]("id").
		Where("household_id IN (SELECT household_id FROM household_members WHERE customer_id = ?)", customerID)
}

func customersIn(members []HouseholdMember) []uuid.UUID {
	ids := make([]uuid.UUID, len(members))
	for i, m := range members {
		ids[i] = m.CustomerID
	}
	return ids
}

// AddToHousehold puts someone into a customer's household. A customer who has none becomes the head of a new one.
func AddToHousehold(tx *postgres.Tx, c *customer.Customer, otherID uuid.UUID) error {
	members, err := HouseholdOf(c.ID).All(tx)
	if err != nil {
		return fmt.Errorf("read the household: %w", err)
	}
	changes := HouseholdChanges{MemberIDs: patch.To(append(customersIn(members), otherID))}
	if len(members) > 0 {
		_, err = UpdateHousehold(tx, members[0].HouseholdID, changes)
		return err
	}
	changes.Name, changes.HeadID = patch.To(cmp.Or(c.LastName, c.DisplayName())), patch.To(&c.ID)
	_, err = CreateHousehold(tx, changes)
	return err
}

// RemoveFromHousehold takes someone out of a customer's household. If they were its head, the customer becomes the
// head. A household of one is dissolved.
func RemoveFromHousehold(tx *postgres.Tx, customerID, otherID uuid.UUID) error {
	members, err := HouseholdOf(customerID).All(tx)
	if err != nil {
		return fmt.Errorf("read the household: %w", err)
	}
	if len(members) == 0 {
		return households.Missing
	}
	h, err := households.Get(tx, members[0].HouseholdID)
	if err != nil {
		return err
	}
	staying := slices.DeleteFunc(customersIn(members), func(id uuid.UUID) bool { return id == otherID })
	if len(staying) < 2 {
		return DeleteHousehold(tx, h.ID)
	}
	changes := HouseholdChanges{MemberIDs: patch.To(staying)}
	if h.CustomerID == otherID {
		changes.HeadID = patch.To(&customerID)
	}
	_, err = UpdateHousehold(tx, h.ID, changes)
	return err
}
