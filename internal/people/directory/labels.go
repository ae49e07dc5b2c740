package directory

import (
	"encoding/json"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// few is the most customers that are fetched by their IDs. If more have a value, reading the list in order
// fills a page quickly enough.
const few = 5000

// A label is a city, a tag or the value of a custom field. One index holds them all.
type label struct {
	name string
	// every says that a customer needs all of the values, and not just one.
	every bool
}

// shortcut speeds up a query that has a condition on the values, if few customers have them. It leaves the
// result as it is.
func shortcut[V any](tx *postgres.Tx, rows *gorm.DB, l label, values V) (*gorm.DB, error) {
	wanted, err := json.Marshal(values)
	if err != nil {
		return nil, err
	}
	query := tx.Raw("SELECT few_customers(?, ?::text::jsonb, ?, ?)", l.name, string(wanted), l.every, few)
	ids, err := postgres.Value[[]uuid.UUID](query)
	if err != nil {
		return nil, err
	}
	if ids == nil {
		return rows, nil
	}
	return rows.Where("id = ANY (?)", postgres.Array[uuid.UUID](ids)), nil
}

func byCity(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	cities, err := c.Values()
	if err != nil {
		return nil, err
	}
	rows = rows.Where("fold(city) = ANY (array(SELECT fold(unnest(?::text[]))))", cities)
	return shortcut(tx, rows, label{name: "city"}, cities)
}

func byTags(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	const has, wanted = "array(SELECT fold(unnest(tags)))", "array(SELECT fold(unnest(?::text[])))"
	tags, err := Condition{Value: c.Value}.Values()
	if err != nil {
		return nil, err
	}
	switch strings.Join(c.Path, " ") {
	case "":
		return shortcut(tx, rows.Where("tags <> '{}' AND "+has+" && "+wanted, tags), label{name: "tag"}, tags)
	case "all":
		rows = rows.Where("tags <> '{}' AND "+has+" @> "+wanted, tags)
		return shortcut(tx, rows, label{name: "tag", every: true}, tags)
	case "none":
		return rows.Where("(tags = '{}' OR NOT "+has+" && "+wanted+")", tags), nil
	default:
		return nil, refuse("This filter takes [all], [none] or no operator")
	}
}
