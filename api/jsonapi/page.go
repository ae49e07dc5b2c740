package jsonapi

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	pageSize  = "page[size]"
	pageAfter = "page[after]"
	pageTotal = "page[total]"

	defaultPageSize = 50
	maxPageSize     = 200
	maxSortKeys     = 4
)

// Sort is an SQL expression that is never NULL, and its SQL type.
type Sort struct{ Expression, Type string }

type sortKey struct {
	Sort
	descending bool
}

func (k sortKey) order() string {
	if k.descending {
		return k.Expression + " DESC"
	}
	return k.Expression
}

// beyond begins the comparison that holds for the rows that come later.
func (k sortKey) beyond() string {
	if k.descending {
		return k.Expression + " <"
	}
	return k.Expression + " >"
}

// A positionedRow is a row's ID, with its sort values as text.
type positionedRow struct {
	ID       uuid.UUID
	Position postgres.Array[string]
}

type page struct {
	ids  []uuid.UUID
	next string
	meta *Meta
}

// page selects one page of IDs. A cursor holds the sort values of the last row, encrypted, so a page
// costs the same wherever it lies, and rows that come or go shift nothing.
func (k *kind) page(tx *postgres.Tx, request url.URL, rows *gorm.DB, whole bool) (p page, err error) {
	parameters := request.Query()
	size, err := readPageParameters(parameters)
	if err != nil {
		return p, err
	}
	sort := cmp.Or(parameters.Get("sort"), k.defaultSort, "created_at")
	keys, err := k.sortKeys(sort)
	if err != nil {
		return p, err
	}
	ranking := k.ranking(parameters)
	rows, err = k.filter(tx, rows, parameters, ranking)
	if err != nil {
		return p, err
	}
	if ranking != "" {
		sort, keys = ranking, []sortKey{{Sort: Sort{"rank", "integer"}}, {Sort: Sort{"id", "uuid"}}}
		rows, err = k.rank(tx, rows, parameters, ranking, whole, size)
		if err != nil {
			return p, err
		}
	}
	rows = rows.Session(&gorm.Session{})
	if parameters.Get(pageTotal) == "true" {
		total, err := postgres.Count(rows)
		if err != nil {
			return p, fmt.Errorf("count the rows: %w", err)
		}
		p.meta = &Meta{Total: total}
	}

	purpose := "cursor " + k.typ + " " + sort
	if cursor := parameters.Get(pageAfter); cursor != "" {
		var last []string
		if !tx.Keys.Unpack(purpose, cursor, &last) || len(last) != len(keys) {
			return p, badParameter(pageAfter, "%s must come from links.next of this list, in this order", pageAfter)
		}
		rows = after(rows, keys, last)
	}
	found, err := readPositions(rows, keys, size+1)
	if err != nil {
		return p, fmt.Errorf("select the page: %w", err)
	}
	for _, row := range found[:min(size, len(found))] {
		p.ids = append(p.ids, row.ID)
	}
	if len(found) <= size {
		return p, nil
	}
	cursor, err := tx.Keys.Pack(purpose, found[size-1].Position)
	if err != nil {
		return p, fmt.Errorf("pack the cursor: %w", err)
	}
	parameters.Set(pageAfter, cursor)
	p.next = k.api.App.Config.BaseURL + request.EscapedPath() + "?" + parameters.Encode()
	return p, nil
}

func readPositions(rows *gorm.DB, keys []sortKey, limit int) ([]positionedRow, error) {
	var texts []string
	for _, key := range keys {
		texts = append(texts, "("+key.Expression+")::text")
		rows = rows.Order(key.order())
	}
	columns := "id, ARRAY[" + strings.Join(texts, ", ") + "] AS position"
	return postgres.All[positionedRow](rows.Select(columns).Limit(limit))
}

func readPageParameters(parameters url.Values) (size int, err error) {
	const pageLimit = "page[limit]" // what some clients call the size
	for parameter := range parameters {
		if strings.HasPrefix(parameter, "page") &&
			!slices.Contains([]string{pageSize, pageLimit, pageAfter, pageTotal}, parameter) {
			return 0, badParameter(parameter, "Pages take %s and %s: follow links.next", pageSize, pageAfter)
		}
	}
	size, err = strconv.Atoi(cmp.Or(parameters.Get(pageSize), parameters.Get(pageLimit), strconv.Itoa(defaultPageSize)))
	if err != nil || size < 1 || size > maxPageSize {
		return 0, badParameter(pageSize, "%s must be 1 to %d", pageSize, maxPageSize)
	}
	return size, nil
}

// sortKeys reads the sort parameter, and ends the order with the ID so that it is total.
func (k *kind) sortKeys(sort string) ([]sortKey, error) {
	var keys []sortKey
	for field := range strings.SplitSeq(sort, ",") {
		name, descending := strings.CutPrefix(field, "-")
		by, known := k.sorts[name]
		if !known || len(keys) == maxSortKeys {
			return nil, badParameter("sort", "%s sort by up to %d of: %s", k.typ, maxSortKeys, names(k.sorts))
		}
		keys = append(keys, sortKey{by, descending})
	}
	if last := keys[len(keys)-1]; last.Expression != "id" {
		keys = append(keys, sortKey{Sort{"id", "uuid"}, last.descending})
	}
	return keys, nil
}

// after keeps the rows that sort behind the given values: a >= x AND (a > x OR b >= y AND (b > y OR …)).
// In that form an index on the first key serves every mix of directions.
func after(rows *gorm.DB, keys []sortKey, last []string) *gorm.DB {
	var (
		condition strings.Builder
		args      []any
	)
	for i, key := range keys {
		beyond := key.beyond()
		value := " CAST(CAST(? AS text) AS " + key.Type + ")"
		if i == len(keys)-1 {
			condition.WriteString(beyond + value + strings.Repeat(")", i))
			args = append(args, last[i])
			break
		}
		condition.WriteString(beyond + "=" + value + " AND (" + beyond + value + " OR ")
		args = append(args, last[i], last[i])
	}
	return rows.Where("("+condition.String()+")", args...)
}
