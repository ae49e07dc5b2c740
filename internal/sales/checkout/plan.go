package checkout

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// KeepPlan takes back a change of plan that is planned for the next renewal.
func (s *Service) KeepPlan(tx *postgres.Tx, id uuid.UUID) error {
	return s.onMembership(tx, id, func(m *membership.Membership, _ date.Date) error { return dropPlanChange(tx, m) })
}

func dropPlanChange(tx *postgres.Tx, m *membership.Membership) error {
	if m.NextProductID == nil {
		return fault.New(fault.Conflict, "No change of plan is planned")
	}
	m.NextProductID, m.NextPrice = nil, nil
	return membership.Save(tx, m, "plan_change_dropped")
}

// PlanChange asks for another plan.
type PlanChange struct {
	ProductID       uuid.UUID                 `json:"product_id"`
	AtRenewal       bool                      `json:"at_renewal,omitempty" doc:"Instead of today, with proration"`
	Price           *int64                    `json:"price,omitempty" doc:"The member's own price for the new plan. Only staff can give one"`
	DeliveryAddress *customer.DeliveryChanges `json:"delivery_address,omitempty"`
}

// ChangePlan upgrades or downgrades a membership. The unused days of the old plan are set against the
// new one's, at the price that was paid for them. A difference in the payer's favour goes to their wallet.
func (s *Service) ChangePlan(tx *postgres.Tx, id uuid.UUID, change PlanChange) error {
	byCustomer := tx.Actor.Role == actor.Customer
	if change.Price != nil && byCustomer {
		return fault.New(fault.Forbidden, "Only staff can set a price")
	}
	if _, err := parsePrice(*cmp.Or(change.Price, new(int64))); err != nil {
		return err
	}
	return s.onMembership(tx, id, func(m *membership.Membership, today date.Date) error {
		if change.ProductID == m.ProductID && m.NextProductID != nil {
			return dropPlanChange(tx, m)
		}
		if byCustomer && m.PayerID != nil && *m.PayerID != tx.Actor.ID {
			return fault.New(fault.Forbidden, "Someone else pays for this membership. Please ask the front desk.")
		}
		plan, err := product.OnSale(tx, change.ProductID, product.Membership)
		if err != nil {
			return err
		}
		if err := checkPlanIsNew(tx, *m.CustomerID, plan, change.DeliveryAddress); err != nil {
			return err
		}
		if err := checkTermsAllow(m, plan, byCustomer); err != nil {
			return err
		}
		if change.AtRenewal {
			m.NextProductID, m.NextPrice = &plan.ID, change.Price
			return membership.Save(tx, m, "plan_change_planned")
		}
		open, err := order.OfMembership(tx, id, order.Open)
		if err != nil {
			return fmt.Errorf("list the open orders: %w", err)
		}
		if len(open) > 0 || m.Status != membership.Active || m.PeriodDays < today.DaysUntil(m.RenewsOn) {
			return fault.New(fault.Conflict, "Only an active membership that is paid for just the current period "+
				"can change plan today; change it at_renewal")
		}
		return s.prorate(tx, m, plan, change.Price, today)
	})
}

func (s *Service) prorate(
	tx *postgres.Tx, m *membership.Membership, plan *product.Product, ownPrice *int64, today date.Date,
) error {
	paid, err := order.OfMembership(tx, m.ID, order.Paid)
	if err != nil {
		return fmt.Errorf("list the paid orders: %w", err)
	}
	// Days that were free or have been refunded earn no credit.
	paid = slices.DeleteFunc(paid, func(o order.Order) bool { return o.PeriodTo < m.PeriodFrom })
	held := m.Prepaid
	for _, o := range paid {
		held += o.Paid - o.Refunded
	}
	credit, sameInterval := min(held, m.Unused(m.CurrentPrice(), today)), m.Interval == plan.Interval
	sameInterval = sameInterval && !m.InTrial() // a trial ends, and the new plan's first period begins
	m.Adopt(plan, ownPrice)
	cost := m.Price
	if sameInterval {
		cost = m.Unused(m.Price, today)
	} else {
		m.Reanchor(today)
	}
	// What was paid in another system has no order that could be refunded.
	prepaidBack := min(m.Prepaid, max(0, credit-cost))
	m.Prepaid -= prepaidBack
	if err := membership.Save(tx, m, "plan_changed"); err != nil {
		return fmt.Errorf("save the new plan: %w", err)
	}
	if prepaidBack > 0 {
		back := wallet.Draft{Amount: prepaidBack, Reason: wallet.OpeningBalance}
		if _, err := wallet.Adjust(tx, m.Payer(), back); err != nil {
			return fmt.Errorf("give back the prepaid days: %w", err)
		}
	}
	rest := credit - cost - prepaidBack
	for i := len(paid) - 1; i >= 0 && rest > 0; i-- {
		amount := min(rest, paid[i].Paid-paid[i].Refunded)
		request := RefundRequest{Amount: amount, ToWallet: true, Reason: "plan changed"}
		if err := s.refundOrder(tx, &paid[i], request); err != nil {
			return fmt.Errorf("refund the unused days: %w", err)
		}
		rest -= amount
	}
	if !sameInterval {
		return s.beginPeriod(tx, m, credit)
	}
	return s.orderPeriod(tx, m, cost-credit, today, m.RenewsOn.AddDays(-1))
}
