package salesbook

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

// maxMatches is how many customers, or invoices with the same ending, one search follows.
const maxMatches = 200

// A finder returns the query for the IDs of further rows that a search means. It gets the orders that it has found.
type finder func(tx *postgres.Tx, text string, orderIDs postgres.Array[uuid.UUID]) *gorm.DB

// search returns the criterion that finds rows by their customer, or by the invoice of the order in a column.
func search(orderColumn string, further finder) directory.Criterion {
	const doc = "An invoice's number, its last digits or its reference; or a customer's name, address or code"
	return directory.Criterion{Doc: doc,
		Narrow: func(tx *postgres.Tx, rows *gorm.DB, c directory.Condition) (*gorm.DB, error) {
			text := strings.TrimSpace(c.Value)
			if text == "" {
				return rows, nil
			}
			orderIDs, err := ordersNamed(tx, text)
			if err != nil {
				return nil, err
			}
			customerIDs, err := customersNamed(tx, text)
			if err != nil {
				return nil, err
			}
			condition, args := "customer_id = ANY (?)", []any{customerIDs}
			if orderColumn != "" {
				condition, args = condition+" OR "+orderColumn+" = ANY (?)", append(args, orderIDs)
			}
			if further != nil {
				condition, args = condition+" OR id = ANY (array(?))", append(args, further(tx, text, orderIDs))
			}
			return rows.Where("("+condition+")", args...), nil
		}}
}

var shortNumber = regexp.MustCompile(`^(\d{4}-)?\d{1,8}$`)

func ordersNamed(tx *postgres.Tx, text string) (postgres.Array[uuid.UUID], error) {
	numbers := postgres.Array[string](invoice.NumbersIn(text))
	if shortNumber.MatchString(text) {
		const yearsBack = 10
		numbers = invoice.NumbersIn("INV-" + text)
		for year := tx.Now.Year() - yearsBack; year <= tx.Now.Year()+1; year++ {
			numbers = append(numbers, invoice.NumbersIn(fmt.Sprintf("INV-%d-%s CN-%[1]d-%[2]s", year, text))...)
		}
	}
	ids, err := postgres.Values[uuid.UUID](tx.Raw("SELECT order_id FROM invoices WHERE number = ANY (?)", numbers))
	if err != nil {
		return nil, fmt.Errorf("find the invoices: %w", err)
	}
	return ids, nil
}

func customersNamed(tx *postgres.Tx, text string) (ids postgres.Array[uuid.UUID], err error) {
	if len(invoice.NumbersIn(text)) > 0 {
		return nil, nil
	}
	found, err := directory.BestMatches(tx, nil, text, postgres.Page{Limit: maxMatches})
	if err != nil {
		return nil, err
	}
	for i := range found {
		ids = append(ids, found[i].ID)
	}
	return ids, nil
}

func paymentsWithReference(tx *postgres.Tx, text string, _ postgres.Array[uuid.UUID]) *gorm.DB {
	return tx.Raw(`
		SELECT id FROM payments WHERE provider_id = ? AND provider_id <> ''
		UNION ALL SELECT p.id FROM bank_transfers t JOIN payments p ON p.transfer_id = t.id WHERE t.reference = ?`,
		text, strings.ToUpper(strings.Join(strings.Fields(text), "")))
}

func membershipsWithInvoice(tx *postgres.Tx, _ string, orderIDs postgres.Array[uuid.UUID]) *gorm.DB {
	return tx.Raw("SELECT membership_id FROM orders WHERE id = ANY (?)", orderIDs)
}

func cardsWithCode(tx *postgres.Tx, text string, _ postgres.Array[uuid.UUID]) *gorm.DB {
	return tx.Raw("SELECT id FROM gift_cards WHERE code_hash = ?", giftcard.Hash(tx, text))
}
