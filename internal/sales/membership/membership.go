// Package membership holds subscriptions to a plan: their calendar, their pauses and where their
// dunning stands. Package checkout bills them.
//
// All its days are the organisation's calendar days, so no change of clocks can move one.
package membership

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:    "memberships",
	Export:  datamap.Export{Section: "memberships", Omit: []string{"pseudonym"}},
	Erase:   []datamap.Erase{datamap.Pseudonymise(datamap.AnonymisePayments, "pauses = '[]'", "payer_id = NULL")},
	Merge:   merge,
	Hide:    endAll,
	Restore: revive,
}}}

// Workflow renews one membership for as long as it lasts.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "Membership", Queue: outbox.Timely}

// Status is where a membership stands.
type Status string

// The statuses.
const (
	Pending   Status = "pending" // has not begun, or its first payment is under way
	Active    Status = "active"
	Paused    Status = "paused"
	PastDue   Status = "past_due" // a payment failed; still gives access
	Suspended Status = "suspended"
	Cancelled Status = "cancelled"
)

// Collection says how periods are paid.
type Collection string

// The ways to collect.
const (
	Automatic Collection = "automatic" // a saved method, else the wallet, else an invoice
	ByWallet  Collection = "wallet"
	ByInvoice Collection = "invoice"
	Free      Collection = "free"
)

// EndReason says why a membership ended.
type EndReason string

// The reasons.
const (
	Requested EndReason = "requested"
	RanOut    EndReason = "ran_out"
	Unpaid    EndReason = "unpaid"
	Erased    EndReason = "erased"
)

// Membership is one customer's subscription.
type Membership struct {
	ID            uuid.UUID  `json:"-"`
	CustomerID    *uuid.UUID `json:"-"`
	Pseudonym     *uuid.UUID `json:"pseudonym"`
	ProductID     uuid.UUID  `json:"product_id"`
	NextProductID *uuid.UUID `json:"next_product_id" doc:"The plan from the next renewal on"`
	Status        Status     `json:"status" enum:"pending,active,paused,past_due,suspended,cancelled"`
	Collection    Collection `json:"collection" enum:"automatic,wallet,invoice,free"`
	Price         int64      `json:"price" doc:"Per period, in minor units"`
	OwnPrice      bool       `json:"own_price" doc:"The price was set for this member, and is not the plan's"`
	NextPrice     *int64     `json:"next_price" doc:"The member's own price for next_product_id"`
	PayerID       *uuid.UUID `json:"payer_id" doc:"Who is billed, if not the member"`
	RenewalsLeft  *int       `json:"renewals_left" doc:"How many more periods it renews for; null for no limit"`
	Terms
	// PeriodPrice is what the current period cost, if that is not Price.
	PeriodPrice *int64 `json:"-"`
	// Prepaid is what was paid for the current period in another system.
	Prepaid int64 `json:"-"`
	product.Interval
	StartsOn   date.Date  `json:"starts_on"`
	Anchor     date.Date  `json:"-"`
	Cycle      int        `json:"-"`
	PeriodFrom date.Date  `json:"period_from" doc:"The first day of the period that was billed last"`
	PeriodDays int        `json:"-"` // its length without pauses; 0 before the first
	RenewsOn   date.Date  `json:"renews_on" doc:"The first day that has not been billed"`
	AutoRenew  bool       `json:"auto_renew" doc:"If false, it ends as renews_on begins"`
	Pauses     []Pause    `json:"pauses" gorm:"serializer:json"`
	Dunning    Dunning    `json:"dunning" gorm:"serializer:json"`
	EndedAt    *time.Time `json:"ended_at"`
	EndReason  EndReason  `json:"end_reason" doc:"requested, ran_out, unpaid or erased"`
	CreatedAt  time.Time  `json:"created_at"`
	UpdatedAt  time.Time  `json:"updated_at"`

	lastChange string
}

// ErrNotFound means that there is no such membership, or that the actor may not see it.
var ErrNotFound = fault.New(fault.NotFound, "Membership not found")

var rows = audit.Rows[Membership]{
	Entity: "membership", Missing: ErrNotFound,
	IDs: func(m *Membership) (uuid.UUID, uuid.UUID) { return m.ID, postgres.IDOf(m.CustomerID) },
}

// Get returns a membership.
func Get(tx *postgres.Tx, id uuid.UUID) (*Membership, error) { return rows.Get(tx, id) }

