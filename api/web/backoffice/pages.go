package backoffice

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/postgres"
)

const (
	pageSize  = 50
	maxOffset = 100_000
)

// Register adds the pages.
func Register(s *ui.Site) {
	serveList(s)
	serveBulk(s)
	serveEditing(s)
	serveOverview(s)
	serveFamily(s)
	serveRegistrations(s)
	serveWallet(s)
	serveEntitlements(s)
	serveOrders(s)
	serveCommunications(s)
	serveNotes(s)
	serveConsents(s)
	serveHistory(s)
	serveImports(s)
	serveDuplicates(s)
	servePrivacy(s)
	serveRoster(s)
	serveMailbox(s)
}

// offset returns how many rows the URL's parameter skips.
func offset(c *ui.Context, parameter string) int {
	n, _ := strconv.Atoi(c.Query(parameter))
	return min(max(n, 0), maxOffset)
}

// pageOf reads the page of a short list that a parameter of the URL names, and returns the link to the next.
func pageOf[R any](c *ui.Context, query *gorm.DB, parameter string) (rows []R, next string, err error) {
	skip := offset(c, parameter)
	rows, err = postgres.All[R](query.Offset(skip).Limit(pageSize + 1))
	if len(rows) > pageSize {
		rows, next = rows[:pageSize], c.Here(parameter, strconv.Itoa(skip+pageSize))
	}
	return rows, next, err
}

// newest is pageOf for a list of any length, newest first.
func newest[R any](c *ui.Context, query *gorm.DB, id func(*R) uuid.UUID) (rows []R, next string, err error) {
	if before, err := uuid.Parse(c.Query("before")); err == nil {
		query = query.Where("id < ?", before)
	}
	rows, err = postgres.All[R](query.Order("id DESC").Limit(pageSize + 1))
	if len(rows) > pageSize {
		rows, next = rows[:pageSize], c.Here("before", id(&rows[pageSize-1]).String())
	}
	return rows, next, err
}

// of returns the query for a customer's rows, newest first.
func of(tx *postgres.Tx, who *customer.Customer) *gorm.DB {
	return tx.Where("customer_id = ?", who.ID).Order("created_at DESC, id DESC")
}

type named struct {
	ID   uuid.UUID
	Name string
}

// names holds what the rows of a table are called.
type names map[uuid.UUID]string

func namesIn(query *gorm.DB) (names, error) {
	rows, err := postgres.All[named](query)
	found := names{}
	for _, row := range rows {
		found[row.ID] = row.Name
	}
	return found, err
}

// namesOf reads all names of one of the organisation's short tables.
func namesOf(tx *postgres.Tx, table string) (names, error) {
	return namesIn(tx.Table(table).Select("id, name"))
}

const fullName = "btrim(first_name || ' ' || last_name)"

func customerNames(tx *postgres.Tx, ids []uuid.UUID) (names, error) {
	return namesIn(tx.Table("customers").Select("id, coalesce(nullif("+fullName+", ''), nullif(email, ''), '–') AS name").Where("id = ANY (?)", postgres.Array[uuid.UUID](ids)))
}

// link returns the cell for a customer, who may be gone.
func (n names) link(id uuid.UUID) ui.Cell {
	if n[id] == "" {
		return ui.Text("–")
	}
	return ui.Cell{Text: n[id], URL: customerURL(id)}
}

// optionsIn returns the rows of a query with an id and a name as choices.
func optionsIn(query *gorm.DB) ([]ui.Option, error) {
	rows, err := postgres.All[named](query.Select("id, name").Order("name"))
	options := make([]ui.Option, len(rows))
	for i, row := range rows {
		options[i] = ui.Option{Value: row.ID.String(), Label: row.Name}
	}
	return options, err
}

// join puts a dot between the parts that are not empty.
func join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}

// when returns value if a condition holds, and the zero value otherwise.
func when[T any](condition bool, value T) (zero T) {
	if condition {
		return value
	}
	return zero
}

func errorOf[R any](_ R, err error) error { return err }

func wordList(c *ui.Context, values []string) []string {
	words := make([]string, len(values))
	for i, value := range values {
		words[i] = c.Word(value)
	}
	return words
}

// countsOf lists how many rows of each kind some work has touched.
func countsOf(c *ui.Context, counts map[string]int64) (facts ui.Facts) {
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		facts = append(facts, ui.Is(c.Word(kind), when(counts[kind] > 0, c.Number(counts[kind]))))
	}
	return facts
}
