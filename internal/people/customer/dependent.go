package customer

import (
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// maxOwnDependents limits the records that a customer can make. Staff can add more.
const maxOwnDependents = 20

// Person is what a guardian says about a dependent.
type Person struct {
	FirstName string `json:"first_name"`
	LastName  string `json:"last_name"`
	BirthDate string `json:"birth_date"`
}

// Changes returns the person as changes to a record.
func (p Person) Changes() Changes {
	return Changes{FirstName: patch.To(p.FirstName), LastName: patch.To(p.LastName), BirthDate: patch.To(p.BirthDate)}
}

// Dependents returns those whose guardian a customer is.
func Dependents(tx *postgres.Tx, guardianID uuid.UUID) ([]Customer, error) {
	const ofGuardian = "id IN (SELECT customer_id FROM guardianships WHERE guardian_id = ?)"
	return postgres.All[Customer](tx.Where("deleted_at IS NULL AND "+ofGuardian, guardianID).Order("id"))
}

// AddOwnDependent makes a new record, whose guardian is the customer who asks.
func AddOwnDependent(tx *postgres.Tx, p Person) (c *Customer, err error) {
	guardian, err := Lock(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	present, err := Dependents(tx, guardian.ID)
	if err != nil {
		return nil, err
	}
	if len(present) >= maxOwnDependents {
		return nil, fault.New(fault.Conflict,
			"You can add at most %d dependents; ask the front desk for more", maxOwnDependents)
	}
	changes := p.Changes()
	changes.Language = patch.To(string(guardian.Language))
	// A customer cannot see the record until the guardianship exists.
	err = tx.AsSystem(func() (err error) {
		c, err = Enter(tx, changes, []uuid.UUID{guardian.ID})
		return err
	})
	return c, err
}

const adultAge = 18

// IsChildOf reports whether a record is that of a child who is reached at the address of someone with a first name.
// A dependent always is. So is a minor, or someone with a guardian, who is called something else.
func (c *Customer) IsChildOf(tx *postgres.Tx, firstName string) (bool, error) {
	switch {
	case c.AccountID != nil:
		return false, nil
	case c.Kind == Dependent:
		return true, nil
	case c.FirstName == "" || strings.EqualFold(c.FirstName, firstName):
		return false, nil
	case c.BirthDate > date.Of(tx.Now.AddDate(-adultAge, 0, 0)):
		return true, nil
	}
	return postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM guardianships WHERE customer_id = ?)", c.ID))
}

// HandOverAddress takes an address from a child's record, for the adult who has proved it theirs.
func HandOverAddress(tx *postgres.Tx, childID uuid.UUID, medium contact.Medium) error {
	_, err := Modify(tx, childID, "address_handed_over", func(c *Customer) error {
		c.Put(contact.Address{Medium: medium}, nil)
		if c.Kind == Regular && c.Email == "" && c.Phone == "" {
			c.Kind = Dependent
		}
		return nil
	})
	return err
}

// Guardians returns a customer's guardians, the earliest first, whoever asks.
func Guardians(tx *postgres.Tx, customerID uuid.UUID) (guardians []*Customer, err error) {
	err = tx.AsSystem(func() error {
		guardians, err = postgres.All[*Customer](tx.Raw(`
			SELECT c.* FROM guardianships g JOIN customers c ON c.id = g.guardian_id
			WHERE g.customer_id = ? AND c.deleted_at IS NULL ORDER BY g.id`, customerID))
		return err
	})
	return guardians, err
}
