package checkout

import (
	"cmp"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// PriceChange gives the members of a plan another price. Those with a price of their own keep it.
type PriceChange struct {
	ProductID     uuid.UUID `json:"product_id"`
	Price         int64     `json:"price" doc:"Per period, in minor units"`
	From          date.Date `json:"from" doc:"It holds for the periods that begin on this day or later"`
	ForNewMembers bool      `json:"for_new_members,omitempty" doc:"Also sell the plan at this price, from now on"`
}

// Check refuses a change that cannot be made.
func (c PriceChange) Check(tx *postgres.Tx) error {
	if _, err := product.Held(tx, c.ProductID, product.Membership); err != nil {
		return err
	}
	if _, err := money.AmountBetween("price", 1, money.Max)(c.Price); err != nil {
		return err
	}
	today, err := billing.Today(tx)
	if err != nil {
		return fmt.Errorf("read today's date: %w", err)
	}
	if _, err := date.Parse("from", string(c.From)); err != nil {
		return err
	}
	if c.From <= today || c.From > today.AddMonths(12) {
		return fault.Field("from", "from must be after today, and at most a year ahead")
	}
	return nil
}

// ApplyToPlan sets the price for new members, if the change asks for that.
func (c PriceChange) ApplyToPlan(tx *postgres.Tx) error {
	if !c.ForNewMembers {
		return nil
	}
	_, err := product.Update(tx, c.ProductID, product.Changes{Price: patch.To(c.Price)})
	return err
}

func (c PriceChange) onPlan(tx *postgres.Tx) *gorm.DB {
	return tx.Model(&membership.Membership{}).
		Where("product_id = ? AND status <> 'cancelled' AND collection <> 'free'", c.ProductID)
}

// Concerns returns the query for the IDs of the customers whom the change can concern.
func (c PriceChange) Concerns(tx *postgres.Tx) *gorm.DB {
	return c.onPlan(tx).Where("NOT own_price").Select("customer_id")
}

// PricePreview is what a change of price would do.
type PricePreview struct {
	Memberships int64 `json:"memberships" doc:"Those that get the price, and a notice"`
	InTerm      int64 `json:"in_term" doc:"Of those, the ones within their minimum term today"`
	OwnPrice    int64 `json:"own_price" doc:"Those that keep a price of their own"`
	Before      int64 `json:"before" doc:"What the changed ones bring per period now, in minor units"`
	After       int64 `json:"after"`
}

// Preview says what the change would do to the customers whose IDs a query selects.
func (c PriceChange) Preview(tx *postgres.Tx, customerIDs *gorm.DB) (PricePreview, error) {
	// This is the rule of Membership.PlanPrice.
	marked := c.onPlan(tx).Where("customer_id IN (?)", customerIDs).
		Select(`price, own_price, periods_owed, NOT own_price
		AND CASE WHEN new_price IS NULL THEN price <> ? ELSE new_price <> ? OR new_price_from <> ? END AS changed`,
			c.Price, c.Price, c.From)
	p, err := postgres.One[PricePreview](tx.Raw(`
		SELECT count(*) FILTER (WHERE changed) AS memberships, count(*) FILTER (WHERE own_price) AS own_price,
			count(*) FILTER (WHERE changed AND periods_owed > 0) AS in_term,
			coalesce(sum(price) FILTER (WHERE changed), 0)::bigint AS before
		FROM (?) marked`, marked), membership.ErrNotFound)
	if err != nil {
		return PricePreview{}, fmt.Errorf("count the memberships: %w", err)
	}
	p.After = p.Memberships * c.Price
	return *p, nil
}

// ChangePrice plans the change for one locked customer, tells whoever pays, and reports whether anything changed. It
// runs as the system.
func (s *Service) ChangePrice(tx *postgres.Tx, customerID uuid.UUID, c PriceChange) (changed bool, err error) {
	ids, err := postgres.Values[uuid.UUID](c.Concerns(tx).Where("customer_id = ?", customerID).Select("id"))
	if err != nil {
		return false, fmt.Errorf("list the memberships: %w", err)
	}
	for _, id := range ids {
		m, err := membership.Lock(tx, id)
		if err != nil {
			return false, fmt.Errorf("lock a membership: %w", err)
		}
		before := *cmp.Or(m.NewPrice, &m.Price)
		if !m.PlanPrice(c.Price, c.From) {
			continue
		}
		if err := membership.Save(tx, m, "price_change_planned"); err != nil {
			return false, fmt.Errorf("save the new price: %w", err)
		}
		if c.Price != m.Price {
			before = m.Price
		}
		if err := s.announcePrice(tx, m, c, before); err != nil {
			return false, fmt.Errorf("announce the new price: %w", err)
		}
		changed = true
	}
	return changed, nil
}

// announcePrice names the member's own first renewal at the new price. One that ends before then is told too, since
// the ending can be taken back.
func (s *Service) announcePrice(tx *postgres.Tx, m *membership.Membership, c PriceChange, before int64) error {
	o, err := org.Current(tx)
	if err != nil {
		return err
	}
	plan, err := product.Get(tx, m.ProductID)
	if err != nil {
		return err
	}
	first, _ := m.FirstBillFrom(c.From)
	return notify(tx, m.Payer(), message.Draft{Template: "price_change", Values: message.Values{
		"link": s.BaseURL + "/portal/memberships?o=" + tx.Actor.OrgID.String(),
		"item": plan.Name, "date": string(cmp.Or(first.Day, c.From)),
		"amount": money.Format(c.Price, o.Currency), "before": money.Format(before, o.Currency),
	}})
}
