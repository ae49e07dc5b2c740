package directory

import (
	"regexp"
	"strings"
	"unicode"

	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	maxQuery = 254
	maxWords = 10
)

var (
	phoneLike = regexp.MustCompile(`^[+(]*\d[\d ()./-]{2,}$`)
	notDigits = regexp.MustCompile(`\(0\)|\D`)
)

// All asks Ranked for every match.
const All = 0

// Ranked narrows customers to those who match a search, and adds the column rank, lowest for the best.
// It has only the first so many of them, up to 250, which is what keeps the first page of a common name
// fast. Later pages and other conditions on the same query need All.
func Ranked(tx *postgres.Tx, rows *gorm.DB, search string, first int) (*gorm.DB, error) {
	found, args, err := matches(tx, search, first)
	if err != nil {
		return nil, err
	}
	if found == "" {
		return rows.Joins("CROSS JOIN (SELECT 0 AS rank) found"), nil
	}
	return rows.Joins("JOIN "+found+" ON found_id = id", args...), nil
}

func bySearch(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	found, args, err := matches(tx, c.Value, All)
	if err != nil {
		return nil, err
	}
	if found == "" {
		return rows, nil
	}
	return rows.Where("id IN (SELECT found_id FROM "+found+")", args...), nil
}

// matches returns the SQL that finds what was typed, or none if that is blank.
func matches(tx *postgres.Tx, search string, first int) (sql string, args []any, err error) {
	query, err := text.Line("search",
		maxQuery)(strings.Join(strings.Fields(contact.WithoutDirectionMarks(search)), " "))
	if err != nil || query == "" {
		return "", nil, err
	}
	words := strings.FieldsFunc(query, func(r rune) bool { return unicode.IsSpace(r) || r == ',' })
	email, _ := contact.ParseEmail(query)
	email = contact.Canonical(email)
	var phone string
	if phoneLike.MatchString(query) {
		phone, err = readPhone(tx, search)
		if err != nil {
			return "", nil, err
		}
		// Numbers are stored with their country code and without the zeros that are dialled first.
		if digits := strings.TrimLeft(notDigits.ReplaceAllString(query, ""), "0"); len(digits) >= 2 {
			words = []string{digits}
		}
	}
	if len(words) == 0 {
		words = []string{query}
	}
	if len(words) > maxWords {
		return "", nil, refuse("A search may have at most %d words", maxWords)
	}
	args = []any{query, postgres.Array[string](words), email, phone, first}
	return "search_customers(?, ?, ?, ?, nullif(?, 0))", args, nil
}
