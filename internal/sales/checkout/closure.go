package checkout

import (
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	maxClosureDays = 366
	// lateClosureDays is how long after it began a closure can still be entered.
	lateClosureDays = 90
)

// Closure is some days on which customers cannot come. It costs them neither days of a pass nor of a membership.
type Closure struct {
	StartsOn  date.Date `json:"starts_on"`
	ResumesOn date.Date `json:"resumes_on" doc:"The first day that is open again"`
}

func (c Closure) span() date.Span { return date.Span{From: c.StartsOn, Until: c.ResumesOn} }

// Check refuses days that cannot be a closure.
func (c Closure) Check(tx *postgres.Tx) error {
	today, err := billing.Today(tx)
	if err != nil {
		return fmt.Errorf("read today's date: %w", err)
	}
	if _, err := date.Parse("starts_on", string(c.StartsOn)); err != nil {
		return err
	}
	if _, err := date.Parse("resumes_on", string(c.ResumesOn)); err != nil {
		return err
	}
	if c.StartsOn < today.AddDays(-lateClosureDays) || c.StartsOn > today.AddMonths(12) {
		return fault.Field("starts_on", "starts_on must be from %d days ago to a year ahead", lateClosureDays)
	}
	if c.ResumesOn <= c.StartsOn || c.span().Days() > maxClosureDays {
		return fault.Field("resumes_on", "resumes_on must be 1 to %d days after starts_on", maxClosureDays)
	}
	return nil
}

func pausable(tx *postgres.Tx) *gorm.DB {
	return tx.Model(&membership.Membership{}).Where("status NOT IN ('cancelled', 'suspended')")
}

func (c Closure) passes(tx *postgres.Tx) *gorm.DB {
	return pass.HitBy(tx.Model(&pass.Pass{}), c.span())
}

// Concerns returns the query for the IDs of the customers whom the closure can concern.
func (c Closure) Concerns(tx *postgres.Tx) *gorm.DB {
	return tx.Raw("? UNION ?", pausable(tx).Select("customer_id"), c.passes(tx).Select("customer_id"))
}

// ClosurePreview is what a closure would do.
type ClosurePreview struct {
	Days          int   `json:"days"`
	Memberships   int64 `json:"memberships" doc:"Those that are paused"`
	Passes        int64 `json:"passes" doc:"Those that are extended"`
	Cancelled     int64 `json:"cancelled" doc:"The bookings on those memberships that are cancelled"`
	OtherBookings int64 `json:"other_bookings" doc:"The bookings in those days that stay as they are"`
}

// Preview says what the closure would do to the customers whose IDs a query selects.
func (c Closure) Preview(tx *postgres.Tx, customerIDs *gorm.DB) (ClosurePreview, error) {
	const theirs = "customer_id IN (?)"
	o, err := org.Current(tx)
	if err != nil {
		return ClosurePreview{}, fmt.Errorf("read the organisation: %w", err)
	}
	p := ClosurePreview{Days: c.span().Days()}
	p.Memberships, err = countWhere(tx, pausable(tx).Where(theirs, customerIDs),
		func(m *membership.Membership) bool { return m.PauseFor(c.span()) })
	if err != nil {
		return ClosurePreview{}, fmt.Errorf("count the memberships: %w", err)
	}
	p.Passes, err = countWhere(tx, c.passes(tx).Where(theirs, customerIDs),
		func(held *pass.Pass) bool { return len(held.DaysLost(c.span(), o)) > 0 })
	if err != nil {
		return ClosurePreview{}, fmt.Errorf("count the passes: %w", err)
	}
	booked := func(condition string, query *gorm.DB) (int64, error) {
		return postgres.Count(tx.Model(&booking.Booking{}).Where(condition, query).
			Where("status = 'booked' AND starts_at > ?", tx.Now).
			Where("starts_at >= ? AND starts_at < ?", c.StartsOn.Start(o.Zone()), c.ResumesOn.Start(o.Zone())))
	}
	p.Cancelled, err = booked("membership_id IN (?)", pausable(tx).Where(theirs, customerIDs).Select("id"))
	if err != nil {
		return ClosurePreview{}, fmt.Errorf("count the bookings: %w", err)
	}
	p.OtherBookings, err = booked("membership_id IS NULL AND "+theirs, customerIDs)
	return p, err
}

// countWhere counts the rows of a query for which a rule holds, reading them a batch at a time.
func countWhere[T any](tx *postgres.Tx, query *gorm.DB, holds func(*T) bool) (count int64, err error) {
	err = tx.EachBatch(query, func(ids postgres.Array[uuid.UUID]) error {
		batch, err := postgres.All[T](tx.Where("id = ANY (?)", ids))
		for i := range batch {
			if holds(&batch[i]) {
				count++
			}
		}
		return err
	})
	return count, err
}

// Close pauses one locked customer's memberships and extends their passes, and reports whether anything changed. It
// runs as the system.
func (s *Service) Close(tx *postgres.Tx, customerID uuid.UUID, c Closure) (changed bool, err error) {
	ids, err := postgres.Values[uuid.UUID](pausable(tx).Where("customer_id = ?", customerID).Order("id").Select("id"))
	if err != nil {
		return false, fmt.Errorf("list the memberships: %w", err)
	}
	for _, id := range ids {
		paused, err := s.pauseFor(tx, id, c.span())
		if err != nil {
			return false, fmt.Errorf("pause a membership: %w", err)
		}
		changed = changed || paused
	}
	extended, err := pass.ExtendFor(tx, customerID, c.span())
	return changed || extended > 0, err
}

func (s *Service) pauseFor(tx *postgres.Tx, id uuid.UUID, closure date.Span) (bool, error) {
	m, err := membership.Lock(tx, id)
	if err != nil || !m.PauseFor(closure) {
		return false, err
	}
	if err := membership.Save(tx, m, "pause_planned"); err != nil {
		return false, err
	}
	return true, s.followChange(tx, m)
}
