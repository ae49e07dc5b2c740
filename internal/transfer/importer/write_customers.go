package importer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A write is a step, ready to be stored.
type write struct {
	*step
	customer.Edit
	decisions []consent.Consent
	// mailHeldBack means that the decisions refuse mail only because they allow marketing.
	mailHeldBack bool
}

func (s *step) outcome() Outcome {
	if s.Exists {
		return Updated
	}
	return Created
}

func (w *writer) writeCustomers() error {
	var ids []uuid.UUID
	for _, s := range w.Steps {
		if s.Exists {
			ids = append(ids, s.CustomerID)
		}
	}
	existing, err := liveCustomers(w.tx.Locked(), ids)
	if err != nil {
		return err
	}
	w.belongings, err = loadBelongings(w.tx, ids, collect(w.Steps, func(s step) clientlist.Extras { return s.Extras }))
	if err != nil {
		return err
	}
	creates, err := w.prepareCreates()
	if err != nil {
		return err
	}
	updates, err := w.prepareUpdates(existing, ids)
	if err != nil {
		return err
	}
	creates, err = w.store(creates, func(writes []write) error {
		return customer.InsertAll(w.tx, collect(writes, func(x write) *customer.Customer { return x.After }))
	})
	if err != nil {
		return err
	}
	updates, err = w.store(updates, func(writes []write) error {
		return customer.UpdateAll(w.tx, collect(writes, func(x write) customer.Edit { return x.Edit }))
	})
	if err != nil {
		return err
	}
	return w.completeCustomers(creates, updates)
}

// completeCustomers stores what goes with the records that were written.
func (w *writer) completeCustomers(creates, updates []write) error {
	for _, x := range updates {
		if w.options.Mode == Skip {
			break // only opt-outs have come in
		}
		named := contact.Points{Email: x.Values.Email, Phone: x.Values.Phone}
		if err := customer.HoldUnprovedLogin(w.tx, x.Before, named); err != nil {
			return fmt.Errorf("hold a login: %w", err)
		}
	}
	id := func(x write) uuid.UUID { return x.CustomerID }
	if err := vault.MakeKeys(w.tx, collect(creates, id)); err != nil {
		return fmt.Errorf("make the new customers' keys: %w", err)
	}
	if err := vault.LoadKeys(w.tx, collect(updates, id)); err != nil {
		return fmt.Errorf("load the customers' keys: %w", err)
	}
	all := slices.Concat(creates, updates)
	if err := w.record(all); err != nil {
		return err
	}
	if err := w.writeExtras(all); err != nil {
		return err
	}
	if !w.options.SendWelcome {
		return nil
	}
	return w.stageWelcomes(creates)
}

