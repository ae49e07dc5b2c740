package importer

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A candidate is a row that is not of customers, on its way through the planner.
type candidate struct {
	*entry
	item item
	who  person
	// note is set once the row's outcome is known.
	note Note
}

var unchangedNote = say(Skipped, "This was imported before, and has not changed")

func (p *planner) decideHoldings(tx *postgres.Tx, d *draft, entries []entry) error {
	var wanted []identity
	for i := range entries {
		if e := &entries[i]; len(e.Errors) == 0 {
			other := cmp.Or(e.Holding.Membership.Payer, e.Holding.Relation.Other)
			wanted = append(wanted, p.unseen(append(e.identities(), identitiesOf(other)...))...)
		}
	}
	slices.SortFunc(wanted, func(a, b identity) int { return cmp.Compare(a.value, b.value) })
	known, err := p.lookUp(tx, slices.Compact(wanted))
	if err != nil {
		return err
	}
	all, open := make([]candidate, len(entries)), []*candidate{}
	for i := range entries {
		c := &all[i]
		c.entry, c.note = &entries[i], Note{Outcome: Refused}
		if len(c.Errors) == 0 {
			c.note = p.prepare(tx, known, c)
		}
		if c.note.Outcome == "" {
			open = append(open, c)
		}
	}
	present, err := p.lookUpPresent(tx, open)
	if err != nil {
		return err
	}
	for i := range all {
		c := &all[i]
		if c.note.Outcome == "" {
			c.note = p.compare(present, c)
		}
		if c.item.Outcome = c.note.Outcome; c.note.Outcome == Created || c.note.Outcome == Updated {
			d.Items = append(d.Items, c.item)
		}
		d.settle(c.entry, c.note)
	}
	return nil
}

// prepare finds a row's people, completes it, and adds it to the totals. It returns a note if that settles the row.
func (p *planner) prepare(tx *postgres.Tx, known *directory, c *candidate) (refusal Note) {
	h := c.Holding
	if h.Kind != clientlist.GiftCards || len(c.identities()) > 0 {
		c.who, refusal = p.find(known, c.entry)
	}
	if h.Kind == clientlist.GiftCards && refusal.Outcome != "" { // a card is good without its buyer
		p.warn(c.entry, clientlist.Email, say(Created, "Left out: %s", refusal.Message))
		refusal = Note{}
	}
	switch {
	case refusal.Outcome != "":
		return refusal
	case c.who.AtHome:
		return say(Skipped, "This row was exported from here")
	}
	c.item = item{
		Line: c.Line, CustomerID: c.who.ID, Consent: c.Consent, Named: contact.Points{Email: c.Email, Phone: c.Phone},
	}
	if joined := p.contracts[p.contractKey(c.entry)]; joined != nil && p.list.Kind == clientlist.Memberships {
		h.Membership = *joined
	}
	if note := p.name(tx, c); note.Outcome != "" {
		return note
	}
	switch h.Kind {
	case clientlist.Passes:
		refusal = p.preparePass(c)
	case clientlist.Memberships:
		refusal = p.prepareMembership(known, c)
	case clientlist.Relations:
		refusal = p.prepareRelation(known, c)
	default:
		p.count(c)
	}
	c.item.Holding = *h
	return refusal
}

