package pass

import (
	"cmp"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Extension asks for a later expiry.
type Extension struct {
	Days        int  `json:"days"`
	BeyondLimit bool `json:"beyond_limit,omitempty" doc:"Even past the product's max_extension_days. Only admins can"`
}

// Extend moves a pass's expiry, within its product's limit. Credits that had expired come back.
func Extend(tx *postgres.Tx, id uuid.UUID, e Extension) error {
	if e.BeyondLimit && tx.Actor.Role != actor.Admin {
		return fault.New(fault.Forbidden, "Only an admin can extend a pass beyond its limit")
	}
	days := e.Days
	if _, err := money.Between("days", 1, product.MaxDays)(days); err != nil {
		return err
	}
	if _, err := customer.LockOwned(tx, rows, id); err != nil {
		return err
	}
	return modify(tx, id, "extended", nil, func(p *Pass) error {
		of, err := product.Get(tx, p.ProductID)
		if err != nil {
			return fmt.Errorf("read the product: %w", err)
		}
		today, err := billing.Today(tx)
		if err != nil {
			return fmt.Errorf("read today's date: %w", err)
		}
		limit := *cmp.Or(of.MaxExtensionDays, new(product.MaxDays))
		if e.BeyondLimit {
			limit = product.MaxDays
		}
		switch {
		case p.Status == Revoked, p.ExpiresOn == "":
			return fault.New(fault.Conflict, "A pass that is revoked or never expires cannot be extended")
		case p.ExtendedDays+days > limit:
			return fault.Field("days", "This pass can be extended by %d more days at most",
				max(0, limit-p.ExtendedDays))
		case p.ExpiresOn.AddDays(days) < today:
			return fault.Field("days", "days must be %d or more to reach today", p.ExpiresOn.DaysUntil(today))
		}
		p.ExpiresOn, p.ExtendedDays = p.ExpiresOn.AddDays(days), p.ExtendedDays+days
		p.Status, p.CreditsLeft = Active, p.CreditsTotal-p.CreditsUsed
		return nil
	})
}

// HitBy narrows a query for passes to those that were not used up and were valid as a closure began.
func HitBy(passes *gorm.DB, closure date.Span) *gorm.DB {
	return passes.Where("status <> 'revoked' AND expires_on >= ?", closure.From).Where(`(credits_used < credits_total
		OR EXISTS (SELECT FROM bookings b WHERE b.pass_id = passes.id AND b.status = 'booked'))`)
}

// DaysLost returns the days of a closure that a pass has not been given yet.
func (p *Pass) DaysLost(closure date.Span, o *org.Organisation) []date.Span {
	closure.From = max(closure.From, o.Day(p.CreatedAt))
	return closure.Without(p.Closures)
}

// ExtendFor adds the days of a closure to a locked customer's passes, each day once and whatever their products'
// limits. It returns how many passes it has extended.
func ExtendFor(tx *postgres.Tx, customerID uuid.UUID, closure date.Span) (extended int, err error) {
	o, err := org.Current(tx)
	if err != nil {
		return 0, fmt.Errorf("read the organisation: %w", err)
	}
	passes, err := postgres.All[Pass](HitBy(tx.Where("customer_id = ?", customerID), closure).Order("id"))
	if err != nil {
		return 0, fmt.Errorf("list the passes: %w", err)
	}
	for _, held := range passes {
		lost := held.DaysLost(closure, o)
		if len(lost) == 0 {
			continue
		}
		err := modify(tx, held.ID, "extended", nil, func(p *Pass) error {
			for _, span := range lost {
				p.ExpiresOn, p.Closures = p.ExpiresOn.AddDays(span.Days()), append(p.Closures, span)
			}
			if p.ExpiresOn >= o.Day(tx.Now) {
				p.Status, p.CreditsLeft = Active, p.CreditsTotal-p.CreditsUsed
			}
			return nil
		})
		if err != nil {
			return 0, fmt.Errorf("extend a pass: %w", err)
		}
		extended++
	}
	return extended, nil
}
