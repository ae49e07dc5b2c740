package jsonapi

import (
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/postgres"
)

const maxFilterValues = 200

// Filter narrows a list.
type Filter struct {
	Doc   string
	Apply func(tx *postgres.Tx, rows *gorm.DB, term Term) (*gorm.DB, error)
}

// Term is one filter parameter. In filter[starts_at][gte]=x the Path is gte and the Value x.
type Term struct {
	Path  []string
	Value string
}

// Values splits the value at commas.
func (t Term) Values() (postgres.Array[string], error) {
	values := strings.Split(t.Value, ",")
	if len(values) > maxFilterValues || len(t.Path) > 0 {
		return nil, fault.New(fault.Malformed, "This filter takes up to %d values, separated by commas, and no operator", maxFilterValues)
	}
	return values, nil
}

// AnyOf filters a column, read as text, by a list of values.
func AnyOf(column string) Filter {
	return Filter{Doc: "One value, or several separated by commas", Apply: func(_ *postgres.Tx, rows *gorm.DB, term Term) (*gorm.DB, error) {
		values, err := term.Values()
		return rows.Where(column+"::text = ANY (?)", values), err
	}}
}

var comparisons = map[string]string{"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}

// Period filters a timestamp column by comparisons.
func Period(column string) Filter {
	const doc = "Takes [gt], [gte], [lt] or [lte], and a time in RFC 3339 or a UTC day"
	return Filter{Doc: doc, Apply: func(_ *postgres.Tx, rows *gorm.DB, term Term) (*gorm.DB, error) {
		comparison := comparisons[strings.Join(term.Path, " ")]
		for _, layout := range []string{time.RFC3339, time.DateOnly} {
			// An unescaped + in a query arrives as a space.
			if moment, err := time.Parse(layout, strings.ReplaceAll(term.Value, " ", "+")); err == nil && comparison != "" {
				return rows.Where(column+" "+comparison+" ?", moment), nil
			}
		}
		return nil, fault.New(fault.Malformed, doc)
	}}
}

// ByID filters a UUID column by a list of IDs.
func ByID(column string) Filter { return byID(column, nil) }

func byID(column string, target func() *kind) Filter {
	return Filter{Doc: "One ID, or several separated by commas", Apply: func(tx *postgres.Tx, rows *gorm.DB, term Term) (*gorm.DB, error) {
		references, err := term.Values()
		if err != nil {
			return nil, err
		}
		var ids postgres.Array[uuid.UUID]
		for _, reference := range references {
			id, err := uuid.Parse(reference)
			if err != nil && target != nil && target().externalID {
				id, err = target().resolve(tx, reference)
			}
			if err != nil {
				return nil, fault.New(fault.Malformed, "%q is not a known ID", reference)
			}
			ids = append(ids, id)
		}
		return rows.Where(column+" = ANY (?)", ids), nil
	}}
}

// filter applies the filter parameters. One that the resource lacks is refused, since ignoring it
// would return rows that the caller meant to leave out.
func (k *kind) filter(tx *postgres.Tx, rows *gorm.DB, parameters url.Values) (*gorm.DB, error) {
	for parameter, values := range parameters {
		path, ok := bracketed(parameter, "filter")
		if !ok && parameter != "filter" {
			continue
		}
		filter, known := k.filters[path[0]]
		if !known {
			return nil, badParameter(parameter, "%s have no filter %q; they have: %s", k.typ, path[0], names(k.filters))
		}
		for _, value := range values {
			var err error
			if rows, err = filter.Apply(tx, rows, Term{Path: path[1:], Value: value}); fault.Has(err, fault.Malformed) || fault.Has(err, fault.Invalid) {
				return nil, badParameter(parameter, "%s: %s", parameter, fault.From(err).Message)
			} else if err != nil {
				return nil, err
			}
		}
	}
	return rows, nil
}