// Lock returns a membership, with its customer and its payer locked.
func Lock(tx *postgres.Tx, id uuid.UUID) (*Membership, error) {
	m, err := customer.LockOwned(tx, rows, id)
	if err != nil || m.PayerID == nil {
		return m, err
	}
	return m, tx.AsSystem(func() error {
		return tx.Exec("SELECT FROM customers WHERE id = ? FOR NO KEY UPDATE", m.PayerID).Error
	})
}

// Save stores the changes made to a locked membership, and audits them under verb.
func Save(tx *postgres.Tx, m *Membership, verb string) error {
	m.lastChange = verb
	return rows.Save(tx, m, verb)
}

// LastChange returns the verb under which this copy was last saved.
func (m *Membership) LastChange() string { return m.lastChange }

// Running returns the holders' memberships that have not ended, oldest first.
func Running(tx *postgres.Tx, holders ...uuid.UUID) ([]Membership, error) {
	running := tx.Where("customer_id = ANY (?) AND status <> 'cancelled'", postgres.Array[uuid.UUID](holders))
	return postgres.All[Membership](running.Order("id"))
}

// New returns a membership at its plan's price, whose first period is still to be billed.
func New(customerID uuid.UUID, plan *product.Product, startsOn date.Date) *Membership {
	m := &Membership{
		ID: postgres.NewID(), CustomerID: &customerID, Status: Pending, Collection: Automatic, AutoRenew: true,
		StartsOn: startsOn, Pauses: []Pause{},
	}
	m.Adopt(plan, nil)
	m.Reanchor(startsOn)
	return m
}

// Create stores a new membership, and starts its workflow.
func Create(tx *postgres.Tx, m *Membership) error {
	if err := rows.Create(tx, m); err != nil {
		return fmt.Errorf("store the membership: %w", err)
	}
	return Workflow.Start(tx, m.ID, *m.CustomerID, outbox.RefTo(tx, m.ID))
}

// End cancels a locked membership with immediate effect.
func End(tx *postgres.Tx, m *Membership, reason EndReason) error {
	m.Status, m.EndReason, m.EndedAt = Cancelled, reason, &tx.Now
	m.AutoRenew, m.RenewalsLeft, m.NextProductID, m.NextPrice = false, nil, nil, nil
	m.Dunning.NextRetryOn, m.Dunning.Notice, m.Dunning.NoticeSince = "", "", ""
	return Save(tx, m, "cancelled")
}

// endAll ends a customer's memberships. Those of others that they paid for go on, at their members' cost.
func endAll(tx *postgres.Tx, customerID uuid.UUID) error {
	if err := releasePayer(tx, customerID); err != nil {
		return err
	}
	running, err := Running(tx, customerID)
	if err != nil {
		return fmt.Errorf("list the memberships: %w", err)
	}
	for i := range running {
		if err := End(tx, &running[i], Erased); err != nil {
			return fmt.Errorf("end a membership: %w", err)
		}
		if err := Workflow.SignalThat(tx, running[i].ID, "customer_erased"); err != nil {
			return fmt.Errorf("signal a membership's workflow: %w", err)
		}
	}
	return nil
}

// revive brings back, as they were, the memberships that a customer's erasure ended at endedAt. A renewal that fell
// due in between is due today instead, because nobody pays for days on which their account was closed.
func revive(tx *postgres.Tx, customerID uuid.UUID, endedAt time.Time) error {
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	today := o.Day(tx.Now)
	ended, err := postgres.All[Membership](
		tx.Where("customer_id = ? AND end_reason = ? AND ended_at = ?", customerID, Erased, endedAt))
	if err != nil {
		return fmt.Errorf("list the ended memberships: %w", err)
	}
	for i := range ended {
		m := &ended[i]
		if err := rows.Rewind(tx, m, "cancelled"); err != nil {
			return fmt.Errorf("read how a membership stood: %w", err)
		}
		if err := m.dropLostPayer(tx); err != nil {
			return fmt.Errorf("look for a membership's payer: %w", err)
		}
		if m.RenewsOn < today {
			m.Reanchor(today)
		}
		if err := Save(tx, m, "restored"); err != nil {
			return fmt.Errorf("restore a membership: %w", err)
		}
		if err := Workflow.Signal(tx, m.ID); err != nil {
			return fmt.Errorf("signal a membership's workflow: %w", err)
		}
	}
	return nil
}
