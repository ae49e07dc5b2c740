package directory

import (
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// These criteria read the facts as they were last settled, which is at most a minute ago.

func byRisk(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	yes, err := c.yes()
	if err != nil {
		return nil, err
	}
	const score = "(SELECT " + facts.ChurnSQL + " FROM customer_facts f WHERE f.customer_id = customers.id)"
	return rows.Where("coalesce("+score+" >= ?, false) = ?", tx.Now, facts.AtRisk, yes), nil
}

func bySpend(_ *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	comparison := comparisons[strings.Join(c.Path, " ")]
	amount, err := strconv.ParseInt(c.Value, 10, 64)
	if comparison == "" || err != nil {
		return nil, refuse("This filter takes [gt], [gte], [lt] or [lte], and an amount in minor units")
	}
	const spend = "coalesce((SELECT spend FROM customer_facts f WHERE f.customer_id = customers.id), 0)"
	return rows.Where(spend+" "+comparison+" ?", amount), nil
}
