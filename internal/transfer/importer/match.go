package importer

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A finding is who a row is.
type finding struct {
	// note is set if the row is refused, or repeats the row at the position repeats.
	note    Note
	repeats int32

	existing holder // has no customer if the row is somebody new
	by       identity
	// others are the row's identities that belong to other people.
	others []identity
}

func (f *finding) settled() bool { return f.note.Outcome != "" }

// sharedAddress returns the first address that the row has to leave to someone else.
func (f *finding) sharedAddress() (identity, bool) {
	i := slices.IndexFunc(f.others, identity.isAddress)
	if i < 0 {
		return identity{}, false
	}
	return f.others[i], true
}

func (f *finding) person(e *entry) person {
	h := f.existing
	return person{
		ID: h.ID, Origin: cmp.Or(h.former, h.Customer).ID, Born: h.BirthDate, Exists: true,
		Dependent: h.Kind == customer.Dependent, AtHome: e.KithID == h.ID.String(),
	}
}

func (p *planner) verdictOn(e *entry) Verdict {
	if len(p.options.Verdicts) == 0 {
		return ""
	}
	return p.options.Verdicts[strconv.Itoa(int(p.position(e)))]
}

func (p *planner) repeat(f *finding, by identity, position int32) {
	line := int(position) - p.place.Offset
	f.note, f.repeats = say(Duplicate, "Duplicate of line %d, by %s", line, by.words()), position
	f.note.MatchedBy, f.note.OtherLine = by.column, line
}

// matchEarlier compares a row of customers with those before it.
func (p *planner) matchEarlier(e *entry, own traits, ids []identity) (f finding) {
	verdict := p.verdictOn(e)
	for _, id := range ids {
		position, seen := p.earlier(id)
		switch {
		case !seen:
			continue
		case verdict == SamePerson:
			p.repeat(&f, id, position)
		case verdict == SomeoneElse, id.isAddress() && own.otherPerson(p.traits[position]):
			f.others = append(f.others, id)
			continue
		case id.column == byExternalID && own.otherName(p.traits[position]):
			line := int(position) - p.place.Offset
			f.note = say(Refused, "Line %d has this ID with another name. Is it the same person?", line)
			f.note.Conflict, f.note.OtherLine, f.note.Column = true, line, p.list.NameOf(clientlist.ExternalID)
		default:
			p.repeat(&f, id, position)
		}
		return f
	}
	return f
}

// judge compares a row with a holder. It leaves the former record in the holder only if the row is about that.
func (h *holder) judge(e *entry, by identity, overwrites bool) judgement {
	if h.former != nil && resemble(h.former, &e.Values).judge(by, false) == same {
		return same
	}
	merged := h.former != nil
	h.former = nil
	found := resemble(h.Customer, &e.Values).judge(by, overwrites)
	// The survivor may have nothing of the record whose identity this was.
	if merged && found == same && !slices.Contains(identitiesOf(mentionOf(h.Customer)), by) {
		return inDoubt
	}
	return found
}

func mentionOf(c *customer.Customer) clientlist.Mention {
	return clientlist.Mention{ExternalID: c.ExternalID, Email: contact.Canonical(c.Email), Phone: c.Phone}
}

// matchExisting finds the customer that a row is. Its identities must agree on that, or be its family's.
func (p *planner) matchExisting(known *directory, e *entry, ids []identity, f *finding) {
	type rival struct {
		identity
		holder
		judgement
	}
	var rivals []rival
	verdict, overwrites := p.verdictOn(e), p.options.Mode == Overwrite && e.Holding == nil
	for _, id := range ids {
		h := known.holders[id]
		if h.Customer == nil || slices.Contains(f.others, id) {
			continue
		}
		found := h.judge(e, id, overwrites)
		switch {
		case verdict == SamePerson && f.existing.Customer == nil:
			found = same
		case verdict == SomeoneElse && found == inDoubt:
			found = another
		}
		if found == same && f.existing.Customer == nil {
			f.existing, f.by = h, id
		} else {
			rivals = append(rivals, rival{id, h, found})
		}
	}
	for _, id := range ids {
		if f.existing.Customer == nil && id.isAddress() {
			f.existing.Customer, f.by = known.dependent(id, &e.Values), id
		}
	}
	for _, r := range rivals {
		found := f.existing.Customer != nil
		switch {
		case found && r.ID == f.existing.ID:
			continue
		case r.judgement == another, found && r.isAddress() && known.guards(r.ID, f.existing.ID):
			f.others = append(f.others, r.identity)
			continue
		case found && r.judgement == same:
			f.note = say(Refused, "The %s is one customer's, and the %s another's. Merge the two, or correct the row.",
				f.by.words(), r.words())
		default:
			f.note = conflictOver(r.identity, r.Customer, &e.Values)
		}
		f.note.Column, f.note.MatchedBy, f.note.CustomerID = p.list.NameOf(clientlist.Target(r.column)), r.column, r.ID
		return
	}
}

