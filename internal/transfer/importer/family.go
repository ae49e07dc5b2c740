package importer

import (
	"cmp"
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A ward is someone whose guardian has yet to be found.
type ward struct {
	line     int
	id       uuid.UUID
	guardian clientlist.Mention
}

func (p *planner) isChild(e *entry) bool {
	return p.rules.IsMinor(e.BirthDate) || e.Kind == customer.Dependent || len(e.Guardians) > 0
}

// reserveAddresses keeps a family's address for its first adult, where the list has a child before them.
func (p *planner) reserveAddresses(ctx context.Context) error {
	children := map[uint64]traits{}
	p.reserved = map[uint64]bool{}
	return p.readAhead(ctx, func(e *entry) {
		for _, id := range e.identities() {
			child, shared := children[p.hash(id)]
			switch {
			case !id.isAddress():
			case p.isChild(e) && !shared:
				children[p.hash(id)] = p.traitsOf(e)
			case !p.isChild(e) && shared && child.otherPerson(p.traitsOf(e)):
				p.reserved[p.hash(id)] = true
			}
		}
	})
}

// leaveToAdults has a child leave the addresses that an adult of the list has too, or that are their guardian's.
func (p *planner) leaveToAdults(known *directory, e *entry, ids []identity, f *finding) {
	if !p.list.MayHaveMinors || !p.isChild(e) {
		return
	}
	for _, id := range ids {
		if p.reserved[p.hash(id)] && known.holders[id].Customer == nil && !slices.Contains(f.others, id) {
			f.others = append(f.others, id)
		}
	}
}

// giveUp takes the identities of other people out of a row. Someone who is left with no address is reached through the
// holder of the one that they share.
func (p *planner) giveUp(e *entry, f *finding) {
	for _, id := range f.others {
		switch id.column {
		case byEmail:
			e.Email = ""
		case byPhone:
			e.Phone, e.Landline = "", cmp.Or(e.Landline, e.Phone)
		case byExternalID:
			e.ExternalID = ""
		}
	}
	shared, shares := f.sharedAddress()
	if e.Email+e.Phone != "" || f.existing.Customer != nil || len(f.others) == 0 {
		return
	}
	if shares && len(e.Guardians) == 0 {
		e.Guardians = []clientlist.Mention{shared.mention()}
	}
	switch {
	case e.Kind != "" && e.Kind != customer.Regular:
	case len(e.Guardians) > 0 && (e.ExternalID == "" || p.rules.IsMinor(e.BirthDate)):
		e.Kind = customer.Dependent
	case e.ExternalID == "":
		e.Kind = customer.Guest
	}
}

// findGuardians plans the guardianships of some wards. Their notes come after the list's last line.
func (p *planner) findGuardians(tx *postgres.Tx) (*draft, error) {
	wards := p.wards[:min(len(p.wards), batchRows)]
	p.wards, p.end = p.wards[len(wards):], p.end+1
	var wanted []identity
	for _, w := range wards {
		wanted = append(wanted, p.unseen(identitiesOf(w.guardian))...)
	}
	known, err := p.lookUp(tx, wanted)
	if err != nil {
		return nil, err
	}
	d := p.newDraft(relationStage, p.end)
	for _, w := range wards {
		guardian, found := p.findMentioned(known, w.guardian)
		note := say(Skipped, "The guardian is not a customer, and was left out")
		switch {
		case found && guardian.ID == w.id:
			continue
		case found && guardian.Dependent:
			note = say(Skipped, "A dependent cannot be a guardian")
		case found:
			d.Items = append(d.Items, item{
				Line: w.line, CustomerID: w.id, OtherID: guardian.ID,
				Named:   contact.Points{Email: w.guardian.Email, Phone: w.guardian.Phone},
				Holding: clientlist.Holding{Kind: clientlist.Relations},
			})
			continue
		}
		note = p.place.locate(note, w.line)
		note.Position, note.Column = p.end, p.list.NameOf(clientlist.Guardian)
		d.report.Notes = append(d.report.Notes, note)
	}
	return d, nil
}
