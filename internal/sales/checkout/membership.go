package checkout

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/product"
)

var parseCollection = text.OneOf("collection",
	membership.Automatic, membership.ByWallet, membership.ByInvoice, membership.Free)

// MembershipChanges is a partial update of how a membership goes on.
type MembershipChanges struct {
	Collection   patch.Field[membership.Collection] `json:"collection,omitempty" doc:"automatic (the default), wallet, invoice or free"`
	AutoRenew    patch.Field[bool]                  `json:"auto_renew,omitempty" doc:"True by default"`
	Price        patch.Field[*int64]                `json:"price,omitempty" doc:"The member's own price for the coming periods; null for the plan's"`
	RenewalsLeft patch.Field[*int]                  `json:"renewals_left,omitempty" doc:"End after so many more periods; null for no limit"`
	PayerID      patch.Field[*uuid.UUID]            `json:"-"`
}

const maxRenewals = 1000

var parsePrice = money.AmountBetween("price", 0, money.Max)

func (c MembershipChanges) apply(tx *postgres.Tx, m *membership.Membership, plan *product.Product) error {
	c.AutoRenew.Apply(&m.AutoRenew)
	// A client that sends back the price that it has read does not make that the member's own.
	if price := c.Price.Value; c.Price.Set && (price == nil || *price != m.Price) {
		if _, err := parsePrice(*cmp.Or(price, new(int64))); err != nil {
			return err
		}
		m.SetPrice(plan, price)
	}
	if left := c.RenewalsLeft.Value; left != nil {
		if _, err := money.Between("renewals_left", 1, maxRenewals)(*left); err != nil {
			return err
		}
	}
	c.RenewalsLeft.Apply(&m.RenewalsLeft)
	if !m.AutoRenew {
		m.RenewalsLeft = nil
	}
	if c.PayerID.Set {
		if _, err := customer.Lock(tx, *cmp.Or(c.PayerID.Value, m.CustomerID)); err != nil {
			return fmt.Errorf("lock the payer: %w", err)
		}
		m.SetPayer(c.PayerID.Value)
	}
	return patch.Parse(c.Collection, &m.Collection, parseCollection)
}

// Subscription asks for a membership.
type Subscription struct {
	MembershipChanges
	StartsOn        string                    `json:"starts_on,omitempty" doc:"Today by default"`
	PaidUntil       string                    `json:"paid_until,omitempty" doc:"The last day that was paid for in another system. Nothing is billed until then, and starts_on may be long ago"`
	DeliveryAddress *customer.DeliveryChanges `json:"delivery_address,omitempty"`
}

// begin returns the membership that the request asks for.
func (r Subscription) begin(
	tx *postgres.Tx, customerID uuid.UUID, plan *product.Product,
) (*membership.Membership, error) {
	today, err := billing.Today(tx)
	if err != nil {
		return nil, fmt.Errorf("read today's date: %w", err)
	}
	startsOn, err := date.Parse("starts_on", r.StartsOn)
	if err != nil {
		return nil, err
	}
	paidUntil, err := date.Parse("paid_until", r.PaidUntil)
	if err != nil {
		return nil, err
	}
	m := membership.New(customerID, plan, cmp.Or(startsOn, today))
	if err := r.apply(tx, m, plan); err != nil {
		return nil, err
	}
	// An earlier start would bill several periods at once.
	if paidUntil == "" && plan.After(m.StartsOn, 1) <= today || m.StartsOn > today.AddMonths(12) {
		return nil, fault.Field("starts_on", "starts_on must be less than one period ago, and at most a year ahead")
	}
	if paidUntil == "" {
		return m, introduce(tx, m, plan)
	}
	if paidUntil < max(m.StartsOn, today.AddDays(-1)) || paidUntil > today.AddDays(product.MaxDays) {
		return nil, fault.Field("paid_until", "paid_until must be after the start, and not before yesterday")
	}
	m.Open(membership.Opening{StartsOn: m.StartsOn, RenewsOn: paidUntil.AddDays(1)}, today)
	return m, nil
}

func introduce(tx *postgres.Tx, m *membership.Membership, plan *product.Product) error {
	if plan.TrialDays == 0 && plan.IntroPeriods == 0 {
		return nil
	}
	had, err := membership.HasHadOne(tx, *m.CustomerID)
	if err != nil {
		return fmt.Errorf("look for an earlier membership: %w", err)
	}
	if !had {
		m.Introduce(plan)
	}
	return nil
}

// Subscribe grants a membership, and bills its first period at once if that has begun.
func (s *Service) Subscribe(
	tx *postgres.Tx,
	customerID, planID uuid.UUID,
	request Subscription,
) (*membership.Membership, error) {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, fmt.Errorf("lock the customer: %w", err)
	}
	find := product.OnSale
	if request.PaidUntil != "" {
		find = product.Held
	}
	plan, err := find(tx, planID, product.Membership)
	if err != nil {
		return nil, err
	}
	m, err := request.begin(tx, customerID, plan)
	if err != nil {
		return nil, err
	}
	if err := checkPlanIsNew(tx, customerID, plan, request.DeliveryAddress); err != nil {
		return nil, err
	}
	if err := membership.Create(tx, m); err != nil {
		return nil, err
	}
	err = tx.AsSystem(func() (err error) {
		m, err = s.review(tx, m.ID)
		if err != nil {
			return err
		}
		if m.Status == membership.Cancelled {
			return fault.Field("collection",
				"The first period cannot be paid: save a payment method or top up the wallet")
		}
		return nil
	})
	return m, err
}