func conflictOver(id identity, c *customer.Customer, v *clientlist.Values) (note Note) {
	switch {
	case !id.isAddress():
		note = say(Refused, "A customer with another name or address has this ID. Is it the same person?")
	case resemble(c, v).id == differs:
		note = say(Refused, "The %s belongs to a customer with another external ID", id.words())
	default:
		note = say(Refused,
			"The %s belongs to a customer with another first name or birth date. Is it the same person?",
			id.words())
	}
	note.Conflict = true
	return note
}

// relativeKey is the identity of someone who is known only by their name and whom they are reached through.
func relativeKey(through string, first string) identity {
	if first == "" {
		return identity{}
	}
	return identity{"relative", through + "/" + plainName(first)}
}

// find returns whose a row is that is not of customers, or a note that says why it is nobody's.
func (p *planner) find(known *directory, e *entry) (person, Note) {
	ids := e.identities()
	for _, id := range ids {
		position, seen := p.seen[p.hash(id)]
		if relative, named := p.seen[p.hash(relativeKey(id.value, e.FirstName))]; named && id.isAddress() {
			position, seen = relative, true
		}
		switch {
		case !seen:
			continue
		case p.traits[position].flags&wasRefused != 0:
			return person{}, say(Refused, "This customer's own row has an error. Correct that first.")
		case p.traits[position].flags&wasErased != 0:
			return person{}, erasedNote
		}
		return p.personAt(position), Note{}
	}
	var f finding
	p.matchExisting(known, e, ids, &f)
	switch {
	case f.settled():
		return person{}, f.note
	case f.existing.Customer != nil:
		return f.person(e), Note{}
	case known.wasErased(ids):
		return person{}, erasedNote
	case len(f.others) > 0:
		return person{}, say(Refused, "The %s belongs to a customer with another name", f.others[0].words())
	}
	return person{}, say(Refused, "No customer has this %s. Import the customers first.", ids[0].words())
}

// findMentioned is find for a payer or a guardian.
func (p *planner) findMentioned(known *directory, m clientlist.Mention) (person, bool) {
	e := &entry{Record: clientlist.Record{KithID: m.KithID, Holding: new(clientlist.Holding), Line: -p.place.Offset}}
	e.ExternalID, e.Email, e.Phone = m.ExternalID, m.Email, m.Phone
	// One value that could be an ID or a phone number is the first of these that someone has.
	if m.Phone != "" && known.holders[identity{byExternalID, m.ExternalID}].Customer == nil {
		if _, seen := p.seen[p.hash(identity{byExternalID, m.ExternalID})]; !seen {
			e.ExternalID = ""
		}
	}
	found, refusal := p.find(known, e)
	return found, refusal.Outcome == ""
}

// unseen returns those of some identities that no row of this import has.
func (p *planner) unseen(ids []identity) []identity {
	return slices.DeleteFunc(ids, func(id identity) bool {
		_, seen := p.seen[p.hash(id)]
		return seen
	})
}

var erasedNote = say(Skipped, "This person was erased, and an import does not bring them back")

func (d *directory) wasErased(ids []identity) bool {
	return slices.ContainsFunc(ids, func(id identity) bool { return d.erased[id.value] })
}
