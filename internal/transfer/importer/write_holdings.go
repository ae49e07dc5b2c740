package importer

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// holdingRows say how one kind of row is stored, changed by a newer file, and taken back.
type holdingRows[R any] struct {
	kind                   rowKind
	table                  string
	id                     func(*R) *uuid.UUID
	updatedAt              func(*R) time.Time
	importAll, unimportAll func(*postgres.Tx, []*R) error
	restate                func(tx *postgres.Tx, to *R, verb string) error
	// before is the field of a change that keeps the row as it was.
	before func(*change) **R
	// figure returns what is left of a row, and carry takes into a newer statement what was used in Kith meanwhile.
	figure func(*R) int64
	carry  func(stated, stored *R, earlierFigure int64)
	// open fills in what a row keeps sealed.
	open func(*postgres.Tx, *R) error
}

var (
	passRows = holdingRows[pass.Pass]{
		kind: clientlist.Passes, table: "passes", id: func(p *pass.Pass) *uuid.UUID { return &p.ID },
		importAll: pass.ImportAll, unimportAll: pass.UnimportAll, restate: pass.Restate,
		before:    func(c *change) **pass.Pass { return &c.Pass },
		updatedAt: func(p *pass.Pass) time.Time { return p.UpdatedAt },
		figure:    func(p *pass.Pass) int64 { return int64(p.CreditsLeft) },
		carry: func(stated, stored *pass.Pass, earlier int64) {
			if stored.Status == pass.Revoked && earlier > 0 {
				stated.Status, stated.CreditsLeft = pass.Revoked, 0
			}
			// A pass that has expired has lost its credits without their being used.
			usedHere := min(stated.CreditsLeft, max(0, int(earlier)-(stored.CreditsTotal-stored.CreditsUsed)))
			stated.CreditsLeft, stated.CreditsUsed = stated.CreditsLeft-usedHere, stated.CreditsUsed+usedHere
		},
	}
	membershipRows = holdingRows[membership.Membership]{
		kind: clientlist.Memberships, table: "memberships",
		id:        func(m *membership.Membership) *uuid.UUID { return &m.ID },
		importAll: membership.ImportAll, unimportAll: membership.UnimportAll, restate: membership.Restate,
		before:    func(c *change) **membership.Membership { return &c.Membership },
		updatedAt: func(m *membership.Membership) time.Time { return m.UpdatedAt },
	}
	cardRows = holdingRows[giftcard.Card]{
		kind: clientlist.GiftCards, table: "gift_cards", id: func(c *giftcard.Card) *uuid.UUID { return &c.ID },
		importAll: giftcard.ImportAll, unimportAll: giftcard.UnimportAll, restate: giftcard.Restate,
		before:    func(c *change) **giftcard.Card { return &c.Card },
		updatedAt: func(c *giftcard.Card) time.Time { return c.UpdatedAt },
		figure:    func(c *giftcard.Card) int64 { return c.Balance },
		carry: func(stated, stored *giftcard.Card, earlier int64) {
			stated.Balance = max(0, stated.Balance-(earlier-stored.Balance))
			stated.Amount = max(stated.Amount, stored.Amount)
			if stored.Status != giftcard.Active && earlier > 0 { // that has been booked
				stated.Status, stated.Balance = stored.Status, 0
			}
		},
	}
	visitRows = holdingRows[booking.Booking]{
		kind: clientlist.Visits, table: "bookings", id: func(b *booking.Booking) *uuid.UUID { return &b.ID },
		importAll: booking.ImportAll, unimportAll: booking.UnimportAll, restate: booking.Restate,
		before:    func(c *change) **booking.Booking { return &c.Booking },
		updatedAt: func(b *booking.Booking) time.Time { return b.UpdatedAt },
	}
	noteRows = holdingRows[note.Note]{
		kind: clientlist.Notes, table: "notes", id: func(n *note.Note) *uuid.UUID { return &n.ID },
		importAll: note.ImportAll, unimportAll: note.UnimportAll, restate: note.Restate, open: note.Open,
		before:    func(c *change) **note.Note { return &c.Note },
		updatedAt: func(n *note.Note) time.Time { return n.UpdatedAt },
	}
)