// name gives a row its source and its digest, and finds the rows that repeat an earlier one.
func (p *planner) name(tx *postgres.Tx, c *candidate) Note {
	h, owner := c.Holding, c.who.Origin.String()
	var key, says string
	switch h.Kind {
	case clientlist.Passes:
		key, says = listedAs("", h.Pass.Product).
			name+string(cmp.Or(h.Pass.BoughtOn, h.Pass.ExpiresOn)), fmt.Sprint(h.Pass)
	case clientlist.Memberships:
		key, says = listedAs("", h.Membership.Plan).name+string(h.Membership.StartsOn), fmt.Sprint(h.Membership)
	case clientlist.Balances:
		says = fmt.Sprint(h.Balance)
	case clientlist.GiftCards:
		owner, key, says = "", string(giftcard.Hash(tx, h.Card.Code)), fmt.Sprint(h.Card)
	case clientlist.Visits:
		v := &h.Visit
		key = strconv.FormatInt(v.StartsAt.Unix(), 10) + listedAs("", v.Service).name
		says = strings.Join([]string{
			key, strconv.FormatInt(v.EndsAt.Unix(), 10), string(v.Status), v.Instructor, v.Outlet, v.Notes,
		}, "\x00")
	case clientlist.Notes:
		key, says = fmt.Sprint(h.Note.WrittenAt.Unix(), h.Note.Body), fmt.Sprint(h.Note)
	default:
		return Note{}
	}
	if h.Reference != "" {
		key = "\x00" + h.Reference
	}
	source := cmp.Or(ownSource(tx, h.Kind, h.Reference), fingerprint(tx, h.Kind, owner, key))
	// Someone can buy two passes alike, and cancel a class and then come to it after all.
	several := h.Reference == "" && (h.Kind == clientlist.Passes || h.Kind == clientlist.Visits)
	c.item.Digest = fingerprint(tx, h.Kind, says)
	for {
		position, repeated := p.seen[maphash.Comparable(p.seed, source)]
		if !repeated {
			p.seen[maphash.Comparable(p.seed, source)], c.item.Source = p.position(c.entry), source
			if several || h.Kind == clientlist.Balances || h.Kind == clientlist.GiftCards {
				p.seen[maphash.Comparable(p.seed, [2]uuid.UUID{source, c.item.Digest})] = 0
			}
			return Note{}
		}
		_, alike := p.seen[maphash.Comparable(p.seed, [2]uuid.UUID{source, c.item.Digest})]
		if !several || alike && h.Kind == clientlist.Visits {
			return p.repeated(c, int(position)-p.place.Offset, alike)
		}
		source = fingerprint(tx, h.Kind, source.String())
	}
}

// repeated returns the note on a row that is the same thing as an earlier one. Money must not be lost in a duplicate.
func (p *planner) repeated(c *candidate, line int, alike bool) Note {
	if line < 1 {
		return say(Duplicate, "An earlier file has this row too")
	}
	note := say(Duplicate, "Duplicate of line %d", line)
	switch kind := c.Holding.Kind; {
	case kind == clientlist.Memberships:
		note = say(Duplicate, "Part of the membership on line %d", line)
	case !alike && (kind == clientlist.Balances || kind == clientlist.GiftCards):
		note = say(Refused, "Line %d gives another amount for this. Keep the row that is right.", line)
	}
	note.OtherLine = line
	return note
}

func (p *planner) preparePass(c *candidate) Note {
	given := &c.Holding.Pass
	if refusal := p.coveredByContract(c); refusal.Outcome != "" {
		return refusal
	}
	if refusal := completePass(given, p.catalogue.product(product.Pass, given.Product)); refusal.Outcome != "" {
		return refusal
	}
	p.catalogue.needProduct(product.Product{
		Listing: catalog.Listing{Name: given.Product}, Kind: product.Pass, Credits: given.Total, Price: given.Price,
	})
	made := passOf(*given, c.who.ID, p.catalogue.product(product.Pass, given.Product), p.rules)
	if made.CreditsLeft > 0 {
		p.totals.Passes, p.totals.Credits = p.totals.Passes+1, p.totals.Credits+made.CreditsLeft
	}
	return Note{}
}

// coveredByContract leaves out the row that Mindbody keeps for each period of a membership.
func (p *planner) coveredByContract(c *candidate) Note {
	_, listed := p.seen[p.hash(identity{"contract", c.Holding.Pass.Contract})]
	if c.Holding.Pass.Contract != "" && (listed || c.Holding.Kind == clientlist.Memberships) {
		return say(Skipped, "This is a period of a membership, and no pass")
	}
	return Note{}
}

func (p *planner) prepareMembership(known *directory, c *candidate) Note {
	given := &c.Holding.Membership
	if refusal := p.coveredByContract(c); refusal.Outcome != "" {
		return refusal
	}
	p.seen[p.hash(identity{"contract", strings.TrimLeft(c.Holding.Reference, "0")})] = 0
	remark := completeMembership(given, p.catalogue.product(product.Membership, given.Plan), p.rules.Today())
	if remark.Outcome == Refused {
		return remark
	}
	if given.Payer != (clientlist.Mention{}) && !given.Ended {
		payer, found := p.findMentioned(known, given.Payer)
		if !found {
			refusal := say(Refused, "The payer is not a customer. Import the customers first.")
			refusal.Column = p.list.NameOf(clientlist.Payer)
			return refusal
		}
		c.item.OtherID = payer.ID
	}
	if remark.Message != "" {
		p.warn(c.entry, clientlist.Product, remark)
	}
	p.catalogue.needProduct(product.Product{
		Listing:  catalog.Listing{Name: given.Plan},
		Kind:     product.Membership,
		Price:    given.Price,
		Interval: given.Interval,
	})
	c.item.Holding = *c.Holding
	p.totals.addMembership(membershipOf(&c.item, p.catalogue, p.rules))
	return Note{}
}