func (w *writer) prepareCreates() ([]write, error) {
	var values []string
	for i := range w.Steps {
		for _, id := range identities(&w.Steps[i].Values) {
			values = append(values, contact.Spellings(id.value)...)
		}
	}
	erased, err := erasure.Suppressed(w.tx, values)
	if err != nil {
		return nil, fmt.Errorf("look up the erased: %w", err)
	}
	wasErased := func(id identity) bool { return erased[id.value] || erased[contact.ForServers(id.value)] }
	arrived, err := importedFrom(w.tx, collect(w.Steps, func(s step) uuid.UUID { return s.Source }))
	if err != nil {
		return nil, err
	}
	o, err := org.Current(w.tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	var creates []write
	for i := range w.Steps {
		s := &w.Steps[i]
		switch {
		case s.Exists:
		case len(erased) > 0 && slices.ContainsFunc(identities(&s.Values), wasErased):
			w.skip(s.Line, Created, erasedNote)
		case arrived[s.Source].Created:
			w.skip(s.Line, Created, changedNote)
		default:
			blank := &customer.Customer{
				ID: s.CustomerID, Kind: cmp.Or(s.Values.Kind, customer.Regular), Language: o.Language,
			}
			c, _ := blend(blank, &s.Values, Overwrite, tag.Rules{}, w.catalogue.outletIDs(s.Values.Outlets))
			c.CustomValues, c.Preferences.Notifications = w.rules.Fields.WithDefaults(c.CustomValues), s.Values.Topics
			if !s.Extras.IsZero() {
				w.belongings.news(s)
			}
			news := decisions(s.Consent, nil, w.tx.Now)
			creates = append(creates, write{step: s, Edit: customer.Edit{After: c}, decisions: news})
		}
	}
	return creates, nil
}

// prepareUpdates blends each row with its customer as they are now, so an edit or an opt-out since the dry run counts.
func (w *writer) prepareUpdates(existing map[uuid.UUID]*customer.Customer, ids []uuid.UUID) ([]write, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	ledgers, err := consent.LedgersOf(w.tx, ids)
	if err != nil {
		return nil, fmt.Errorf("read the consents: %w", err)
	}
	var updates []write
	for i := range w.Steps {
		s := &w.Steps[i]
		c := existing[s.CustomerID]
		if !s.Exists {
			continue
		}
		if c == nil {
			w.skip(s.Line, Updated, changedNote)
			continue
		}
		outlets := w.catalogue.outletIDs(s.Values.Outlets)
		after, changed := blend(c, &s.Values, s.mode(w.options.Mode), w.rules.Tags, outlets)
		news := decisions(s.Consent, ledgers[c.ID], w.tx.Now)
		if len(changed)+len(news)+len(w.belongings.news(s)) == 0 && !s.Linked {
			w.skip(s.Line, Updated, changedNote)
			continue
		}
		updates = append(updates, write{
			step: s, Edit: customer.Edit{Before: c, After: after}, decisions: news,
			mailHeldBack: opensMarketing(ledgers[c.ID], news),
		})
	}
	return updates, nil
}

// opensMarketing reports whether some decisions allow marketing that a ledger does not.
func opensMarketing(ledger consent.Ledger, news []consent.Consent) bool {
	before, _ := ledger.Latest(consent.Marketing)
	after, _ := ledger.With(news...).Latest(consent.Marketing)
	return after.Granted && !before.Granted
}

// store returns the writes that went in.
func (w *writer) store(writes []write, all func([]write) error) ([]write, error) {
	stored, clashing, err := halving(w.tx, writes, all)
	for _, x := range clashing {
		w.skip(x.Line, x.outcome(), changedNote)
	}
	return stored, err
}

type origin struct {
	ImportID uuid.UUID       `json:"import_id"`
	Line     int             `json:"line"`
	Consents consent.Choices `json:"consent_changes,omitempty"`
}

// prove gives decisions their customer and their proof, and returns what the audit trail says of them.
func (w *writer) prove(
	news []consent.Consent, customerID uuid.UUID, given clientlist.Consent, line int,
) (origin, error) {
	from := origin{ImportID: w.importID, Line: line}
	if len(news) == 0 {
		return from, nil
	}
	proof, err := vault.Seal(w.tx, customerID, consent.Proof{Origin: actor.Origin{IP: given.IP}, Source: given.Source})
	if err != nil {
		return from, fmt.Errorf("seal a consent's proof: %w", err)
	}
	from.Consents = consent.Choices{}
	for i := range news {
		d := &news[i]
		d.CustomerID, d.Proof, from.Consents[d.Purpose] = customerID, proof, d.Granted
	}
	return from, nil
}

// record stores the consents and audit entries. A new customer's event is customer.imported rather than
// customer.created, so that nothing greets them unasked.
func (w *writer) record(writes []write) error {
	var (
		changes = make([]audit.Change, len(writes))
		ledger  []consent.Consent
	)
	for i, x := range writes {
		id := x.CustomerID
		from, err := w.prove(x.decisions, id, x.Consent, x.Line)
		if err != nil {
			return err
		}
		ledger = append(ledger, x.decisions...)
		changes[i] = audit.Change{
			Entity: "customer", Verb: audit.Imported, ID: id, CustomerID: id, After: &x.Values, Details: from,
		}
		w.imported = append(w.imported, importedRow{
			Kind: clientlist.Customers, RowID: id, CustomerID: id, Created: !x.Exists, Source: x.Source,
		})
		w.log = append(w.log, change{
			Kind: clientlist.Customers, Line: x.Line, RowID: id, CustomerID: id, Created: !x.Exists, Customer: x.Before,
		})
		if x.Exists {
			changes[i].Verb, changes[i].Before, changes[i].After = "updated", x.Before, x.After
			w.logConsents(change{Line: x.Line, CustomerID: id, Part: true}, x.decisions, x.mailHeldBack)
		}
	}
	if err := consent.AppendAll(w.tx, ledger); err != nil {
		return fmt.Errorf("store the consents: %w", err)
	}
	return audit.RecordAll(w.tx, changes)
}

// logConsents logs the decisions that an undoing takes back. An opt-out is not among them.
func (w *writer) logConsents(c change, news []consent.Consent, mailHeldBack bool) {
	c.Kind = clientlist.Consents
	for _, d := range news {
		if d.Proof = nil; d.Granted || d.Purpose == consent.Email && mailHeldBack {
			c.Decisions = append(c.Decisions, d)
		} else {
			c.OptedOut = true
		}
	}
	if len(news) > 0 {
		w.log = append(w.log, c)
	}
}
