package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// customerPlan is the planning of one batch of customers.
type customerPlan struct {
	*planner
	*directory
	tx         *postgres.Tx
	draft      *draft
	ledgers    map[uuid.UUID]consent.Ledger
	unique     map[identity]uuid.UUID
	belongings *belongings
}

func (p *planner) decideCustomers(tx *postgres.Tx, d *draft, entries []entry) error {
	c := &customerPlan{planner: p, tx: tx, draft: d}
	if err := c.load(entries); err != nil {
		return err
	}
	for i := range entries {
		e := &entries[i]
		note := Note{Outcome: Refused}
		if len(e.Errors) == 0 {
			note = c.judge(e)
		}
		if note.Outcome == Refused {
			// What the other files say about this ID must not go to a customer who merely has the same.
			p.traits[p.position(e)].flags |= wasRefused
			p.remember(p.position(e), identitiesOf(clientlist.Mention{KithID: e.KithID, ExternalID: e.ExternalID})...)
		}
		d.settle(e, note)
	}
	return nil
}

func (c *customerPlan) load(entries []entry) (err error) {
	if err := c.loadNamesakes(c.tx); err != nil {
		return fmt.Errorf("read the customers' names: %w", err)
	}
	var wanted []identity
	for i := range entries {
		e := &entries[i]
		if len(e.identities()) == 0 && plainName(e.FirstName+e.LastName) == "" {
			// A row with neither an address nor a name can be told only by all that it has.
			e.KithID = fingerprint(c.tx, clientlist.Customers, fmt.Sprint(e.Values, e.Guardians)).String()
		}
		wanted = append(wanted, e.identities()...)
		for _, guardian := range e.Guardians {
			wanted = append(wanted, identitiesOf(guardian)...)
		}
	}
	if c.directory, err = c.lookUp(c.tx, wanted); err != nil {
		return err
	}
	var ids []uuid.UUID
	for _, h := range c.holders {
		ids = append(ids, h.ID)
	}
	for _, dependents := range c.dependents {
		ids = append(ids, collect(dependents, func(d *customer.Customer) uuid.UUID { return d.ID })...)
	}
	if c.ledgers, err = consent.LedgersOf(c.tx, ids); err != nil {
		return fmt.Errorf("look up the consents: %w", err)
	}
	if c.unique, err = c.lookUpUnique(c.tx, entries); err != nil {
		return err
	}
	extras := collect(entries, func(e entry) clientlist.Extras { return e.Extras })
	c.belongings, err = loadBelongings(c.tx, ids, extras)
	return err
}

// judge decides about a row that has no errors of its own.
func (c *customerPlan) judge(e *entry) Note {
	position, ids := c.position(e), e.identities()
	c.traits[position] = c.traitsOf(e)
	f := c.identify(e, ids)
	if f.note.Outcome == Duplicate {
		c.followRepeat(e, &f)
	}
	if f.settled() {
		return f.note
	}
	if f.existing.Customer == nil && c.wasErased(ids) {
		c.traits[position].flags |= wasErased
		c.remember(position, ids...)
		return erasedNote
	}
	if len(e.Guardians) > 0 || len(f.others) > 0 {
		c.remember(position, c.relativeKeyOf(e, &f))
	}
	c.giveUp(e, &f)
	likeness := likenessOf(e.FirstName, e.LastName, e.BirthDate, len(identities(&e.Values))+len(e.Guardians) == 0)
	s := step{Line: e.Line, Consent: e.Consent, Source: personSource(c.tx, e.KithID)}
	note := c.decideAbout(e, &f, &s, likeness)
	if note.Outcome == Created || note.Outcome == Updated {
		unique := c.uniqueValues(&s.Values)
		if refusal := c.checkUnique(unique, s.CustomerID); refusal.Outcome == Refused {
			return refusal
		}
		c.remember(position, unique...)
		c.draft.Steps = append(c.draft.Steps, s)
	}
	if note.Outcome != Refused {
		c.totals.People++
		// The other files of an archive know the row by its ID, even if it has had to give that up.
		c.remember(position, append(slices.DeleteFunc(ids, func(id identity) bool {
			return id.isAddress() && slices.Contains(f.others, id)
		}), likeness)...)
	}
	return note
}

