package importer

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A planner decides what becomes of each row, in the order of the file.
type planner struct {
	list  *clientlist.List
	rules clientlist.Rules
	mode  Mode

	seed      maphash.Seed
	seen      map[uint64]int32     // the line that first had an identity
	namesakes map[uint64]uuid.UUID // existing customers, by likeness
}

func newPlanner(list *clientlist.List, rules clientlist.Rules, mode Mode) *planner {
	return &planner{list: list, rules: rules, mode: mode, seed: maphash.MakeSeed(), seen: map[uint64]int32{}}
}

func (p *planner) decide(known *directory, entries []entry) (plan, report) {
	planned, notes := plan{Steps: make([]step, 0, len(entries))}, report{Failed: map[int][]string{}}
	for i := range entries {
		e := &entries[i]
		note := Note{Outcome: Refused}
		if len(e.Errors) == 0 {
			note = p.judge(known, e)
		}
		note.Line = e.Line
		planned.Counts.add(note.Outcome, 1)
		if note.Message != "" {
			notes.Notes = append(notes.Notes, note)
		}
		remarks := e.Warnings
		switch note.Outcome {
		case Created:
			planned.Steps = append(planned.Steps, step{
				Line: e.Line, CustomerID: postgres.NewID(), Values: e.Values, Consent: e.Consent,
			})
		case Updated:
			planned.Steps = append(planned.Steps, step{
				Line: e.Line, CustomerID: note.CustomerID, Exists: true, Values: e.Values, Consent: e.Consent,
			})
		case Refused:
			remarks, notes.Failed[e.Line] = e.Errors, e.row.Cells
		default:
			remarks = nil
		}
		for _, remark := range remarks {
			notes.Notes = append(notes.Notes, Note{
				Line: e.Line, Outcome: note.Outcome, Column: remark.Column, Message: remark.Message,
			})
		}
	}
	return planned, notes
}

// columnWords returns a column's name as messages write it, such as "external ID".
func columnWords(column string) string {
	return strings.ReplaceAll(strings.Replace(column, "_id", " ID", 1), "_", " ")
}

// judge decides about a row that has no errors of its own.
func (p *planner) judge(known *directory, e *entry) Note {
	own := identities(&e.Values)
	likeness := likenessOf(e.FirstName, e.LastName, e.BirthDate, len(own) == 0)
	if len(own) == 0 {
		if id, exists := p.namesakes[p.hash(likeness)]; exists {
			return Note{
				Outcome:    Skipped,
				MatchedBy:  byLikeness,
				CustomerID: id,
				Message:    "A customer with this name and birth date exists",
			}
		}
		own = []identity{likeness}
	}
	existing, note := p.match(known, e, own)
	if note.Outcome == Refused {
		return note
	}
	if existing != nil {
		// Two rows can be one customer without having anything in common.
		own = append(own, identity{"customer", existing.ID.String()})
	}
	if duplicate, found := p.findDuplicate(own, note.MatchedBy); found {
		return duplicate
	}

	switch {
	case existing != nil:
		note = p.judgeExisting(known, e, existing, note)
	case slices.ContainsFunc(own, func(id identity) bool { return known.erased[id.value] }):
		return Note{Outcome: Skipped, Message: erasedMessage}
	default:
		note = p.judgeNew(e, likeness)
	}
	if note.Outcome == Created || note.Outcome == Updated {
		unique := p.uniqueValues(&e.Values)
		if refusal := p.checkUnique(known, unique, existing); refusal.Outcome == Refused {
			return refusal
		}
		own = append(own, unique...)
	}
	if note.Outcome != Refused {
		p.remember(append(own, likeness), e.Line)
	}
	return note
}

// findDuplicate looks for an earlier row with one of these identities. matchedBy is how this row matched a customer.
func (p *planner) findDuplicate(own []identity, matchedBy string) (Note, bool) {
	for _, id := range own {
		line, repeated := p.seen[p.hash(id)]
		if !repeated || id.value == "" {
			continue
		}
		by := id.column
		if by == "customer" {
			by = matchedBy
		}
		message := fmt.Sprintf("Duplicate of line %d, by %s", line, columnWords(by))
		return Note{Outcome: Duplicate, MatchedBy: by, OtherLine: int(line), Message: message}, true
	}
	return Note{}, false
}

