package importer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const changedMessage = "The customers changed after the dry run, and this row no longer fits. Import the file again."

// A writer carries out one batch's steps, a few statements for all of them. A step that the time since
// the dry run has made impossible is skipped, and noted.
type writer struct {
	tx       *postgres.Tx
	importID uuid.UUID
	options  Options
	counts   Counts
	notes    []Note
}

// A write is a step, ready to be stored.
type write struct {
	*step
	customer.Edit
	decisions []consent.Consent
}

func (w *writer) skip(s *step, message string) {
	planned := Created
	if s.Exists {
		planned = Updated
	}
	w.counts.add(planned, -1)
	w.counts.add(Skipped, 1)
	w.notes = append(w.notes, Note{Line: s.Line, Outcome: Skipped, Message: message})
}

func (w *writer) write(steps []step) error {
	creates, err := w.prepareCreates(steps)
	if err != nil {
		return err
	}
	updates, err := w.prepareUpdates(steps)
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
	for _, x := range updates {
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
	if err := w.record(slices.Concat(creates, updates)); err != nil {
		return err
	}
	if !w.options.SendWelcome {
		return nil
	}
	return stageWelcomes(w.tx, w.importID, creates)
}

func collect[T any](writes []write, part func(write) T) []T {
	parts := make([]T, len(writes))
	for i, x := range writes {
		parts[i] = part(x)
	}
	return parts
}

func (w *writer) prepareCreates(steps []step) ([]write, error) {
	var values []string
	for i := range steps {
		for _, id := range identities(&steps[i].Values) {
			values = append(values, id.value)
		}
	}
	erased, err := erasure.Suppressed(w.tx, values)
	if err != nil {
		return nil, fmt.Errorf("look up the erased: %w", err)
	}
	fields, err := customfield.Current(w.tx)
	if err != nil {
		return nil, fmt.Errorf("read the custom fields: %w", err)
	}
	o, err := org.Current(w.tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	var creates []write
	for i := range steps {
		s := &steps[i]
		switch {
		case s.Exists:
		case slices.ContainsFunc(identities(&s.Values), func(id identity) bool { return erased[id.value] }):
			w.skip(s, erasedMessage)
		default:
			kind := cmp.Or(s.Values.Kind, customer.Regular)
			blank := &customer.Customer{ID: s.CustomerID, Kind: kind, Language: o.Language}
			c, _ := blend(blank, &s.Values, Overwrite, tag.Rules{})
			c.CustomValues = fields.WithDefaults(c.CustomValues)
			news := decisions(s.Consent, nil, w.tx.Now)
			creates = append(creates, write{step: s, Edit: customer.Edit{After: c}, decisions: news})
		}
	}
	return creates, nil
}

// prepareUpdates blends each row with its customer as they are now, so an edit or an opt-out since the dry run counts.
func (w *writer) prepareUpdates(steps []step) ([]write, error) {
	byID := map[uuid.UUID]*step{}
	var ids postgres.Array[uuid.UUID]
	for i := range steps {
		if s := &steps[i]; s.Exists {
			byID[s.CustomerID], ids = s, append(ids, s.CustomerID)
		}
	}
	if len(ids) == 0 {
		return nil, nil
	}
	live := w.tx.Locked().Where("id = ANY (?) AND deleted_at IS NULL", ids).Order("id")
	existing, err := postgres.All[*customer.Customer](live)
	if err != nil {
		return nil, fmt.Errorf("lock the customers: %w", err)
	}
	latest, err := consent.LatestOfAll(w.tx, ids)
	if err != nil {
		return nil, fmt.Errorf("read the consents: %w", err)
	}
	tags, err := tag.Current(w.tx)
	if err != nil {
		return nil, fmt.Errorf("read the tag rules: %w", err)
	}
	var updates []write
	for _, c := range existing {
		s := byID[c.ID]
		after, changed := blend(c, &s.Values, w.options.Mode, tags)
		if news := decisions(s.Consent, latest[c.ID], w.tx.Now); len(changed)+len(news) > 0 {
			updates = append(updates, write{step: s, Edit: customer.Edit{Before: c, After: after}, decisions: news})
			delete(byID, c.ID)
		}
	}
	for _, s := range byID {
		w.skip(s, changedMessage)
	}
	return updates, nil
}

// store returns the writes that went in. If some clash with what has been added since the dry run, it
// halves them until it has found those.
func (w *writer) store(writes []write, all func([]write) error) ([]write, error) {
	if len(writes) == 0 {
		return nil, nil
	}
	err := w.tx.Try(func() error { return all(writes) })
	switch {
	case !fault.Has(err, fault.Conflict):
		return writes, err
	case len(writes) == 1:
		w.skip(writes[0].step, changedMessage)
		return nil, nil
	}
	first, err := w.store(writes[:len(writes)/2], all)
	if err != nil {
		return nil, err
	}
	second, err := w.store(writes[len(writes)/2:], all)
	return slices.Concat(first, second), err
}

type origin struct {
	ImportID uuid.UUID       `json:"import_id"`
	Line     int             `json:"line"`
	Consents consent.Choices `json:"consent_changes,omitempty"`
}

// record stores the consents and audit entries. A new customer's event is customer.imported rather than
// customer.created, so that nothing greets them unasked.
func (w *writer) record(writes []write) error {
	var (
		changes = make([]audit.Change, len(writes))
		ledger  []consent.Consent
	)
	for i, x := range writes {
		from := origin{ImportID: w.importID, Line: x.Line}
		if len(x.decisions) > 0 {
			given := consent.Proof{Origin: actor.Origin{IP: x.Consent.IP}, Source: x.Consent.Source}
			proof, err := vault.Seal(w.tx, x.CustomerID, given)
			if err != nil {
				return fmt.Errorf("seal a consent's proof: %w", err)
			}
			from.Consents = consent.Choices{}
			for _, d := range x.decisions {
				d.CustomerID, d.Proof, from.Consents[d.Purpose] = x.CustomerID, proof, d.Granted
				ledger = append(ledger, d)
			}
		}
		changes[i] = audit.Change{
			Entity:     "customer",
			Verb:       "imported",
			ID:         x.CustomerID,
			CustomerID: x.CustomerID,
			After:      &x.Values,
			Details:    from,
		}
		if x.Exists {
			changes[i].Verb, changes[i].Before, changes[i].After = "updated", x.Before, x.After
		}
	}
	if err := consent.AppendAll(w.tx, ledger); err != nil {
		return fmt.Errorf("store the consents: %w", err)
	}
	return audit.RecordAll(w.tx, changes)
}
