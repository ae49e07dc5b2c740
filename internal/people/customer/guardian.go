package customer

import (
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var guardianshipData = datamap.Table{
	Name:   "guardianships",
	Owner:  "customer_id = ? OR guardian_id = ?",
	Export: datamap.Export{Section: "guardianships"},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge:  mergeGuardianships,
}

// Guardianship lets one customer see and act for another.
type Guardianship struct {
	ID         uuid.UUID `json:"-"`
	GuardianID uuid.UUID `json:"guardian_id"`
	CustomerID uuid.UUID `json:"dependent_id"`
	CreatedAt  time.Time `json:"created_at"`
}

var guardianships = audit.Rows[Guardianship]{
	Entity: "guardianship", Missing: fault.New(fault.NotFound, "Guardianship not found"),
	IDs: func(g *Guardianship) (uuid.UUID, uuid.UUID) { return g.ID, g.CustomerID },
	Refusals: postgres.Refusals{
		"guardianships_pair":  fault.New(fault.Conflict, "This customer is already the dependent's guardian"),
		"guardianships_check": fault.Field("guardian", "Nobody can be their own guardian"),
	},
}

// AddGuardian makes one customer the guardian of another.
func AddGuardian(tx *postgres.Tx, guardianID, dependentID uuid.UUID) (*Guardianship, error) {
	// The lock keeps the guardian's erasure from missing the new dependent.
	guardian, err := Lock(tx, guardianID)
	if err != nil {
		return nil, err
	}
	reverse := tx.Model(&Guardianship{}).Where("guardian_id = ? AND customer_id = ?", dependentID, guardianID)
	reversed, err := postgres.Count(reverse)
	if err != nil {
		return nil, fmt.Errorf("look for the reverse guardianship: %w", err)
	}
	if reversed > 0 || guardian.Kind == Dependent {
		return nil, fault.Field("guardian", "A dependent cannot be a guardian")
	}
	g := &Guardianship{ID: postgres.NewID(), GuardianID: guardianID, CustomerID: dependentID}
	return g, guardianships.Create(tx, g)
}

// RemoveGuardian ends a guardianship.
func RemoveGuardian(tx *postgres.Tx, id uuid.UUID) error { return guardianships.Delete(tx, id) }

// LockForErasure returns a customer under the strongest lock, which also holds off new rows that refer to them.
func LockForErasure(tx *postgres.Tx, id uuid.UUID) (*Customer, error) {
	return postgres.One[Customer](tx.Clauses(clause.Locking{Strength: "UPDATE"}).Where("id = ?", id), ErrNotFound)
}

// SoleDependents returns, locked for erasure, the dependents who have neither a login nor another guardian.
func SoleDependents(tx *postgres.Tx, guardianID uuid.UUID) ([]Customer, error) {
	const ofGuardian = "id IN (SELECT customer_id FROM guardianships WHERE guardian_id = ?)"
	// Locking first makes the second of two guardians who leave at once see that the first has gone.
	err := tx.Exec("SELECT FROM customers WHERE "+ofGuardian+" ORDER BY id FOR UPDATE", guardianID).Error
	if err != nil {
		return nil, fmt.Errorf("lock the dependents: %w", err)
	}
	return postgres.All[Customer](tx.Where(ofGuardian, guardianID).
		Where("kind = ? AND account_id IS NULL AND deleted_at IS NULL", Dependent).
		Where(`NOT EXISTS (SELECT FROM guardianships g JOIN customers other ON other.id = g.guardian_id
			WHERE g.customer_id = customers.id AND other.id <> ? AND other.deleted_at IS NULL)`, guardianID))
}

// mergeGuardianships gives the target the source's links, except those it has or that would be to itself.
func mergeGuardianships(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	move := func(side, other string) error {
		return tx.Exec(fmt.Sprintf(`
			UPDATE guardianships g SET %[1]s = ?
			WHERE %[1]s = ? AND %[2]s <> ?
				AND NOT EXISTS (SELECT FROM guardianships t WHERE t.%[1]s = ? AND t.%[2]s = g.%[2]s)`, side, other),
			target, source, target, target).Error
	}
	if err := move("guardian_id", "customer_id"); err != nil {
		return fmt.Errorf("move the dependents: %w", err)
	}
	if err := move("customer_id", "guardian_id"); err != nil {
		return fmt.Errorf("move the guardians: %w", err)
	}
	return datamap.Drop(tx, table, source, target)
}
