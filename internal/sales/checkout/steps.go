package checkout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Standing is what a membership's workflow needs to know of it.
type Standing struct {
	Status     membership.Status `json:"status"`
	CustomerID uuid.UUID         `json:"customer_id,omitzero"`
	Failures   int               `json:"failures,omitempty"`
	// Next is the step to take after Wait, which is 0 if it is due. It is NoStep if only that day will tell.
	Next membership.Step `json:"next,omitempty"`
	Wait time.Duration   `json:"wait"`
	// NextOn is the day on which Wait ends, unless that is just to look again.
	NextOn date.Date `json:"next_on,omitempty"`
}

// TakeMembershipStep takes one step if it is the one that is due, and otherwise only says what is. What a step leaves
// to do is stored with it, so steps can be repeated, and lost, at any point. It runs as the system.
func (s *Service) TakeMembershipStep(tx *postgres.Tx, id uuid.UUID, step membership.Step) (Standing, error) {
	if step == membership.StepRenew {
		if err := poolMailInARush(tx); err != nil {
			return Standing{}, fmt.Errorf("pool the renewal's mail: %w", err)
		}
	}
	taken := false
	return s.standingAfter(tx, id, func(_ *membership.Membership, next membership.Step) bool {
		wanted := next == step && !taken
		taken = true
		return wanted
	})
}

// ReviewMembership takes all steps that are due. It runs as the system.
func (s *Service) ReviewMembership(tx *postgres.Tx, id uuid.UUID) (Standing, error) {
	return s.standingAfter(tx, id, everyStep)
}

// A stepChoice says whether to take the step that is due now, or to leave it.
type stepChoice func(*membership.Membership, membership.Step) bool

func everyStep(*membership.Membership, membership.Step) bool { return true }

func (s *Service) standingAfter(tx *postgres.Tx, id uuid.UUID, wanted stepChoice) (Standing, error) {
	m, left, err := s.takeSteps(tx, id, wanted)
	if errors.Is(err, customer.ErrErased) || errors.Is(err, membership.ErrNotFound) { // or its import was undone
		return Standing{Status: membership.Cancelled}, nil
	}
	if err != nil {
		return Standing{}, err
	}
	standing := Standing{
		Status: m.Status, CustomerID: postgres.IDOf(m.CustomerID), Failures: m.Dunning.Failures, Next: left,
	}
	if left != membership.NoStep || m.Status == membership.Cancelled {
		return standing, nil
	}
	o, err := org.Current(tx)
	if err != nil {
		return Standing{}, fmt.Errorf("read the organisation: %w", err)
	}
	today := o.Day(tx.Now)
	standing.NextOn = m.NextEvent(today)
	day := cmp.Or(standing.NextOn, today.AddDays(1))
	standing.Next, standing.Wait = m.CalendarStep(day), day.Start(o.Zone()).Sub(tx.Now)
	return standing, nil
}

// review locks a membership and takes all steps that are due, so that an operation acts on, and answers with, the
// membership as it should be by now.
func (s *Service) review(tx *postgres.Tx, id uuid.UUID) (*membership.Membership, error) {
	m, _, err := s.takeSteps(tx, id, everyStep)
	return m, err
}

// reviewAndSignal applies a change to its membership in the same transaction, and tells the workflow its cause.
func (s *Service) reviewAndSignal(tx *postgres.Tx, id uuid.UUID, cause string) error {
	wanted := everyStep
	if tx.Actor.Role == actor.System {
		wanted = stepsBeforeDunning
	}
	_, _, err := s.takeSteps(tx, id, wanted)
	if errors.Is(err, customer.ErrErased) {
		return nil // the payer's order has outlived the member
	}
	if err != nil {
		return err
	}
	return membership.Workflow.SignalThat(tx, id, cause)
}

// stepsBeforeDunning leaves what follows from a failed charge to the membership's workflow, in whose history it
// belongs. The exception is a first payment, for whose outcome the new member is waiting.
func stepsBeforeDunning(m *membership.Membership, step membership.Step) bool {
	dunning := []membership.Step{
		membership.StepFallBehind, membership.StepSuspend, membership.StepNotify, membership.StepCancel,
	}
	return m.Status == membership.Pending || !slices.Contains(dunning, step)
}

// followOrder lets a membership catch up with what has just happened to one of its orders.
func (s *Service) followOrder(tx *postgres.Tx, o *order.Order) error {
	if o.Status != order.Open {
		return s.reviewAndSignal(tx, *o.MembershipID, "order_"+string(o.Status))
	}
	rest, err := uncovered(tx, o)
	if err != nil {
		return err
	}
	switch {
	case rest == o.Due():
		return s.reviewAndSignal(tx, *o.MembershipID, "order_left_unpaid")
	case tx.Actor.Role == actor.System:
		return nil // a charge is on its way through Stripe, and only its outcome is news
	}
	return s.reviewAndSignal(tx, *o.MembershipID, "payment_begun")
}

