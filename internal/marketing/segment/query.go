package segment

import (
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// SampleSize is how many customers a preview names.
const SampleSize = 20

// Customers returns the query for the facts f, with their records c, of those for whom the condition holds.
// PostgreSQL leaves the join out if nothing asks about c. The query names the organisation, so that PostgreSQL need
// not evaluate the policy's function for every row.
func (c Condition) Customers(tx *postgres.Tx) *gorm.DB {
	return tx.Table("customer_facts f").Joins("LEFT JOIN customers c ON c.org_id = f.org_id AND c.id = f.customer_id").
		Where("f.org_id = ? AND f.listed", tx.Actor.OrgID).Where("("+c.SQL+")", c.Args...)
}

// Holds reports whether the rule holds for a customer now.
func (r Rule) Holds(tx *postgres.Tx, customerID uuid.UUID) (bool, error) {
	condition, err := r.Compile(tx, "rule")
	if err != nil {
		return false, err
	}
	if err := facts.SettleOne(tx, customerID); err != nil {
		return false, fmt.Errorf("settle the facts: %w", err)
	}
	matches, err := postgres.Count(condition.Customers(tx).Where("f.customer_id = ?", customerID))
	if err != nil {
		return false, fmt.Errorf("evaluate the rule: %w", err)
	}
	return matches > 0, nil
}

// Person is a customer in a preview.
type Person struct {
	ID        uuid.UUID `json:"id"`
	FirstName string    `json:"given_name"`
	LastName  string    `json:"family_name"`
	Email     string    `json:"email"`
}

// People returns those of some customers whom the actor may see.
func People(tx *postgres.Tx, ids []uuid.UUID) ([]Person, error) {
	return postgres.All[Person](tx.Raw(
		"SELECT id, first_name, last_name, email FROM customers WHERE id = ANY (?) ORDER BY id",
		postgres.Array[uuid.UUID](ids)))
}

// Preview is whom a rule selects at this moment.
type Preview struct {
	Count  int64    `json:"count"`
	Sample []Person `json:"sample"`
	Exact  bool     `json:"exact" doc:"False while the history of a large import is still being summed up"`
}

// Preview counts and samples the customers whom the rule selects, among those that the actor may see.
func (r Rule) Preview(tx *postgres.Tx) (p Preview, err error) {
	var ids []uuid.UUID
	// It runs as the system and filters by outlet itself, because the policy for staff would double the time.
	err = tx.AsSystem(func() error {
		condition, err := r.Compile(tx, "definition")
		if err != nil {
			return err
		}
		if outlets := postgres.Array[uuid.UUID](tx.Actor.OutletIDs); len(outlets) > 0 {
			const inOutlets = "(f.outlet_ids = '{}' OR f.outlet_ids && ?)"
			condition = sql("("+condition.SQL+") AND "+inOutlets, append(condition.Args, outlets)...)
		}
		p.Exact, err = facts.Settle(tx)
		if err != nil {
			return fmt.Errorf("settle the facts: %w", err)
		}
		if err := facts.Scanning(tx); err != nil {
			return fmt.Errorf("prepare the scan: %w", err)
		}
		p.Count, err = postgres.Count(condition.Customers(tx))
		if err != nil {
			return fmt.Errorf("count the customers: %w", err)
		}
		if p.Count == 0 {
			return nil
		}
		sample := condition.Customers(tx).Select("f.customer_id").Limit(int(min(p.Count, SampleSize)))
		ids, err = postgres.Values[uuid.UUID](sample)
		return err
	})
	if err != nil {
		return p, err
	}
	p.Sample, err = People(tx, ids)
	return p, err
}