// remember notes the first line that has each identity.
func (p *planner) remember(own []identity, line int) {
	for _, id := range own {
		if _, taken := p.seen[p.hash(id)]; !taken && id.value != "" {
			p.seen[p.hash(id)] = int32(line)
		}
	}
}

const erasedMessage = "This person was erased, and an import does not bring them back"

// match finds the customer that a row is. Its identities must agree on that.
func (p *planner) match(known *directory, e *entry, own []identity) (existing *customer.Customer, note Note) {
	for _, id := range own {
		c := known.customers[id]
		switch {
		case c == nil:
		case existing == nil:
			existing, note = c, Note{MatchedBy: id.column, CustomerID: c.ID}
		case c.ID != existing.ID:
			return nil, Note{
				Outcome:    Refused,
				Column:     p.list.NameOf(clientlist.Target(id.column)),
				MatchedBy:  id.column,
				CustomerID: c.ID,
				Message: fmt.Sprintf("The %s is one customer's, and the %s another's. "+
					"Merge the two, or correct the row.", columnWords(note.MatchedBy), columnWords(id.column)),
			}
		}
	}
	if existing != nil && existing.ExternalID != "" && e.ExternalID != "" && existing.ExternalID != e.ExternalID {
		note.Outcome, note.Column = Refused, p.list.NameOf(clientlist.Target(note.MatchedBy))
		note.Message = fmt.Sprintf("The %s belongs to a customer with another external ID", columnWords(note.MatchedBy))
	}
	return existing, note
}

func (p *planner) judgeExisting(known *directory, e *entry, existing *customer.Customer, note Note) Note {
	note.Outcome = Skipped
	note.Message = fmt.Sprintf("A customer with this %s exists. To update them, choose the mode fill or overwrite.",
		columnWords(note.MatchedBy))
	if p.mode == Skip {
		return note
	}
	_, changed := blend(existing, &e.Values, p.mode, p.rules.Tags)
	if len(decisions(e.Consent, known.consents[existing.ID], p.rules.Now)) > 0 {
		changed = append(changed, "consent")
	}
	note.Message = "The customer already has all of this"
	if len(changed) > 0 {
		note.Outcome, note.Message = Updated, "Changes "+strings.Join(changed, ", ")
		if existing.LoginUnproved(contact.Points{Email: e.Email, Phone: e.Phone}) {
			note.Message += ". Their login has not confirmed its address, and will need a code to get back in."
		}
	}
	return note
}

func (p *planner) judgeNew(e *entry, likeness identity) Note {
	// As elsewhere, required fields bind only a caller who gives custom values at all.
	if p.list.MapsCustomFields() {
		if err := p.rules.Fields.CheckRequired(p.rules.Fields.WithDefaults(e.Custom)); err != nil {
			return Note{Outcome: Refused, Message: fault.From(err).Message}
		}
	}
	if id, exists := p.namesakes[p.hash(likeness)]; exists {
		return Note{
			Outcome:    Created,
			MatchedBy:  byLikeness,
			CustomerID: id,
			Message:    "A customer has the same name and birth date. Consider merging them afterwards.",
		}
	}
	if line, repeated := p.seen[p.hash(likeness)]; repeated {
		return Note{
			Outcome: Created, MatchedBy: byLikeness, OtherLine: int(line),
			Message: fmt.Sprintf("Line %d has the same name and birth date. Consider merging them afterwards.", line),
		}
	}
	return Note{Outcome: Created}
}

func (p *planner) checkUnique(known *directory, values []identity, existing *customer.Customer) Note {
	for _, id := range values {
		target := clientlist.Target(clientlist.CustomPrefix + p.rules.Fields.Find(id.column).Key)
		note := Note{Outcome: Refused, Column: p.list.NameOf(target)}
		if holder, held := known.holders[id]; held && (existing == nil || holder != existing.ID) {
			note.CustomerID, note.Message = holder, "This value must be unique, and another customer has it"
			return note
		}
		if line, repeated := p.seen[p.hash(id)]; repeated {
			note.OtherLine, note.Message = int(line), fmt.Sprintf("This value must be unique, and line %d has it", line)
			return note
		}
	}
	return Note{}
}