// identify finds the earlier row or the customer that a row is.
func (c *customerPlan) identify(e *entry, ids []identity) finding {
	own := c.traits[c.position(e)]
	f := c.matchEarlier(e, own, ids)
	if f.settled() {
		return f
	}
	c.leaveToAdults(c.directory, e, ids, &f)
	if c.matchExisting(c.directory, e, ids, &f); f.settled() {
		return f
	}
	for _, guardian := range e.Guardians {
		for _, id := range identitiesOf(guardian) {
			if f.existing.Customer == nil {
				f.existing.Customer, f.by = c.dependent(id, &e.Values), identity{column: byLikeness}
			}
		}
	}
	key, by := c.relativeKeyOf(e, &f), identity{column: byLikeness}
	switch {
	case f.existing.Customer != nil:
		// Two rows can be one customer without having anything in common.
		key, by = identity{"customer", f.existing.ID.String()}, f.by
		c.matched[c.position(e)] = f.person(e)
	case len(ids)+len(e.Guardians) == 0:
		key = likenessOf(e.FirstName, e.LastName, e.BirthDate, true)
	}
	position, seen := c.earlier(key)
	if seen && key.value != "" && (f.existing.Customer != nil || !own.otherPerson(c.traits[position])) {
		c.repeat(&f, by, position)
	} else if f.existing.Customer != nil {
		c.remember(c.position(e), key)
	}
	return f
}

func (c *customerPlan) relativeKeyOf(e *entry, f *finding) identity {
	if shared, shares := f.sharedAddress(); shares {
		return relativeKey(shared.value, e.FirstName)
	}
	if len(e.Guardians) == 0 {
		return identity{}
	}
	return relativeKey(identitiesOf(e.Guardians[0])[0].value, e.FirstName)
}

// followRepeat keeps what a duplicate says that must not be lost: its IDs, and its consents.
func (c *customerPlan) followRepeat(e *entry, f *finding) {
	position := f.repeats
	if f.existing.Customer != nil {
		position = c.position(e) // it may be about a record that was merged into the other row's
	}
	c.remember(position, identitiesOf(clientlist.Mention{KithID: e.KithID, ExternalID: e.ExternalID})...)
	if c.traits[f.repeats].flags&wasErased == 0 {
		_, exists := c.matched[position]
		c.consentLater(e, c.personAt(position).ID, exists)
	}
}

// consentLater plans a row's consents apart from its record. A refusal is recorded in every mode.
func (c *customerPlan) consentLater(e *entry, customerID uuid.UUID, exists bool) {
	given := e.Consent
	if exists && c.options.Mode == Skip {
		given = given.Refusals()
	}
	if len(given.Choices) > 0 {
		c.draft.later = append(c.draft.later, item{
			Line:       e.Line,
			CustomerID: customerID,
			Consent:    given,
			Holding:    clientlist.Holding{Kind: clientlist.Consents},
		})
	}
}

// decideAbout fills in the step of a row that is no duplicate.
func (c *customerPlan) decideAbout(e *entry, f *finding, s *step, likeness identity) Note {
	namesake, hasNamesake := c.namesakes[c.hash(likeness)]
	switch {
	case f.existing.Customer != nil:
		note := c.judgeExisting(e, f, s)
		note.MatchedBy, note.CustomerID = f.by.column, f.existing.ID
		return note
	case hasNamesake && len(identities(&e.Values)) == 0 && c.verdictOn(e) != SomeoneElse:
		c.matched[c.position(e)] = person{
			ID: namesake, Origin: namesake, Born: e.BirthDate, Dependent: true, Exists: true,
		}
		c.consentLater(e, namesake, true)
		note := say(Skipped, "A customer with this name and birth date exists")
		note.MatchedBy, note.CustomerID = byLikeness, namesake
		return note
	}
	// As elsewhere, required fields bind only a caller who gives custom values at all.
	if c.list.MapsCustomFields() && c.place.File == "" {
		if err := c.rules.Fields.CheckRequired(c.rules.Fields.WithDefaults(e.Custom)); err != nil {
			return Note{Outcome: Refused, Message: fault.From(err).Message}
		}
	}
	s.CustomerID, s.Values = c.plannedID(c.position(e)), e.Values
	if e.Kind == customer.Dependent {
		c.traits[c.position(e)].flags |= isDependent
	}
	c.planRest(e, s, s.CustomerID)
	return c.noteOnNew(e, f, likeness)
}

func (c *customerPlan) noteOnNew(e *entry, f *finding, likeness identity) Note {
	if shared, shares := f.sharedAddress(); shares && e.Email+e.Phone == "" {
		c.warn(e, clientlist.Target(shared.column),
			say(Created, "Another person has this %s, and this one is reached through them", shared.words()))
	} else if len(f.others) > 0 {
		c.warn(e, clientlist.Target(f.others[0].column),
			say(Created, "Another person has this %s, so it was left out", f.others[0].words()))
	}
	if id, exists := c.namesakes[c.hash(likeness)]; exists {
		note := say(Created, "A customer has the same name and birth date. Consider merging them afterwards.")
		note.MatchedBy, note.CustomerID = byLikeness, id
		return note
	}
	if position, repeated := c.earlier(likeness); repeated {
		line := int(position) - c.place.Offset
		note := say(Created, "Line %d has the same name and birth date. Consider merging them afterwards.", line)
		note.MatchedBy, note.OtherLine = byLikeness, line
		return note
	}
	return Note{Outcome: Created}
}