// takeSteps locks a membership and takes the steps that are due, up to the first that is not wanted, which it returns.
func (s *Service) takeSteps(
	tx *postgres.Tx, id uuid.UUID, wanted stepChoice,
) (*membership.Membership, membership.Step, error) {
	m, err := membership.Lock(tx, id)
	if err != nil {
		return nil, "", fmt.Errorf("lock the membership: %w", err)
	}
	today, err := billing.Today(tx)
	if err != nil {
		return nil, "", fmt.Errorf("read today's date: %w", err)
	}
	for {
		next, err := nextStep(tx, m, today)
		if err != nil {
			return nil, "", err
		}
		if next.step == membership.NoStep || !wanted(m, next.step) {
			return m, next.step, nil
		}
		if err := s.takeStep(tx, m, next, today); err != nil {
			return nil, "", fmt.Errorf("%s: %w", next.step, err)
		}
	}
}

// dueStep is a step, and the order that it is about if it is one of dunning.
type dueStep struct {
	step membership.Step
	owed *order.Order
}

// nextStep returns the first thing that is due. The SQL function membership_due_on must agree with it.
func nextStep(tx *postgres.Tx, m *membership.Membership, today date.Date) (dueStep, error) {
	if m.Status == membership.Cancelled {
		return dueStep{}, nil
	}
	if step := m.PauseStep(today); step != membership.NoStep {
		return dueStep{step: step}, nil
	}
	owed, err := followOrders(tx, m, today)
	if err != nil {
		return dueStep{}, err
	}
	if owed != nil {
		step, err := dunningStep(tx, m, owed, today)
		if err != nil || step != membership.NoStep {
			return dueStep{step, owed}, err
		}
	}
	return dueStep{step: m.RenewalStep(today)}, nil
}

func (s *Service) takeStep(tx *postgres.Tx, m *membership.Membership, due dueStep, today date.Date) error {
	switch due.step {
	case membership.StepRenew:
		return s.renew(tx, m, today)
	case membership.StepCharge:
		return s.attempt(tx, m, due.owed, today)
	case membership.StepFallBehind, membership.StepSuspend, membership.StepCancel:
		return s.recordFailure(tx, m, due.owed, today)
	case membership.StepNotify:
		return s.sendNotice(tx, m, due.owed)
	case membership.StepPause:
		return beginPause(tx, m, today)
	case membership.StepResume:
		m.Status = membership.Active
		return membership.Save(tx, m, "resumed")
	default:
		return s.endMembership(tx, m, membership.RanOut)
	}
}

// beginPause moves the renewal back. A membership in dunning keeps its status.
func beginPause(tx *postgres.Tx, m *membership.Membership, today date.Date) error {
	for m.BeginPause(today) {
		if err := membership.Save(tx, m, "renewal_postponed"); err != nil {
			return err
		}
	}
	if m.Status != membership.Active || m.InGoodStanding(today) != membership.Paused {
		return nil
	}
	m.Status = membership.Paused
	return membership.Save(tx, m, "paused")
}

// followOrders returns the open order that is being collected, or nil. It first notes what has been paid. That is no
// step of its own, because access must come with the payment that earns it.
func followOrders(tx *postgres.Tx, m *membership.Membership, today date.Date) (*order.Order, error) {
	open, err := order.OfMembership(tx, m.ID, order.Open)
	if err != nil {
		return nil, fmt.Errorf("list the open orders: %w", err)
	}
	paidOrInvoiced := len(open) == 0 || open[0].DueOn != ""
	if m.Status == membership.Pending && m.PeriodDays > 0 && paidOrInvoiced {
		m.Status = m.InGoodStanding(today)
		if err := membership.Save(tx, m, "activated"); err != nil {
			return nil, fmt.Errorf("activate the membership: %w", err)
		}
	}
	if i := slices.IndexFunc(open, func(o order.Order) bool { return o.ID == m.Dunning.OrderID }); i >= 0 {
		return &open[i], nil
	}
	if m.Dunning.Failures > 0 {
		m.Status, m.Dunning = m.InGoodStanding(today), membership.Dunning{}
		if err := membership.Save(tx, m, "recovered"); err != nil {
			return nil, fmt.Errorf("end the dunning: %w", err)
		}
	}
	var (
		oldest  *order.Order
		dunning membership.Dunning
	)
	if len(open) > 0 {
		oldest, dunning = &open[0], membership.Dunning{OrderID: open[0].ID, NextRetryOn: today}
		if oldest.DueOn != "" {
			dunning.NextRetryOn = oldest.DueOn.AddDays(1)
		}
	}
	if m.Dunning == dunning {
		return oldest, nil
	}
	m.Dunning = dunning
	return oldest, tx.Rewrite(m)
}