func checkPlanIsNew(
	tx *postgres.Tx,
	customerID uuid.UUID,
	plan *product.Product,
	address *customer.DeliveryChanges,
) error {
	running, err := membership.Running(tx, customerID)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(running, func(m membership.Membership) bool { return m.ProductID == plan.ID }) {
		return fault.New(fault.Conflict, "The customer already has this membership").On("product")
	}
	_, err = deliveryAddress(tx, customerID, address, plan.RequiresDeliveryAddress)
	return err
}

// onMembership runs work as the system on an up-to-date membership that the actor may see and that
// has not ended, and then acts on what work changed.
func (s *Service) onMembership(
	tx *postgres.Tx,
	id uuid.UUID,
	work func(m *membership.Membership, today date.Date) error,
) error {
	if _, err := membership.Lock(tx, id); err != nil {
		return err
	}
	return tx.AsSystem(func() error {
		today, err := billing.Today(tx)
		if err != nil {
			return fmt.Errorf("read today's date: %w", err)
		}
		m, err := s.review(tx, id)
		if err != nil {
			return err
		}
		if m.Status == membership.Cancelled {
			return fault.New(fault.Conflict, "This membership has ended")
		}
		if err := work(m, today); err != nil {
			return err
		}
		return s.followChange(tx, m)
	})
}

// followChange takes the steps that a saved change has made due, and cancels the bookings that it leaves uncovered.
func (s *Service) followChange(tx *postgres.Tx, changed *membership.Membership) error {
	if err := s.reviewAndSignal(tx, changed.ID, changed.LastChange()); err != nil {
		return err
	}
	m, err := membership.Get(tx, changed.ID)
	if err != nil {
		return fmt.Errorf("read the membership again: %w", err)
	}
	return releaseUncovered(tx, m)
}

// UpdateMembership changes what a membership costs, how and by whom it is paid, or whether it renews.
func (s *Service) UpdateMembership(tx *postgres.Tx, id uuid.UUID, changes MembershipChanges) error {
	return s.onMembership(tx, id, func(m *membership.Membership, _ date.Date) error {
		plan, err := product.Get(tx, m.ProductID)
		if err != nil {
			return fmt.Errorf("read the plan: %w", err)
		}
		if err := changes.apply(tx, m, plan); err != nil {
			return err
		}
		return membership.Save(tx, m, "updated")
	})
}

// Pause plans a window without access or cost.
func (s *Service) Pause(tx *postgres.Tx, id uuid.UUID, window membership.Window) error {
	return s.onMembership(tx, id, func(m *membership.Membership, today date.Date) error {
		plan, err := product.Get(tx, m.ProductID)
		if err != nil {
			return err
		}
		if err := m.AddPause(window, today, plan.MaxPauseDays); err != nil {
			return err
		}
		return membership.Save(tx, m, "pause_planned")
	})
}

// Resume ends the pause under way, or else drops the next planned one.
func (s *Service) Resume(tx *postgres.Tx, id uuid.UUID) error {
	return s.onMembership(tx, id, func(m *membership.Membership, today date.Date) error {
		resume := m.Resume
		if tx.Actor.Role == actor.Customer {
			resume = m.ResumeOwn
		}
		if err := resume(today); err != nil {
			return err
		}
		return membership.Save(tx, m, "pause_shortened")
	})
}

// Renew collects now: what is owed if there is a debt, and otherwise the next period ahead of time.
func (s *Service) Renew(tx *postgres.Tx, id uuid.UUID) error {
	return s.onMembership(tx, id, func(m *membership.Membership, today date.Date) error {
		open, err := order.OfMembership(tx, id, order.Open)
		if err != nil {
			return fmt.Errorf("list the open orders: %w", err)
		}
		switch {
		case len(open) > 0:
			return requestRetry(tx, m, &open[0])
		case m.Status != membership.Active || m.PeriodDays < today.DaysUntil(m.RenewsOn):
			return fault.New(fault.Conflict, "Only an active membership can be renewed early, and only by one period")
		}
		return s.beginPeriod(tx, m, 0)
	})
}

// Collect makes one attempt at what a membership owes, from a saved method or the wallet. It never bills anything new.
func (s *Service) Collect(tx *postgres.Tx, id uuid.UUID) error {
	return s.onMembership(tx, id, func(m *membership.Membership, _ date.Date) error {
		open, err := order.OfMembership(tx, id, order.Open)
		if err != nil {
			return fmt.Errorf("list the open orders: %w", err)
		}
		if len(open) == 0 {
			return fault.New(fault.Conflict, "Nothing is owed on this membership")
		}
		owed := &open[0]
		tender, err := tenderFor(tx, owed, membership.Automatic)
		if err != nil {
			return err
		}
		if tender.Method == "" {
			return fault.New(fault.Blocked, "There is no usable card, and the wallet does not cover %s",
				money.Format(owed.Due(), owed.Currency))
		}
		return requestRetry(tx, m, owed)
	})
}

func requestRetry(tx *postgres.Tx, m *membership.Membership, owed *order.Order) error {
	rest, err := uncovered(tx, owed)
	if err != nil {
		return err
	}
	if rest == 0 {
		return errUnderWay
	}
	m.Dunning.RetryNow = true
	return membership.Save(tx, m, "retry_requested")
}
