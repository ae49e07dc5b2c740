package jsonapi

import (
	"net/url"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const maxFilterValues = 200

// Filter narrows a list.
type Filter struct {
	Doc   string
	Apply func(tx *postgres.Tx, rows *gorm.DB, term Term) (*gorm.DB, error)
	// Rank, if there is one, replaces Apply when no sort is asked for. It adds the integer column rank, by
	// which the list is then sorted. It may stop after first rows, unless first is directory.All.
	Rank func(tx *postgres.Tx, rows *gorm.DB, value string, first int) (*gorm.DB, error)
}

// Criteria returns the filters that a subject of internal/ defines for all its lists.
func Criteria(criteria directory.Criteria) map[string]Filter {
	filters := map[string]Filter{}
	for name, criterion := range criteria {
		filters[name] = filterOf(criterion)
	}
	return filters
}

func filterOf(criterion directory.Criterion) Filter {
	return Filter{Doc: criterion.Doc, Apply: func(tx *postgres.Tx, rows *gorm.DB, term Term) (*gorm.DB, error) {
		return criterion.Narrow(tx, rows, directory.Condition{Path: term.Path, Value: term.Value})
	}}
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
		return nil, fault.New(fault.Malformed,
			"This filter takes up to %d values, separated by commas, and no operator", maxFilterValues)
	}
	return values, nil
}

// AnyOf filters a column, read as text, by a list of values.
func AnyOf(column string) Filter {
	return Filter{Doc: "One value, or several separated by commas",
		Apply: func(_ *postgres.Tx, rows *gorm.DB, term Term) (*gorm.DB, error) {
			values, err := term.Values()
			if err != nil {
				return nil, err
			}
			return rows.Where(column+"::text = ANY (?)", values), nil
		}}
}

// Period filters a timestamp column by comparisons.
func Period(column string) Filter { return filterOf(directory.ByPeriod(column)) }

// ByID filters a UUID column by a list of IDs.
func ByID(column string) Filter { return byID(column, nil) }

func byID(column string, target func() *kind) Filter {
	return Filter{Doc: "One ID, or several separated by commas",
		Apply: func(tx *postgres.Tx, rows *gorm.DB, term Term) (*gorm.DB, error) {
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
func (k *kind) filter(tx *postgres.Tx, rows *gorm.DB, parameters url.Values, except string) (*gorm.DB, error) {
	for parameter, values := range parameters {
		path, ok := bracketed(parameter, "filter")
		if !ok && parameter != "filter" || parameter == except {
			continue
		}
		filter, known := k.filters[path[0]]
		if !known {
			return nil, badParameter(parameter, "%s have no filter %q; they have: %s", k.typ, path[0], names(k.filters))
		}
		for _, value := range values {
			var err error
			rows, err = filter.Apply(tx, rows, Term{Path: path[1:], Value: value})
			if err != nil {
				return nil, onParameter(parameter, err)
			}
		}
	}
	return rows, nil
}

func onParameter(parameter string, err error) error {
	if fault.Has(err, fault.Malformed) || fault.Has(err, fault.Invalid) {
		return badParameter(parameter, "%s: %s", parameter, fault.From(err).Message)
	}
	return err
}

// ranking returns the filter parameter that orders the list, if there is one.
func (k *kind) ranking(parameters url.Values) string {
	for name, filter := range k.filters {
		if parameter := "filter[" + name + "]"; filter.Rank != nil && len(parameters[parameter]) == 1 &&
			parameters.Get("sort") == "" {
			return parameter
		}
	}
	return ""
}

// rank applies the ranking filter. Only the first page of a whole table, narrowed by nothing else and
// not counted, can do without the complete result.
func (k *kind) rank(
	tx *postgres.Tx, rows *gorm.DB, parameters url.Values, ranking string, whole bool, size int,
) (*gorm.DB, error) {
	complete := !whole || parameters.Has(pageAfter) || parameters.Has(pageTotal)
	for parameter := range parameters {
		complete = complete || strings.HasPrefix(parameter, "filter") && parameter != ranking
	}
	first := size + 1
	if complete {
		first = directory.All
	}
	path, _ := bracketed(ranking, "filter")
	rows, err := k.filters[path[0]].Rank(tx, rows, parameters.Get(ranking), first)
	return rows, onParameter(ranking, err)
}
