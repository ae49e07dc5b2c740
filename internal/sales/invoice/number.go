package invoice

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/qrbill"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const numbersPerYear = 100_000_000

func numberOf(kind Kind, serial int64) string {
	return fmt.Sprintf("%s-%d-%06d", prefixes[kind], serial/numbersPerYear, serial%numbersPerYear)
}

var (
	numberPattern    = regexp.MustCompile(`(?i)\b(INV|CN)[- ]?(\d{4})[- ]?(\d{1,8})\b`)
	referencePattern = regexp.MustCompile(`RF\d{14}|\d{27}`)
)

// NumberOfReference returns the number of the invoice whose QR-bill would have a reference, or nothing.
func NumberOfReference(reference string) string {
	serial, ok := qrbill.SerialOf(reference)
	if !ok {
		return ""
	}
	return numberOf(Bill, serial)
}

// NumbersIn returns the numbers of the documents that a text names, by number or by reference, however it is spaced.
func NumbersIn(text string) (numbers []string) {
	for _, parts := range numberPattern.FindAllStringSubmatch(text, -1) {
		serial, _ := strconv.ParseInt(fmt.Sprintf("%s%08s", parts[2], parts[3]), 10, 64) // twelve digits fit
		kind := Bill
		if strings.EqualFold(parts[1], prefixes[CreditNote]) {
			kind = CreditNote
		}
		numbers = append(numbers, numberOf(kind, serial))
	}
	for _, reference := range referencePattern.FindAllString(strings.ToUpper(strings.Join(strings.Fields(text), "")),
		-1) {
		if number := NumberOfReference(reference); number != "" {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// ByNumber returns the invoice, never the credit note, that has a number.
func ByNumber(tx *postgres.Tx, number string) (*Invoice, error) {
	return postgres.One[Invoice](tx.Where("number = ? AND kind = 'invoice'", number), ErrNotFound)
}

// NumbersOf returns the numbers of some orders' invoices.
func NumbersOf(tx *postgres.Tx, orderIDs []uuid.UUID) (map[uuid.UUID]string, error) {
	found, err := postgres.All[Invoice](tx.Select("order_id, number").
		Where("order_id = ANY (?) AND kind = 'invoice'", postgres.Array[uuid.UUID](orderIDs)))
	if err != nil {
		return nil, err
	}
	numbers := map[uuid.UUID]string{}
	for i := range found {
		numbers[found[i].OrderID] = found[i].Number
	}
	return numbers, nil
}
