package importer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"hash/maphash"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A planner decides what becomes of each row, in the order of the file. A row's position is its line, counted on
// through the files of an archive.
type planner struct {
	rules     clientlist.Rules
	options   Options
	catalogue *catalogue
	totals    tally

	// Of the list that is being planned.
	list      *clientlist.List
	place     place
	end       int // its last position so far
	counts    Counts
	previewed int
	// reserved has the addresses that a child has before the adult who is to hold them.
	reserved map[uint64]bool
	// wards wait for the end of the list, by which their guardians are known.
	wards []ward
	// contracts has the memberships that take several rows, each put together.
	contracts map[uint64]*clientlist.Membership

	seed      maphash.Seed
	idKey     keyring.Key
	began     time.Time
	seen      map[uint64]int32        // the position that first had an identity
	traits    []traits                // of the rows of customers, by position
	matched   map[int32]person        // those of them that are no new customers
	namesakes map[uint64]uuid.UUID    // existing customers, by likeness
	merges    map[string]*merge.Merge // by the hashes of their sources' identities
}

// A person is a customer, who may only be planned so far.
type person struct {
	ID uuid.UUID
	// Origin is the record that the row is about. It stays the same when that is merged into another.
	Origin    uuid.UUID
	Born      date.Date
	Dependent bool
	Exists    bool
	// AtHome means that the row was exported from this very record.
	AtHome bool
}

func newPlanner(rules clientlist.Rules, options Options, c *catalogue) *planner {
	return &planner{
		rules: rules, options: options, catalogue: c, totals: newTally(rules),
		seed: maphash.MakeSeed(), idKey: keyring.NewKey(), began: time.Unix(postgres.NewID().Time().UnixTime()),
		seen: map[uint64]int32{}, matched: map[int32]person{},
	}
}

// begin turns to the next list.
func (p *planner) begin(ctx context.Context, next part) error {
	p.list, p.place, p.counts, p.previewed = next.List, place{File: next.name, Offset: p.end}, Counts{}, 0
	p.end += next.LastLine
	switch {
	case next.Kind == clientlist.Memberships:
		return p.joinContracts(ctx)
	case next.Kind != clientlist.Customers:
		return nil
	}
	p.traits = append(p.traits, make([]traits, p.end+1-len(p.traits))...)
	if next.MayHaveMinors {
		return p.reserveAddresses(ctx)
	}
	return nil
}

// readAhead visits the list's rows that have no errors, before any is planned.
func (p *planner) readAhead(ctx context.Context, visit func(*entry)) error {
	for row, err := range p.list.Body() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if e := (entry{row: row, Record: p.list.Read(row)}); len(e.Errors) == 0 {
			visit(&e)
		}
		progress.Add(ctx, 1)
	}
	return nil
}

// hash stands in for a value in the planner's tables, which would otherwise hold the whole file. Among
// the ten million values of the largest list, a collision has a chance of 3 in a million.
func (p *planner) hash(id identity) uint64 { return maphash.Comparable(p.seed, id) }

func (p *planner) position(e *entry) int32 { return int32(p.place.Offset + e.Line) }

// plannedID returns the ID of the customer whom a row creates. It is computed rather than kept, which saves the memory
// for millions of them. Like any other, it sorts by time and cannot be guessed.
func (p *planner) plannedID(position int32) (id uuid.UUID) {
	const perMillisecond = 1 << 12
	milliseconds := uint64(p.began.UnixMilli()) + uint64(position/perMillisecond)
	binary.BigEndian.PutUint64(id[:8], milliseconds<<16|0x7000|uint64(position%perMillisecond))
	random := sha256.Sum256(append(p.idKey[:], id[:8]...))
	copy(id[8:], random[:])
	id[8] = id[8]&0x3f | 0x80
	return id
}

// personAt returns who an earlier row of customers is.
func (p *planner) personAt(position int32) person {
	if known, exists := p.matched[position]; exists {
		return known
	}
	id, t := p.plannedID(position), p.traits[position]
	return person{ID: id, Origin: id, Born: t.birthDate(), Dependent: t.flags&isDependent != 0}
}

// remember notes the first position that has each identity.
func (p *planner) remember(position int32, ids ...identity) {
	for _, id := range ids {
		if _, taken := p.earlier(id); !taken && id.value != "" {
			p.seen[p.hash(id)] = position
		}
	}
}

// earlier returns the position of the row that has an identity, unless that row has failed.
func (p *planner) earlier(id identity) (int32, bool) {
	position, seen := p.seen[p.hash(id)]
	return position, seen && (int(position) >= len(p.traits) || p.traits[position].flags&wasRefused == 0)
}

// A draft is a batch as it is being planned.
type draft struct {
	plan
	report report
	// later are the items that have to wait until every customer is there.
	later        []item
	stage        stage
	lastPosition int
}

func (p *planner) newDraft(s stage, lastPosition int) *draft {
	return &draft{
		plan: plan{Place: p.place}, report: report{File: p.place.File, Failed: map[int][]string{}},
		stage: s, lastPosition: lastPosition,
	}
}

// settle counts and reports a row.
func (d *draft) settle(e *entry, note Note) {
	d.Counts.add(note.Outcome, 1)
	if note.Message != "" {
		d.report.Notes = append(d.report.Notes, d.Place.locate(note, e.Line))
	}
	var remarks []clientlist.Remark
	switch note.Outcome {
	case Created, Updated:
		remarks = e.Warnings
	case Refused:
		remarks, d.report.Failed[e.Line] = e.Errors, e.row.Cells
	}
	for _, remark := range remarks {
		note := Note{Outcome: note.Outcome, Column: remark.Column, Message: remark.Message}
		d.report.Notes = append(d.report.Notes, d.Place.locate(note, e.Line))
	}
}

func (p *planner) warn(e *entry, about clientlist.Target, warning Note) {
	e.Warnings = append(e.Warnings, clientlist.Remark{Column: p.list.NameOf(about), Message: warning.Message})
}

// decide plans some rows of the list.
func (p *planner) decide(tx *postgres.Tx, entries []entry) (*draft, error) {
	d := p.newDraft(stageOf(p.list.Kind), p.place.Offset+entries[len(entries)-1].Line)
	decide := p.decideHoldings
	if p.list.Kind == clientlist.Customers {
		decide = p.decideCustomers
	}
	if err := decide(tx, d, entries); err != nil {
		return nil, err
	}
	if p.catalogue.additions.count() > maxAdditions {
		return nil, errTooManyNames
	}
	p.counts.addAll(d.Counts)
	return d, nil
}
