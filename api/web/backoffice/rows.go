package backoffice

import (
	"maps"
	"slices"
	"strconv"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	pageSize  = 50
	maxOffset = 100_000
)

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

const fullName = "btrim(first_name || ' ' || last_name)"

// people holds what some customers are called.
type people ui.Names

func customerNames(tx *postgres.Tx, ids []uuid.UUID) (people, error) {
	names, err := ui.NamesIn(tx.Table("customers").Select("id, coalesce(nullif("+fullName+", ''), nullif(email, ''), '–') AS name").Where("id = ANY (?)", postgres.Array[uuid.UUID](ids)))
	return people(names), err
}

// link returns the cell for a customer, who may be gone.
func (p people) link(id uuid.UUID) ui.Cell {
	if p[id] == "" {
		return ui.Text("–")
	}
	return ui.Cell{Text: p[id], URL: customerURL(id)}
}

func wordList(c *ui.Context, values []string) []string {
	words := make([]string, len(values))
	for i, value := range values {
		words[i] = c.Word(value)
	}
	return words
}

// countsOf lists how many rows of each kind some work has touched. Kith's own bookkeeping has no name, and is left out.
func countsOf(c *ui.Context, counts map[string]int64) (facts ui.Facts) {
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		facts = append(facts, ui.Is(c.Word(kind), ui.When(counts[kind] > 0 && ui.Translated(ui.Phrase(kind)), c.Number(counts[kind]))))
	}
	return facts
}
