package importer

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// present is what Kith has already of the rows in one batch.
type present struct {
	imported map[uuid.UUID]importedRow // by source
	// billed has the imported memberships that Kith has billed.
	billed map[uuid.UUID]bool
	// running has, by customer and plan, whether the membership that is running was imported.
	running map[[2]uuid.UUID]bool
	codes   map[string]bool
	visits  map[visitKey]bool
	guarded map[[2]uuid.UUID]bool
	ledgers map[uuid.UUID]consent.Ledger
}

type visitKey struct {
	CustomerID, ServiceID uuid.UUID
	Start                 int64
	Cancelled             bool
}

func (p *planner) lookUpPresent(tx *postgres.Tx, open []*candidate) (has *present, err error) {
	has = new(present)
	has.imported, err = importedFrom(tx, collect(open, func(c *candidate) uuid.UUID { return c.item.Source }))
	if err != nil {
		return nil, err
	}
	ids := collect(open, func(c *candidate) uuid.UUID { return c.item.CustomerID })
	switch p.list.Kind {
	case clientlist.Memberships, clientlist.Passes:
		err = has.loadMemberships(tx, ids)
	case clientlist.GiftCards:
		has.codes, err = giftcard.Taken(tx, collect(open, func(c *candidate) string { return c.Holding.Card.Code }))
	case clientlist.Visits:
		err = has.loadVisits(tx, open)
	case clientlist.Relations:
		has.guarded, err = guardianshipsOf(tx, ids)
	case clientlist.Consents:
		has.ledgers, err = consent.LedgersOf(tx, ids)
	}
	if err != nil {
		return nil, fmt.Errorf("look up the %s: %w", p.list.Kind, err)
	}
	return has, nil
}

func (has *present) loadMemberships(tx *postgres.Tx, customerIDs postgres.Array[uuid.UUID]) error {
	found, err := postgres.All[struct {
		ID, CustomerID, ProductID uuid.UUID
		Running, Billed, Imported bool
	}](tx.Raw(`
		SELECT id, customer_id, product_id, status <> 'cancelled' AS running,
			EXISTS (SELECT FROM orders o WHERE o.membership_id = m.id) AS billed,
			EXISTS (SELECT FROM imported_rows r WHERE r.row_id = m.id) AS imported
		FROM memberships m WHERE customer_id = ANY (?)`, customerIDs))
	has.billed, has.running = map[uuid.UUID]bool{}, map[[2]uuid.UUID]bool{}
	for _, m := range found {
		has.billed[m.ID] = m.Billed
		if m.Running {
			has.running[[2]uuid.UUID{m.CustomerID, m.ProductID}] = m.Imported
		}
	}
	return err
}

// loadVisits finds the bookings at the times of the rows that no earlier import knows.
func (has *present) loadVisits(tx *postgres.Tx, open []*candidate) error {
	var (
		ids    postgres.Array[uuid.UUID]
		starts postgres.Array[int64]
	)
	for _, c := range open {
		if _, known := has.imported[c.item.Source]; !known && c.who.Exists {
			ids, starts = append(ids, c.who.ID), append(starts, c.Holding.Visit.StartsAt.Unix())
		}
	}
	found, err := postgres.All[visitKey](tx.Raw(`
		SELECT given.customer_id, coalesce(service_id, ?) AS service_id, start, status = 'cancelled' AS cancelled
		FROM unnest(?::uuid[], ?::bigint[]) given (customer_id, start), LATERAL (
			SELECT service_id, status FROM bookings b
			WHERE b.customer_id = given.customer_id AND b.starts_at = (SELECT to_timestamp(start)) LIMIT 100) b`,
		uuid.Nil, ids, starts))
	has.visits = map[visitKey]bool{}
	for _, key := range found {
		has.visits[key] = true
	}
	return err
}

// compare decides whether a row is new, a newer statement of something imported, or there already.
func (p *planner) compare(has *present, c *candidate) Note {
	h, it := &c.item.Holding, &c.item
	earlier, known := has.imported[it.Source]
	it.Known = earlier.Digest
	switch {
	case h.Kind == clientlist.Relations && has.guarded[[2]uuid.UUID{it.OtherID, it.CustomerID}]:
		return unchangedNote
	case h.Kind == clientlist.Consents:
		return p.compareConsents(has, c)
	case known && earlier.Digest == it.Digest:
		return Note{Outcome: Skipped} // there can be a million of these
	case known && has.billed[earlier.RowID]:
		return say(Skipped, "Kith has billed this membership since it was imported. Change it by hand.")
	case known:
		note := say(Updated, "This has changed since it was imported")
		note.CustomerID = it.CustomerID
		return note
	}
	switch h.Kind {
	case clientlist.Balances:
		if h.Balance == 0 {
			return Note{Outcome: Skipped}
		}
	case clientlist.GiftCards:
		if has.codes[h.Card.Code] {
			return say(Skipped, "A gift card with this code exists")
		}
	case clientlist.Memberships:
		plan := p.catalogue.product(product.Membership, h.Membership.Plan)
		imported, running := has.running[[2]uuid.UUID{it.CustomerID, plan.ID}]
		if running && !h.Membership.Ended && (!imported || h.Reference == "") {
			note := say(Refused, "The customer already has this membership")
			note.CustomerID = it.CustomerID
			return note
		}
	case clientlist.Visits:
		service := postgres.IDOf(p.catalogue.id(catalog.Services, h.Visit.Service))
		if has.visits[visitKey{it.CustomerID, service, h.Visit.StartsAt.Unix(), h.Visit.Status == booking.Cancelled}] {
			return say(Skipped, "The customer has this booking already")
		}
	}
	return Note{Outcome: Created}
}

func (p *planner) compareConsents(has *present, c *candidate) Note {
	id := c.item.CustomerID
	news := decisions(c.item.Consent, has.ledgers[id], p.rules.Now)
	if len(news) == 0 {
		return Note{Outcome: Skipped}
	}
	has.ledgers[id] = has.ledgers[id].With(news...)
	return Note{Outcome: Created}
}