// writeItems stores the rows of a list that is not of customers.
func (w *writer) writeItems() error {
	byKind, earlier, err := w.admitItems()
	if err != nil {
		return err
	}
	for _, write := range []func() error{
		func() error { return w.writeConsents(byKind[clientlist.Consents]) },
		func() error { return w.writeRelations(byKind[clientlist.Relations]) },
		func() error { return w.writeBalances(byKind[clientlist.Balances], earlier) },
		func() error { return passRows.write(w, byKind, earlier, w.pass) },
		func() error { return membershipRows.write(w, byKind, earlier, w.membership) },
		func() error { return cardRows.write(w, byKind, earlier, w.card) },
		func() error { return noteRows.write(w, byKind, earlier, noteOf) },
		func() error {
			return visitRows.write(w, byKind, earlier, func(it *item) *booking.Booking {
				return w.bookingOf(it, earlier)
			})
		},
	} {
		if err := write(); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) pass(it *item) *pass.Pass {
	of := w.catalogue.product(product.Pass, it.Holding.Pass.Product)
	if of == nil {
		return nil
	}
	return passOf(it.Holding.Pass, it.CustomerID, of, w.rules)
}

func (w *writer) membership(it *item) *membership.Membership {
	return membershipOf(it, w.catalogue, w.rules)
}

func (w *writer) card(it *item) *giftcard.Card {
	card := cardOf(it.Holding.Card, it.CustomerID, w.rules)
	card.SetCode(w.tx, it.Holding.Card.Code)
	return card
}

// admitItems locks the items' people, and returns by kind those that still fit. It also returns what earlier imports
// have brought from their sources, and from those of what they are booked on.
func (w *writer) admitItems() (map[rowKind][]*item, map[uuid.UUID]importedRow, error) {
	var ids, sources []uuid.UUID
	for i := range w.Items {
		it, visit := &w.Items[i], &w.Items[i].Holding.Visit
		ids = append(ids, it.CustomerID, it.OtherID)
		sources = append(sources, it.Source, ownSource(w.tx, clientlist.Passes, visit.Pass),
			ownSource(w.tx, clientlist.Memberships, visit.Membership))
	}
	slices.SortFunc(ids, func(a, b uuid.UUID) int { return bytes.Compare(a[:], b[:]) })
	people, err := liveCustomers(w.tx.Locked(), slices.Compact(ids))
	if err != nil {
		return nil, nil, err
	}
	earlier, err := importedFrom(w.tx, sources)
	if err != nil {
		return nil, nil, err
	}
	gone := func(id uuid.UUID) bool { return id != uuid.Nil && people[id] == nil }
	byKind, held := map[rowKind][]*item{}, map[uuid.UUID]bool{uuid.Nil: true}
	for i := range w.Items {
		it := &w.Items[i]
		if gone(it.CustomerID) || gone(it.OtherID) || earlier[it.Source].Digest != it.Known {
			w.skip(it.Line, it.Outcome, changedNote)
			continue
		}
		byKind[it.Holding.Kind] = append(byKind[it.Holding.Kind], it)
		// A guardian gets to see their dependent.
		receiver := it.CustomerID
		if it.Holding.Kind == clientlist.Relations {
			receiver = it.OtherID
		}
		if held[receiver] || it.Holding.Kind == clientlist.Consents {
			continue
		}
		held[receiver] = people[receiver].AccountID == nil || people[receiver].LoginUnproved(it.Named)
		if err := customer.HoldUnprovedLogin(w.tx, people[receiver], it.Named); err != nil {
			return nil, nil, fmt.Errorf("hold a login: %w", err)
		}
	}
	return byKind, earlier, nil
}

// logItem notes the row that an item has made or changed.
func (w *writer) logItem(it *item, c change, figure int64) {
	c.Kind, c.Line, c.CustomerID, c.Part = it.Holding.Kind, it.Line, it.CustomerID, it.Outcome == ""
	row := importedRow{
		Kind: c.Kind, RowID: c.RowID, CustomerID: it.CustomerID, Created: c.Created,
		Source: it.Source, Digest: it.Digest, Figure: figure,
	}
	if c.Kind == clientlist.GiftCards {
		row.CustomerID = uuid.Nil // a card outlives its buyer
	}
	w.log, w.imported = append(w.log, c), append(w.imported, row)
}

func (h holdingRows[R]) write(
	w *writer, byKind map[rowKind][]*item, earlier map[uuid.UUID]importedRow, build func(*item) *R,
) error {
	type made struct {
		*item
		row    *R
		figure int64
	}
	var fresh []made
	for _, it := range byKind[h.kind] {
		m := made{item: it, row: build(it)}
		if m.row == nil {
			w.skip(it.Line, it.Outcome, changedNote)
			continue
		}
		if h.figure != nil {
			m.figure = h.figure(m.row)
		}
		if it.Outcome == Created {
			fresh = append(fresh, m)
		} else if err := h.update(w, it, m.row, m.figure, earlier[it.Source]); err != nil {
			return fmt.Errorf("update one of the %s: %w", h.kind, err)
		}
	}
	stored, clashing, err := halving(w.tx, fresh, func(some []made) error {
		return h.importAll(w.tx, collect(some, func(m made) *R { return m.row }))
	})
	if err != nil {
		return fmt.Errorf("store the %s: %w", h.kind, err)
	}
	for _, m := range stored {
		w.logItem(m.item, change{RowID: *h.id(m.row), Created: true}, m.figure)
	}
	for _, m := range clashing {
		w.skip(m.Line, m.Outcome, changedNote)
	}
	return nil
}

var errRowGone = errors.New("the imported row is gone")

// update brings a row in line with a newer file. Credits and money change by the difference between the two files, so
// that what was used in Kith stays used. Any other row that was changed in Kith is left as it is.
func (h holdingRows[R]) update(w *writer, it *item, stated *R, figure int64, earlier importedRow) error {
	query := w.tx.Locked().Where("id = ?", earlier.RowID)
	if h.carry == nil {
		query = query.Where("updated_at IN (SELECT stamp FROM imported_rows WHERE row_id = ?)", earlier.RowID)
	}
	stored, err := postgres.One[R](query, errRowGone)
	if errors.Is(err, errRowGone) {
		w.skip(it.Line, it.Outcome, touchedNote)
		return nil
	}
	if err != nil {
		return err
	}
	if h.open != nil {
		if err := h.open(w.tx, stored); err != nil {
			return err
		}
	}
	if *h.id(stated) = earlier.RowID; h.carry != nil {
		h.carry(stated, stored, earlier.Figure)
	}
	c := change{RowID: earlier.RowID}
	*h.before(&c) = stored
	w.logItem(it, c, figure)
	return h.restate(w.tx, stated, audit.Reimported)
}

// writeBalances enters the difference between each balance and the one that was imported last.
func (w *writer) writeBalances(items []*item, earlier map[uuid.UUID]importedRow) error {
	var entries []*wallet.Transaction
	for _, it := range items {
		entry := &wallet.Transaction{
			ID: postgres.NewID(), CustomerID: &it.CustomerID, Amount: it.Holding.Balance - earlier[it.Source].Figure,
		}
		entries = append(entries, entry)
		w.logItem(it, change{RowID: entry.ID, Created: it.Outcome == Created, Amount: entry.Amount}, it.Holding.Balance)
	}
	return wallet.ImportAll(w.tx, entries)
}

func (w *writer) writeRelations(items []*item) error {
	if len(items) == 0 {
		return nil
	}
	ids := collect(items, func(it *item) uuid.UUID { return it.CustomerID })
	guarded, err := guardianshipsOf(w.tx,
		append(ids, collect(items, func(it *item) uuid.UUID { return it.OtherID })...))
	if err != nil {
		return err
	}
	var pairs []*customer.Guardianship
	for _, it := range items {
		if guarded[[2]uuid.UUID{it.OtherID, it.CustomerID}] || guarded[[2]uuid.UUID{it.CustomerID, it.OtherID}] {
			// The list of customers may have said it already.
			continue
		}
		guarded[[2]uuid.UUID{it.OtherID, it.CustomerID}] = true
		pair := &customer.Guardianship{ID: postgres.NewID(), GuardianID: it.OtherID, CustomerID: it.CustomerID}
		pairs = append(pairs, pair)
		w.logItem(it, change{RowID: pair.ID, Created: true}, 0)
	}
	return customer.ImportGuardianships(w.tx, pairs)
}

func (w *writer) writeConsents(items []*item) error {
	if len(items) == 0 {
		return nil
	}
	ids := collect(items, func(it *item) uuid.UUID { return it.CustomerID })
	ledgers, err := consent.LedgersOf(w.tx, ids)
	if err != nil {
		return fmt.Errorf("read the consents: %w", err)
	}
	if err := vault.LoadKeys(w.tx, ids); err != nil {
		return fmt.Errorf("load the customers' keys: %w", err)
	}
	var (
		all     []consent.Consent
		changes []audit.Change
	)
	for _, it := range items {
		id := it.CustomerID
		news := decisions(it.Consent, ledgers[id], w.tx.Now)
		if len(news) == 0 {
			continue
		}
		from, err := w.prove(news, id, it.Consent, it.Line)
		if err != nil {
			return err
		}
		w.logConsents(change{Line: it.Line, CustomerID: id, Part: it.Outcome == ""}, news,
			opensMarketing(ledgers[id], news))
		w.imported = append(w.imported, importedRow{Kind: clientlist.Consents, RowID: postgres.NewID(), CustomerID: id})
		all, ledgers[id] = append(all, news...), ledgers[id].With(news...)
		changes = append(changes, audit.Change{
			Entity: "customer", Verb: "consent_imported", ID: id, CustomerID: id, Details: from,
		})
	}
	if err := consent.AppendAll(w.tx, all); err != nil {
		return fmt.Errorf("store the consents: %w", err)
	}
	return audit.RecordAll(w.tx, changes)
}
