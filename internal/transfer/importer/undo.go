package importer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// UndoCounts are what an undoing has done with the import's rows.
type UndoCounts struct {
	Removed  int `json:"removed"`
	Restored int `json:"restored"`
	Left     int `json:"left" doc:"Changed or used since the import"`
}

// A change is one thing that a batch has done. It has a row as it was before, unless it has created that.
type change struct {
	Kind              rowKind
	Line              int
	RowID, CustomerID uuid.UUID
	Created           bool
	// Part marks what belongs to another change's row, and is not counted by itself.
	Part bool

	Customer       *customer.Customer
	Pass           *pass.Pass
	Membership     *membership.Membership
	Card           *giftcard.Card
	Booking        *booking.Booking
	Note           *note.Note
	Medical        medical
	Amount         int64
	StripeCustomer string
	Decisions      []consent.Consent
	OptedOut       bool
}

type changeLog struct {
	Place   place
	Changes []change
}

// A batchLog has a batch's changes until they are undone, and then the notes on what was left.
type batchLog struct {
	ImportID uuid.UUID
	LastLine int
	Stage    stage
	Changes  []byte
	Report   []byte
}

func (batchLog) TableName() string { return "import_logs" }

// Undoable reports whether the import has written something that can still be taken back.
func (i *Import) Undoable(now time.Time) bool {
	wrote := i.Committed.Created+i.Committed.Updated > 0
	return (i.Status == Completed || i.Status == Cancelled) && wrote && i.Key != nil && now.Before(i.ExpiresAt)
}

// Undo starts taking an import back. Asking again changes nothing.
func Undo(tx *postgres.Tx, id uuid.UUID) error {
	i, err := lock(tx, id)
	if err != nil {
		return err
	}
	switch {
	case i.Status == Undoing || i.Status == Undone:
		return nil
	case i.Status != Completed && i.Status != Cancelled:
		return fault.New(fault.Conflict, "The import is %s; it can be undone once it has ended", i.Status)
	}
	if _, err := i.key(tx); err != nil {
		return err
	}
	logs, err := postgres.Count(tx.Model(&batchLog{}).Where("import_id = ?", id))
	if err != nil {
		return fmt.Errorf("look for the log: %w", err)
	}
	if logs == 0 && i.Committed.Created+i.Committed.Updated > 0 {
		return fault.New(fault.Conflict, "This import was made by an earlier version of Kith, and cannot be undone")
	}
	i.ActorKind, i.ActorID = tx.Actor.Kind, postgres.NullID(tx.Actor.ID)
	if err := i.advance(tx, Undoing, "undo_requested"); err != nil {
		return err
	}
	return message.CancelBatch(tx, id)
}

// UndoSome takes some of an import's batches back, the last first, and returns the counts so far.
func (s *Service) UndoSome(ctx context.Context, id uuid.UUID) (counts UndoCounts, err error) {
	progress.Begin(ctx)
	for range batchesPerTurn {
		counts, err = postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (UndoCounts, error) { return s.undoBatch(tx, id) })
		if errors.Is(err, errReplaced) {
			return counts, nil
		}
		if err != nil {
			return counts, err
		}
		progress.Add(ctx, 1)
	}
	return counts, nil
}

// An undoer takes one batch back.
type undoer struct {
	tx       *postgres.Tx
	importID uuid.UUID
	data     datamap.Map
	place    place
	counts   UndoCounts
	left     []Note
}

func (s *Service) undoBatch(tx *postgres.Tx, id uuid.UUID) (UndoCounts, error) {
	// An erasure locks its customer and then the imports, so the import's row is locked last.
	if err := tx.Serialise("undo " + id.String()); err != nil {
		return UndoCounts{}, err
	}
	began, err := postgres.One[Import](tx.Where("id = ? AND status = ?", id, Undoing), errReplaced)
	if err != nil {
		return UndoCounts{}, err
	}
	key, err := began.key(tx)
	if err != nil {
		return UndoCounts{}, fmt.Errorf("unwrap the key: %w", err)
	}
	tx.Actor.Kind, tx.Actor.ID = began.ActorKind, postgres.IDOf(began.ActorID)
	u := &undoer{tx: tx, importID: id, data: s.Map, counts: began.Undone}
	last := tx.Where("import_id = ? AND changes IS NOT NULL", id).Order("stage DESC, last_line DESC")
	log, err := postgres.One[batchLog](last, errNoBatch)
	done := errors.Is(err, errNoBatch)
	switch {
	case done:
		log, err = &batchLog{ImportID: id}, u.removeAdditions()
	case err == nil:
		err = u.undo(key, log)
	}
	if err != nil {
		return UndoCounts{}, err
	}
	if err := u.storeReport(key, log); err != nil {
		return UndoCounts{}, err
	}
	i, err := lockRun(tx, began)
	if err != nil {
		return UndoCounts{}, err
	}
	if i.Undone = u.counts; done {
		i.Status, i.FinishedAt = Undone, &tx.Now
		if err := i.record(tx, "undone"); err != nil {
			return UndoCounts{}, fmt.Errorf("audit the undoing: %w", err)
		}
	}
	return i.Undone, tx.Rewrite(i)
}

func (u *undoer) storeReport(key keyring.Key, log *batchLog) error {
	slices.SortStableFunc(u.left, func(a, b Note) int { return a.Line - b.Line })
	sealed, err := report{Notes: u.left}.pack(key)
	if err != nil {
		return fmt.Errorf("pack what was left: %w", err)
	}
	return u.tx.Exec(`
		INSERT INTO import_logs (import_id, last_line, stage, report) VALUES (?, ?, ?, ?)
		ON CONFLICT (org_id, import_id, last_line, stage) DO UPDATE SET changes = NULL, report = excluded.report`,
		log.ImportID, log.LastLine, log.Stage, postgres.Bytes(sealed)).Error
}

