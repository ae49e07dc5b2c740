// Package salesbook finds orders, invoices, payments, memberships, passes and gift cards across customers, for pages,
// the API and exports alike.
package salesbook

import (
	"fmt"
	"strconv"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// A Book is one list of what was sold, across customers.
type Book[R any] struct {
	Criteria directory.Criteria
}

// Select returns the query for the rows that match a filter.
func (b Book[R]) Select(tx *postgres.Tx, filter directory.Filter) (*gorm.DB, error) {
	return b.Criteria.Apply(tx, tx.Model(new(R)), filter)
}

// Matching is Select as a list without an order.
func (b Book[R]) Matching(tx *postgres.Tx, filter directory.Filter) (postgres.List[R], error) {
	rows, err := b.Select(tx, filter)
	if err != nil {
		return nil, err
	}
	return func(*postgres.Tx) *gorm.DB { return rows.Session(&gorm.Session{}) }, nil
}

var (
	byStatus  = directory.AnyOf("status = ANY (?)")
	byProduct = directory.ByID("product_id = ANY (?)")
	byTime    = directory.ByPeriod("created_at")
)

// The books.
var (
	Orders = Book[order.Order]{directory.Criteria{
		"search": search("id", nil), "status": byStatus, "product": byProduct, "created_at": byTime,
		"overdue_days": {Doc: "Open for at least so many days since it was due", Narrow: byAge},
	}}
	Invoices = Book[invoice.Invoice]{directory.Criteria{
		"search": search("order_id", nil), "kind": directory.AnyOf("kind = ANY (?)"), "created_at": byTime,
		"status": directory.AnyOf("kind = 'invoice' AND order_id IN (SELECT id FROM orders WHERE status = ANY (?))"),
	}}
	Payments = Book[payment.Payment]{directory.Criteria{
		"search": search("order_id", paymentsWithReference), "status": byStatus, "created_at": byTime,
		"method": directory.AnyOf("method = ANY (?)"), "completed_at": directory.ByPeriod("completed_at"),
	}}
	Memberships = Book[membership.Membership]{directory.Criteria{
		"search": search("", membershipsWithInvoice), "status": byStatus, "product": byProduct, "created_at": byTime,
	}}
	Passes = Book[pass.Pass]{directory.Criteria{
		"search": search("order_id", nil), "status": byStatus, "product": byProduct, "created_at": byTime,
	}}
	GiftCards = Book[giftcard.Card]{directory.Criteria{
		"search": search("order_id", cardsWithCode), "status": byStatus, "created_at": byTime,
	}}
)

func byAge(tx *postgres.Tx, rows *gorm.DB, c directory.Condition) (*gorm.DB, error) {
	days, err := strconv.Atoi(c.Value)
	if err != nil || days < 0 || days > product.MaxDays {
		return nil, fault.New(fault.Invalid, "This filter takes a number of days")
	}
	age, err := ageSQL(tx)
	if err != nil {
		return nil, err
	}
	return rows.Where("status = 'open' AND ? >= ?", age, days), nil
}

// ageSQL is order.Order.DaysOverdue, but negative for what is not due yet.
func ageSQL(tx *postgres.Tx) (clause.Expr, error) {
	o, err := org.Current(tx)
	if err != nil {
		return clause.Expr{}, fmt.Errorf("read the organisation: %w", err)
	}
	return gorm.Expr("(?::date - coalesce(due_on, (created_at AT TIME ZONE ?)::date))", o.Day(tx.Now), o.Timezone), nil
}

// OldestFirst orders open items by their age.
func OldestFirst(orders postgres.List[order.Order]) postgres.List[order.Order] {
	return func(tx *postgres.Tx) *gorm.DB { return orders(tx).Order("coalesce(due_on, created_at::date), id") }
}

// Ageing is what is owed on open orders, by how long it has been due.
type Ageing struct{ NotDue, UpTo30, UpTo60, Older int64 }

// AgeingOf sums up some orders.
func AgeingOf(tx *postgres.Tx, orders postgres.List[order.Order]) (*Ageing, error) {
	age, err := ageSQL(tx)
	if err != nil {
		return nil, err
	}
	return postgres.One[Ageing](tx.Raw(`
		SELECT coalesce(sum(due) FILTER (WHERE age <= 0), 0)::bigint AS not_due,
			coalesce(sum(due) FILTER (WHERE age BETWEEN 1 AND 30), 0)::bigint AS up_to30,
			coalesce(sum(due) FILTER (WHERE age BETWEEN 31 AND 60), 0)::bigint AS up_to60,
			coalesce(sum(due) FILTER (WHERE age > 60), 0)::bigint AS older
		FROM (?) open`, orders(tx).Where("status = 'open'").Select("total - paid AS due, ? AS age", age)),
		postgres.ErrNoRow)
}

// Names returns what some customers are called. It lacks those who are erased, or whom the actor may not see.
func Names(tx *postgres.Tx, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	people, err := postgres.All[customer.Customer](
		tx.Where("id = ANY (?) AND deleted_at IS NULL", postgres.Array[uuid.UUID](ids)))
	if err != nil {
		return nil, fmt.Errorf("read the customers: %w", err)
	}
	names := map[uuid.UUID]string{}
	for i := range people {
		names[people[i].ID] = people[i].DisplayName()
	}
	return names, nil
}
