package checkout

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/google/uuid"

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
	Collection patch.Field[membership.Collection] `json:"collection,omitempty" doc:"automatic (the default), wallet, invoice or free"`
	AutoRenew  patch.Field[bool]                  `json:"auto_renew,omitempty" doc:"True by default"`
}

func (c MembershipChanges) apply(m *membership.Membership) error {
	c.AutoRenew.Apply(&m.AutoRenew)
	return patch.Parse(c.Collection, &m.Collection, parseCollection)
}

// Subscription asks for a membership.
type Subscription struct {
	MembershipChanges
	StartsOn        string                    `json:"starts_on,omitempty" doc:"Today by default"`
	DeliveryAddress *customer.DeliveryChanges `json:"delivery_address,omitempty"`
}

// Subscribe grants a membership, and bills its first period at once if that has begun.
func (s *Service) Subscribe(
	tx *postgres.Tx,
	customerID, planID uuid.UUID,
	request Subscription,
) (*membership.Membership, error) {
	m := &membership.Membership{Collection: membership.Automatic, AutoRenew: true}
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, fmt.Errorf("lock the customer: %w", err)
	}
	today, err := billing.Today(tx)
	if err != nil {
		return nil, fmt.Errorf("read today's date: %w", err)
	}
	startsOn, err := date.Parse("starts_on", request.StartsOn)
	if err != nil {
		return nil, err
	}
	plan, err := product.OnSale(tx, planID, product.Membership)
	if err != nil {
		return nil, err
	}
	if err := request.apply(m); err != nil {
		return nil, err
	}
	m.StartsOn = cmp.Or(startsOn, today)
	// An earlier start would bill several periods at once.
	if plan.After(m.StartsOn, 1) <= today || m.StartsOn > today.AddMonths(12) {
		return nil, fault.Field("starts_on", "starts_on must be less than one period ago, and at most a year ahead")
	}
	if err := checkPlanIsNew(tx, customerID, plan, request.DeliveryAddress); err != nil {
		return nil, err
	}
	if err := membership.Create(tx, customerID, plan, m); err != nil {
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
		if err := s.reviewAndSignal(tx, id, m.LastChange()); err != nil {
			return err
		}
		if m, err = membership.Get(tx, id); err != nil {
			return fmt.Errorf("read the membership again: %w", err)
		}
		return releaseUncovered(tx, m)
	})
}

// UpdateMembership changes how a membership is paid, or whether it renews.
func (s *Service) UpdateMembership(tx *postgres.Tx, id uuid.UUID, changes MembershipChanges) error {
	return s.onMembership(tx, id, func(m *membership.Membership, _ date.Date) error {
		if err := changes.apply(m); err != nil {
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
		if err := m.Resume(today); err != nil {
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

// Cancellation asks for a membership to end.
type Cancellation struct {
	Immediately bool `json:"immediately,omitempty" doc:"Instead of at the end of the period that was billed"`
}

// CancelMembership ends a membership. One that has not begun, or is suspended, always ends at once.
func (s *Service) CancelMembership(tx *postgres.Tx, id uuid.UUID, c Cancellation) error {
	return s.onMembership(tx, id, func(m *membership.Membership, _ date.Date) error {
		if c.Immediately || m.PeriodDays == 0 || m.Status == membership.Suspended {
			return s.endMembership(tx, m, membership.Requested)
		}
		m.AutoRenew = false
		return membership.Save(tx, m, "cancellation_planned")
	})
}

// KeepMembership takes back an ending that is planned for the end of the period.
func (s *Service) KeepMembership(tx *postgres.Tx, id uuid.UUID) error {
	return s.UpdateMembership(tx, id, MembershipChanges{AutoRenew: patch.To(true)})
}
