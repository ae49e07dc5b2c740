// Package demo fills an organisation with a yoga studio of invented people, and two years of its history.
// The past is written in batches; what is still running goes through the ordinary operations.
package demo

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/marketing/review"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	population  = 360
	historyDays = 730
	futureDays  = 14
	day         = 24 * time.Hour
)

// A studio collects rows until they are stored.
type studio struct {
	tx       *postgres.Tx
	checkout *checkout.Service
	org      *org.Organisation
	random   *rand.Rand

	plan, tenClasses, dropIn, mat *product.Product
	level                         *customfield.Field
	classes                       []catalog.Class // by their start

	customers   []customer.Customer
	consents    []consent.Consent
	memberships []membership.Membership
	orders      []order.Order
	payments    []payment.Payment
	passes      []pass.Pass
	credits     []pass.Entry
	bookings    []booking.Booking
	reviews     []review.Review
	points      []loyalty.Entry
}

// Fill adds the studio, unless the organisation already has customers or outlets. It runs as the system.
func Fill(tx *postgres.Tx, sales *checkout.Service) error {
	used, err := postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM customers) OR EXISTS (SELECT FROM outlets)"))
	if used || err != nil {
		return err
	}
	s := &studio{tx: tx, checkout: sales, random: rand.New(rand.NewPCG(1, 1))}
	s.org, err = org.Current(tx)
	if err != nil {
		return err
	}
	for _, step := range []func() error{
		s.addCatalogue, s.inventHistory, s.store, s.addInvoices, s.addCareRecords, s.addSales, s.addMarketing,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return analytics.Refresh(tx)
}

func (s *studio) store() error {
	for _, rows := range []any{
		s.customers, s.consents, s.memberships, s.orders, s.payments,
		s.passes, s.credits, s.bookings, s.reviews, s.points,
	} {
		if err := s.tx.CreateInBatches(rows, 500).Error; err != nil {
			return err
		}
	}
	for i := range s.memberships {
		if m := &s.memberships[i]; m.Status != membership.Cancelled {
			if err := membership.Workflow.Start(s.tx, m.ID, *m.CustomerID, outbox.RefTo(s.tx, m.ID)); err != nil {
				return err
			}
		}
	}
	for _, statement := range sideEffects {
		if err := s.tx.Exec(statement).Error; err != nil {
			return fmt.Errorf("add codes, audit entries and events: %w", err)
		}
	}
	return nil
}

func (s *studio) addInvoices() (err error) {
	slices.SortFunc(s.orders, func(a, b order.Order) int { return a.CreatedAt.Compare(b.CreatedAt) })
	invoices := make([]*invoice.Invoice, len(s.orders))
	for i := range s.orders {
		invoices[i], err = invoice.OfPast(s.tx, &s.orders[i])
		if err != nil {
			return err
		}
		invoices[i].ID = idAt(invoices[i].CreatedAt)
	}
	return s.tx.CreateInBatches(invoices, 500).Error
}

// sideEffects add what the operations would have written beside the rows: codes, timelines and events. The
// events lie before every reader's position, so that nothing reacts to them.
var sideEffects = []string{
	"INSERT INTO customer_codes (code, customer_id) SELECT DISTINCT customer_code, customer_id FROM orders",
	"INSERT INTO counters (name, value) SELECT 'customer', max(code) FROM customer_codes",
	`WITH past AS (
		SELECT id, 'customer' AS entity, 'created' AS verb, id AS customer_id, created_at FROM customers
		UNION ALL SELECT id, 'booking', 'created', customer_id, created_at FROM bookings
		UNION ALL SELECT id, 'payment', 'completed', customer_id, created_at FROM payments
		UNION ALL SELECT id, 'membership', 'created', customer_id, created_at FROM memberships
		UNION ALL SELECT id, 'review', 'created', customer_id, created_at FROM reviews),
	entries AS (
		INSERT INTO audit_entries (id, action, entity_type, entity_id, customer_id, actor_kind, created_at)
		SELECT id, upper(entity || '_' || verb), entity, id, customer_id, 'system', created_at FROM past)
	INSERT INTO events (txid, id, type, entity_id, customer_id, created_at)
	SELECT '0', id, entity || '.' || verb, id, customer_id, created_at FROM past`,
}

// idAt returns an ID as postgres.NewID would have made it at a moment, so that lists sort by it.
func idAt(moment time.Time) uuid.UUID {
	id := postgres.NewID()
	copy(id[:6], binary.BigEndian.AppendUint64(nil, uint64(moment.UnixMilli()))[2:]) //nolint:gosec // after 1970
	return id
}

func pick[T any](s *studio, choices ...T) T { return choices[s.random.IntN(len(choices))] }

func (s *studio) chance(percent int) bool { return s.random.IntN(100) < percent }

// classFrom returns the first class that starts at a moment or later, or nil.
func (s *studio) classFrom(moment time.Time) *catalog.Class {
	i, _ := slices.BinarySearchFunc(s.classes, moment, func(c catalog.Class, t time.Time) int {
		return c.StartsAt.Compare(t)
	})
	if i == len(s.classes) {
		return nil
	}
	return &s.classes[i]
}
