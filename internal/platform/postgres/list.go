package postgres

import (
	"github.com/google/uuid"
	"gorm.io/gorm"
)

// A List is some rows of one table, in their order. A subject declares the lists that pages show, so that pages
// hold no queries.
type List[R any] func(*Tx) *gorm.DB

// Ordered returns the list of all rows, in an SQL order.
func Ordered[R any](order string) List[R] {
	return func(tx *Tx) *gorm.DB { return tx.Model(new(R)).Order(order) }
}

// Where returns the part of the list that meets an SQL condition.
func (l List[R]) Where(condition string, args ...any) List[R] {
	return func(tx *Tx) *gorm.DB { return l(tx).Where(condition, args...) }
}

// All returns a list that is known to be short.
func (l List[R]) All(tx *Tx) ([]R, error) { return All[R](l(tx)) }

// First returns at most limit rows.
func (l List[R]) First(tx *Tx, limit int) ([]R, error) { return All[R](l(tx).Limit(limit)) }

// Page returns a part of the list.
func (l List[R]) Page(tx *Tx, page Page) ([]R, error) {
	return All[R](l(tx).Offset(page.Skip).Limit(page.Limit))
}

// Before returns the newest rows that are older than an ID, which may be uuid.Nil. It is for a list that has no
// order of its own, and stays fast however far back it goes.
func (l List[R]) Before(tx *Tx, id uuid.UUID, limit int) ([]R, error) {
	query := l(tx)
	if id != uuid.Nil {
		query = query.Where("id < ?", id)
	}
	return All[R](query.Order("id DESC").Limit(limit))
}

// One returns the row with an ID, or missing if the list does not have it.
func (l List[R]) One(tx *Tx, id uuid.UUID, missing error) (*R, error) {
	return One[R](l(tx).Where("id = ?", id), missing)
}

// Count returns how many rows the list has.
func (l List[R]) Count(tx *Tx) (int64, error) { return Count(l(tx)) }

// Named is what a row is called.
type Named struct {
	ID   uuid.UUID
	Name string
}

// Names returns the names in a list whose rows have one.
func (l List[R]) Names(tx *Tx) ([]Named, error) { return All[Named](l(tx).Select("id, name")) }