// planRest plans a row's outlets, extras and guardians, and names those that are new.
func (c *customerPlan) planRest(e *entry, s *step, origin uuid.UUID) (changed []string) {
	for _, name := range e.Outlets {
		c.catalogue.needOutlet(name, true)
	}
	for _, guardian := range e.Guardians {
		if found, exists := c.findMentioned(c.directory, guardian); !exists ||
			!c.belongings.guarded[[2]uuid.UUID{found.ID, s.CustomerID}] {
			c.wards = append(c.wards, ward{e.Line, s.CustomerID, guardian})
			changed = append(changed, "guardian")
		}
	}
	if e.Extras.IsZero() {
		return changed
	}
	if e.Extras.Note != "" {
		s.NoteSource = fingerprint(c.tx, clientlist.Notes, origin.String(), e.Extras.Note)
	}
	s.Extras = e.Extras
	s.Extras.Barcodes = c.unclaimed(e, clientlist.Barcode, e.Extras.Barcodes, s.CustomerID)
	s.Extras.StripeCustomers = c.unclaimed(e, clientlist.StripeCustomer, e.Extras.StripeCustomers, s.CustomerID)
	c.totals.StripeCustomers += len(s.Extras.StripeCustomers)
	return append(changed, c.belongings.news(s)...)
}

// unclaimed returns the codes that are nobody else's, and warns of the rest.
func (c *customerPlan) unclaimed(e *entry, target clientlist.Target, codes []string, customerID uuid.UUID) []string {
	return slices.DeleteFunc(slices.Clone(codes), func(code string) bool {
		id := identity{string(target), code}
		owner, owned := c.belongings.owners[id]
		if _, repeated := c.earlier(id); repeated || owned && owner != customerID {
			c.warn(e, target, say(Created, "Another person has this %s, so it was left out", id.words()))
			return true
		}
		c.remember(c.position(e), id)
		return false
	})
}

// mode returns how the step treats its customer in an import of some mode.
func (s *step) mode(chosen Mode) Mode {
	if s.Merged {
		return Fill
	}
	return chosen
}

func (c *customerPlan) judgeExisting(e *entry, f *finding, s *step) Note {
	existing := f.existing.Customer
	s.CustomerID, s.Exists, s.Merged = existing.ID, true, f.existing.former != nil
	var changed []string
	note := say(Skipped, "The customer already has all of this")
	if c.options.Mode == Skip {
		s.Consent = e.Consent.Refusals()
		note = say(Skipped, "A customer with this %s exists. To update them, choose the mode fill or overwrite.",
			f.by.words())
	} else {
		s.Values = e.Values
		if s.Merged { // the merge has decided which of these the survivor has
			s.Values.ExternalID, s.Values.Email, s.Values.Phone = "", "", ""
		}
		rest := c.planRest(e, s, f.person(e).Origin)
		_, changed = blend(existing, &s.Values, s.mode(c.options.Mode), c.rules.Tags, c.catalogue.outletIDs(e.Outlets))
		s.Linked = slices.Contains(rest, "guardian")
		changed = append(changed, rest...)
	}
	if len(decisions(s.Consent, c.ledgers[existing.ID], c.rules.Now)) > 0 {
		changed = append(changed, "consent")
	}
	if len(changed) == 0 {
		return note
	}
	if existing.LoginUnproved(contact.Points{Email: s.Values.Email, Phone: s.Values.Phone}) && c.options.Mode != Skip {
		return say(Updated,
			"Changes %s. Their login has not confirmed its address, and will need a code to get back in.",
			strings.Join(slices.Compact(changed), ", "))
	}
	return say(Updated, "Changes %s", strings.Join(slices.Compact(changed), ", "))
}

func (c *customerPlan) checkUnique(values []identity, customerID uuid.UUID) (note Note) {
	for _, id := range values {
		position, repeated := c.earlier(id)
		owner, held := c.unique[id]
		switch line := int(position) - c.place.Offset; {
		case held && owner != customerID:
			note = say(Refused, "This value must be unique, and another customer has it")
			note.CustomerID = owner
		case repeated:
			note = say(Refused, "This value must be unique, and line %d has it", line)
			note.OtherLine = line
		default:
			continue
		}
		note.Column = c.list.NameOf(clientlist.Target(clientlist.CustomPrefix + c.rules.Fields.Find(id.column).Key))
		break
	}
	return note
}
