package membership

import (
	"slices"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// InDunning lists the memberships whose payment has failed, of the customers whom the actor sees. The longest come
// first.
var InDunning = postgres.Ordered[Membership]("dunning ->> 'since', id").
	Where("status IN (?, ?) AND EXISTS (SELECT FROM customers c WHERE c.id = customer_id)", PastDue, Suspended)

// ComingPauses returns the pauses that are under way or still ahead.
func (m *Membership) ComingPauses(today date.Date) []Pause {
	return slices.DeleteFunc(slices.Clone(m.Pauses), func(p Pause) bool {
		return p.ResumesOn != "" && p.ResumesOn <= today
	})
}

// PossiblePayers lists the member's guardians, and whoever else pays now.
func PossiblePayers(m *Membership) postgres.List[customer.Customer] {
	return postgres.Ordered[customer.Customer]("id").
		Where("id = ? OR id IN (SELECT guardian_id FROM guardianships WHERE customer_id = ?)", m.PayerID, m.CustomerID)
}

// HasOwnPause reports whether a pause that the member asked for is under way or still ahead.
func (m *Membership) HasOwnPause(today date.Date) bool {
	return slices.ContainsFunc(m.ComingPauses(today), func(p Pause) bool { return !p.Closure })
}
