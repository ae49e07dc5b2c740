package checkout

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
)

// Cancellation asks for a membership to end.
type Cancellation struct {
	Immediately bool `json:"immediately,omitempty" doc:"Instead of at the end of a period"`
	WaiveTerms  bool `json:"waive_terms,omitempty" doc:"With the period that was billed, whatever the minimum term and the notice period"`
}

// CancelMembership ends a membership with the first period that its terms allow. One that has not begun ends at once,
// and so does one that is suspended and owes no further period.
func (s *Service) CancelMembership(tx *postgres.Tx, id uuid.UUID, c Cancellation) error {
	return s.onMembership(tx, id, func(m *membership.Membership, today date.Date) error {
		if c.WaiveTerms {
			m.LimitRenewals(0)
		}
		m.GiveNotice(today)
		if c.Immediately || m.PeriodDays == 0 || m.Status == membership.Suspended && !m.AutoRenew {
			return s.endMembership(tx, m, membership.Requested)
		}
		return membership.Save(tx, m, "cancellation_planned")
	})
}

// KeepMembership takes back an ending that is planned.
func (s *Service) KeepMembership(tx *postgres.Tx, id uuid.UUID) error {
	return s.UpdateMembership(tx, id, MembershipChanges{AutoRenew: patch.To(true), RenewalsLeft: patch.To[*int](nil)})
}

// checkTermsAllow refuses a change of plan that would undo what a member is bound to, or stretch their notice.
func checkTermsAllow(m *membership.Membership, plan *product.Product, byCustomer bool) error {
	sameInterval := plan.Interval == m.Interval
	if m.RenewalsLeft != nil && !sameInterval {
		return fault.New(fault.Conflict,
			"This membership is ending. Take that back before changing to another interval")
	}
	bound := m.PeriodsOwed > 0 && m.PeriodDays > 0 && !m.InTrial() || m.RenewalsLeft != nil && m.NoticeDays > 0
	if byCustomer && bound && (!sameInterval || plan.Price < m.Price) {
		return fault.New(fault.Conflict,
			"Within its minimum term or notice period, a membership can change only to a plan that costs no less")
	}
	return nil
}