func (u *undoer) undo(key keyring.Key, log *batchLog) error {
	logged, err := unpack[changeLog](key, log.Changes)
	if err != nil {
		return fmt.Errorf("unpack the log: %w", err)
	}
	u.place = logged.Place
	byKind := map[rowKind][]*change{}
	for i := range logged.Changes {
		c := &logged.Changes[i]
		byKind[c.Kind] = append(byKind[c.Kind], c)
	}
	if err := u.lockPeople(logged.Changes); err != nil {
		return err
	}
	for _, kind := range []struct {
		kind rowKind
		undo func(*undoer, []*change) error
	}{
		{clientlist.Visits, visitRows.undo}, {clientlist.Notes, noteRows.undo}, {clientlist.GiftCards, cardRows.undo},
		{clientlist.Passes, passRows.undo}, {clientlist.Memberships, membershipRows.undo},
		{clientlist.Balances, (*undoer).undoBalances}, {clientlist.Relations, (*undoer).undoRelations},
		{clientlist.Consents, (*undoer).undoConsents}, {barcodeRows, (*undoer).undoBarcodes},
		{stripeRows, (*undoer).undoStripeCustomers}, {healthRows, (*undoer).undoHealth},
		{clientlist.Customers, (*undoer).undoCustomers},
	} {
		if len(byKind[kind.kind]) == 0 {
			continue
		}
		if err := kind.undo(u, byKind[kind.kind]); err != nil {
			return fmt.Errorf("undo the %s: %w", kind.kind, err)
		}
	}
	return nil
}

// lockPeople locks the changes' customers, and follows those who have been merged into others since.
func (u *undoer) lockPeople(changes []change) error {
	ids := postgres.Array[uuid.UUID](collect(changes, func(c change) uuid.UUID { return c.CustomerID }))
	merges, err := postgres.All[merge.Merge](u.tx.Select("source_id, customer_id").
		Where("source_id = ANY (?) AND status = ?", ids, merge.Completed))
	if err != nil {
		return fmt.Errorf("read the merges: %w", err)
	}
	for _, m := range merges {
		ids = append(ids, m.CustomerID)
		for i := range changes {
			if changes[i].CustomerID == m.SourceID {
				changes[i].CustomerID = m.CustomerID
			}
		}
	}
	return u.tx.Exec("SELECT FROM customers WHERE id = ANY (?) ORDER BY id FOR UPDATE", ids).Error
}

var touchedNote = say(Skipped, "It was changed or used since it was imported, and stays as it is")

// leave lists what stays.
func (u *undoer) leave(why Note, changes ...*change) {
	for _, c := range changes {
		note := u.place.locate(why, c.Line)
		note.CustomerID, note.Kind = c.CustomerID, c.Kind
		u.left = append(u.left, note)
		u.counts.Left++
	}
}

// done counts changes as undone, and forgets that their rows were imported. A customer who stays remains noted, so
// that no automation takes the undoing for something that they did.
func (u *undoer) done(changes ...*change) error {
	var ids postgres.Array[uuid.UUID]
	for _, c := range changes {
		switch {
		case c.Part:
		case c.Created:
			u.counts.Removed++
		default:
			u.counts.Restored++
		}
		if c.Created || c.Kind != clientlist.Customers {
			ids = append(ids, c.RowID)
		}
	}
	return u.tx.Exec("DELETE FROM imported_rows WHERE row_id = ANY (?) AND import_id = ?", ids, u.importID).Error
}

// untouched returns, locked, the changes' rows that are as the import has left them.
func untouched[R any](u *undoer, table string, changes []*change, id func(*R) *uuid.UUID) (map[uuid.UUID]*R, error) {
	ids := postgres.Array[uuid.UUID](collect(changes, func(c *change) uuid.UUID { return c.RowID }))
	rows, err := postgres.All[*R](u.tx.Locked().Where("id = ANY (?)", ids).Where(
		"updated_at = (SELECT stamp FROM imported_rows WHERE row_id = "+table+".id AND import_id = ?)", u.importID))
	if err != nil {
		return nil, err
	}
	byID := map[uuid.UUID]*R{}
	for _, row := range rows {
		byID[*id(row)] = row
	}
	return byID, nil
}

// restamp lets an earlier import's row count as untouched again, now that it is as it was at a moment.
func (u *undoer) restamp(rowID uuid.UUID, was time.Time) error {
	return u.tx.Exec("UPDATE imported_rows SET stamp = ? WHERE row_id = ? AND stamp = ?", u.tx.Now, rowID, was).Error
}

// LeftBehind returns a page of the notes on what an undoing has left, and whether there are more.
func LeftBehind(tx *postgres.Tx, id uuid.UUID, page postgres.Page) (notes []Note, more bool, err error) {
	i, err := Get(tx, id)
	if err != nil {
		return nil, false, err
	}
	key, err := i.key(tx)
	if err != nil {
		return nil, false, err
	}
	notes = []Note{}
	for n := 0; len(notes) <= page.Limit; n++ {
		reports := tx.Where("import_id = ? AND report IS NOT NULL", id).Order("last_line, stage").Offset(n)
		log, err := postgres.One[batchLog](reports, errNoBatch)
		if errors.Is(err, errNoBatch) {
			return notes, false, nil
		}
		if err != nil {
			return nil, false, err
		}
		r, err := unpack[report](key, log.Report)
		if err != nil {
			return nil, false, err
		}
		skipped := min(page.Skip, len(r.Notes))
		notes, page.Skip = append(notes, r.Notes[skipped:]...), page.Skip-skipped
	}
	return notes[:page.Limit], true, nil
}