// prepareRelation keeps the relations that make someone the guardian of a child. Birth dates outweigh the roles.
func (p *planner) prepareRelation(known *directory, c *candidate) Note {
	relation := c.Holding.Relation
	if relation.IsGuardian == relation.IsDependent {
		return say(Skipped, "Of relatives, Kith keeps only the guardians of children")
	}
	other, found := p.findMentioned(known, relation.Other)
	if !found {
		return say(Refused, "No customer has this %s. Import the customers first.", "external ID")
	}
	guardian, child := c.who, other
	if relation.IsDependent {
		guardian, child = child, guardian
	}
	if child.Born != "" && guardian.Born > child.Born {
		guardian, child = child, guardian
	}
	pair := identity{
		"guardian", min(guardian.ID.String(), child.ID.String()) + max(guardian.ID.String(), child.ID.String()),
	}
	position, repeated := p.seen[p.hash(pair)]
	switch {
	case repeated:
		return p.repeated(c, int(position)-p.place.Offset, true)
	case guardian.ID == child.ID, guardian.Dependent, child.Born != "" && !p.rules.IsMinor(child.Born):
		return say(Skipped, "Of relatives, Kith keeps only the guardians of children")
	}
	p.seen[p.hash(pair)], c.item.CustomerID, c.item.OtherID = p.position(c.entry), child.ID, guardian.ID
	return Note{}
}

// count adds a row that needs no completing to the totals, and plans what it names.
func (p *planner) count(c *candidate) {
	t := &p.totals
	switch h := c.Holding; h.Kind {
	case clientlist.Balances:
		t.Balances, t.Debts = t.Balances+max(0, h.Balance), t.Debts+max(0, -h.Balance)
	case clientlist.GiftCards:
		if card := cardOf(h.Card, uuid.Nil, p.rules); card.Balance > 0 {
			t.GiftCards, t.GiftCardValue = t.GiftCards+1, t.GiftCardValue+card.Balance
		}
	case clientlist.Notes:
		t.Notes++
	case clientlist.Visits:
		p.catalogue.needService(catalog.Service{Listing: catalog.Listing{Name: h.Visit.Service}})
		p.catalogue.needOutlet(h.Visit.Outlet, true)
		p.catalogue.needInstructor(h.Visit.Instructor)
		if !h.Visit.StartsAt.After(p.rules.Now) {
			t.Visits++
		} else if h.Visit.Status != booking.Cancelled {
			t.Bookings++
		}
	}
}

// contractKey is the same for the rows of one membership.
func (p *planner) contractKey(e *entry) uint64 {
	if e.Holding.Kind != clientlist.Memberships {
		return 0
	}
	m := &e.Holding.Membership
	what := cmp.Or(e.Holding.Reference, listedAs("", m.Plan).name+string(m.StartsOn))
	return p.hash(identity{fmt.Sprint(e.identities(), plainName(e.FirstName)), what})
}

// joinContracts puts the rows of each membership together. They differ in their pauses, and in which payment is next.
func (p *planner) joinContracts(ctx context.Context) error {
	const maxMemberships = 200_000
	if p.list.Rows > maxMemberships {
		return fault.New(fault.TooLarge, "A file can have at most %d memberships. Split it into several.",
			maxMemberships)
	}
	p.contracts = map[uint64]*clientlist.Membership{}
	today := p.rules.Today()
	return p.readAhead(ctx, func(e *entry) {
		m, key := &e.Holding.Membership, p.contractKey(e)
		kept := cmp.Or(p.contracts[key], m)
		due, keptDue := dueOf(m), dueOf(kept)
		if !m.Ended && (kept.Ended || keptDue < today && due > keptDue || due >= today && due < keptDue) {
			kept, m = m, kept
		}
		for _, pause := range slices.Clone(m.Pauses) {
			kept.AddPause(pause)
		}
		p.contracts[key] = kept
	})
}
