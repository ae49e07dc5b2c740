package directory

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Matching lists the customers who match a filter, in no order. The list belongs to the transaction.
func Matching(tx *postgres.Tx, filter Filter) (postgres.List[customer.Customer], error) {
	rows, err := Select(tx, filter)
	if err != nil {
		return nil, err
	}
	return func(*postgres.Tx) *gorm.DB { return rows.Session(&gorm.Session{}) }, nil
}

// maxQuickSearch is how far into its matches a search may stop early.
const maxQuickSearch = 200

// BestMatches returns a page of the customers who match a filter and a search, the best match first.
func BestMatches(tx *postgres.Tx, filter Filter, search string, page postgres.Page) ([]customer.Customer, error) {
	rows, err := Select(tx, filter)
	if err != nil {
		return nil, err
	}
	first := page.Skip + page.Limit
	if len(filter) > 0 || first > maxQuickSearch {
		first = All
	}
	rows, err = Ranked(tx, rows, search, first)
	if err != nil {
		return nil, err
	}
	rows = rows.Select("customers.*").Order("rank, id").Offset(page.Skip).Limit(page.Limit)
	return postgres.All[customer.Customer](rows)
}

// TimelineOf lists a customer's history, newest first. A subject, if there is one, narrows it.
func TimelineOf(customerID uuid.UUID, subject string) postgres.List[TimelineEntry] {
	list := customer.Rows[TimelineEntry](customerID)
	if subject == "" {
		return list
	}
	return list.Where("subject = ? OR action = ANY (?)", subject, postgres.Array[string](audit.Actions(subject)))
}
