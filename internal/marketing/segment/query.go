package segment

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// SampleSize is how many customers a preview names.
const SampleSize = 20

// Customers returns the query for the facts f, with their records c, of those for whom the condition holds.
// PostgreSQL leaves the join out if nothing asks about c. Naming the organisation spares it asking the
// policy for that at every row.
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
	var matches int64
	err = fault.First(facts.SettleOne(tx, customerID), condition.Customers(tx).Where("f.customer_id = ?", customerID).Count(&matches).Error)
	return matches > 0, err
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
	return postgres.All[Person](tx.Table("customers").Select("id, first_name, last_name, email").Where("id = ANY (?)", postgres.Array[uuid.UUID](ids)).Order("id"))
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
	// As the system with the locations spelt out, because the staff's policy on the records would double the time.
	err = tx.AsSystem(func() error {
		condition, err := r.Compile(tx, "definition")
		if err != nil {
			return err
		}
		if outlets := postgres.Array[uuid.UUID](tx.Actor.OutletIDs); len(outlets) > 0 {
			condition = sql("("+condition.SQL+") AND (f.outlet_ids = '{}' OR f.outlet_ids && ?)", append(condition.Args, outlets)...)
		}
		p.Exact, err = facts.Settle(tx)
		if err := fault.First(err, facts.Scanning(tx), condition.Customers(tx).Count(&p.Count).Error); err != nil || p.Count == 0 {
			return err
		}
		return condition.Customers(tx).Limit(int(min(p.Count, SampleSize))).Pluck("f.customer_id", &ids).Error
	})
	if err != nil {
		return p, err
	}
	p.Sample, err = People(tx, ids)
	return p, err
}
