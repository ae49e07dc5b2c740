package bank

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/camt"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// A sighting is how one kind of file told a transfer from its equals. Its parts are short hashes, and 0 for what the
// file lacked.
type sighting struct {
	BankID     uint32 `json:"bank,omitempty"`
	EntryID    uint32 `json:"entry,omitempty"`
	EndToEndID uint32 `json:"end,omitempty"`
	// Payer is too short to tell who it was.
	Payer uint32 `json:"payer,omitempty"`
}

type sightings map[camt.Kind]sighting

func sightingOf(keys *keyring.Keyring, item *camt.Item) sighting {
	hash := func(text string) uint32 {
		if text == "" {
			return 0
		}
		return binary.BigEndian.Uint32(keys.Hash("bank transfer", text)) | 1
	}
	const payerBits = 1<<12 - 1
	return sighting{hash(item.BankID), hash(item.EntryID), hash(item.EndToEndID), hash(item.Payer) & payerBits}
}

// contradicts reports whether both have a part, and differ in it.
func (s sighting) contradicts(other sighting) bool {
	differ := func(a, b uint32) bool { return a != 0 && b != 0 && a != b }
	if s.BankID != 0 && other.BankID != 0 { // the same payment can be booked alone or in a sum
		return s.BankID != other.BankID || differ(s.EndToEndID, other.EndToEndID) || differ(s.Payer, other.Payer)
	}
	return differ(s.EntryID, other.EntryID) || differ(s.EndToEndID, other.EndToEndID) || differ(s.Payer, other.Payer)
}

// A likeness is what two files must agree on to mean the same transfer.
type likeness struct {
	day       date.Date
	amount    int64
	reference string
}

// A journal has the transfers of some days, and tells which of a file's payments it lacks.
//
// No ID is sure to be there, to be unique, or to be the same in both kinds of file. So alike payments are counted: each
// transfer stands for at most one payment of a file. Within one kind of file, different IDs mean different payments.
// Between the kinds they mean nothing, since a statement lists all of its day.
type journal struct {
	alike   map[likeness][]*Transfer
	added   []*Transfer
	details map[*Transfer]Details
	changed map[*Transfer]bool
}

func newJournal(stored []Transfer) *journal {
	j := &journal{alike: map[likeness][]*Transfer{}, details: map[*Transfer]Details{}, changed: map[*Transfer]bool{}}
	for i := range stored {
		t := &stored[i]
		key := likeness{t.BookedOn, t.Amount, t.Reference}
		j.alike[key] = append(j.alike[key], t)
	}
	return j
}

func loadJournal(tx *postgres.Tx, first, last date.Date) (*journal, error) {
	stored, err := postgres.All[Transfer](tx.Omit("details").Where("booked_on BETWEEN ? AND ?", first, last).
		Order("id"))
	if err != nil {
		return nil, fmt.Errorf("read the known transfers: %w", err)
	}
	return newJournal(stored), nil
}

// add takes in the payments of one file.
func (j *journal) add(keys *keyring.Keyring, kind camt.Kind, items []camt.Item) {
	sameness := []func(*Transfer, sighting) bool{
		func(t *Transfer, s sighting) bool { own, seen := t.Sightings[kind]; return seen && own == s },
		func(t *Transfer, s sighting) bool { own, seen := t.Sightings[kind]; return seen && !own.contradicts(s) },
		func(t *Transfer, s sighting) bool {
			_, seen := t.Sightings[kind]
			return !seen && !t.Sightings[camt.Camt053].contradicts(s) && !t.Sightings[camt.Camt054].contradicts(s)
		},
		func(t *Transfer, _ sighting) bool { _, seen := t.Sightings[kind]; return !seen },
	}
	seen, found, taken := make([]sighting, len(items)), make([]bool, len(items)), map[*Transfer]bool{}
	for i := range items {
		seen[i] = sightingOf(keys, &items[i])
	}
	for _, same := range sameness {
		for i := range items {
			if found[i] {
				continue
			}
			for _, t := range j.alike[likeness{items[i].Day, items[i].Amount, items[i].Reference}] {
				if t.Collective == items[i].Collective && same(t, seen[i]) && !taken[t] {
					found[i], taken[t] = true, true
					j.note(t, kind, seen[i])
					break
				}
			}
		}
	}
	for i := range items {
		if !found[i] {
			j.append(&items[i], sightings{kind: seen[i]})
		}
	}
}

func (j *journal) note(t *Transfer, kind camt.Kind, s sighting) {
	if _, seen := t.Sightings[kind]; !seen {
		t.Sightings[kind], j.changed[t] = s, true
	}
}

func (j *journal) append(item *camt.Item, seen sightings) {
	t := &Transfer{
		BookedOn: item.Day, Amount: item.Amount, EntryAmount: item.EntryAmount, Reference: item.Reference,
		Collective: item.Collective, Sightings: seen, Status: New,
	}
	key := likeness{t.BookedOn, t.Amount, t.Reference}
	j.alike[key], j.added = append(j.alike[key], t), append(j.added, t)
	j.details[t] = Details{Payer: item.Payer, Text: item.Text}
}

// store writes what is new. The IDs put it in the order in which it is matched: by day, with reversals and sums last.
func (j *journal) store(tx *postgres.Tx, statementID uuid.UUID) (err error) {
	rank := func(t *Transfer) int {
		switch {
		case t.Collective:
			return 2
		case t.Amount < 0:
			return 1
		}
		return 0
	}
	slices.SortStableFunc(j.added, func(a, b *Transfer) int {
		return cmp.Or(cmp.Compare(a.BookedOn, b.BookedOn), rank(a)-rank(b))
	})
	for _, t := range j.added {
		t.ID, t.StatementID = postgres.NewID(), statementID
		if t.Details, err = vault.Seal(tx, uuid.Nil, j.details[t]); err != nil {
			return fmt.Errorf("seal a transfer's details: %w", err)
		}
		delete(j.changed, t)
	}
	const rowsPerStatement = 1000
	for batch := range slices.Chunk(j.added, rowsPerStatement) {
		if err := tx.Create(batch).Error; err != nil {
			return fmt.Errorf("store the transfers: %w", err)
		}
	}
	noted := map[uuid.UUID]sightings{}
	for t := range j.changed {
		noted[t.ID] = t.Sightings
	}
	encoded, err := json.Marshal(noted)
	if err != nil {
		return fmt.Errorf("encode the sightings: %w", err)
	}
	return tx.Exec(`
		UPDATE bank_transfers t SET sightings = noted.value FROM jsonb_each(?::text::jsonb) noted
		WHERE t.id = noted.key::uuid`, string(encoded)).Error
}
