package importer

import (
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

func (h holdingRows[R]) undo(u *undoer, changes []*change) error {
	rows, err := untouched(u, h.table, changes, h.id)
	if err != nil {
		return err
	}
	var created, restored []*change
	for _, c := range changes {
		switch {
		case rows[c.RowID] == nil:
			u.leave(touchedNote, c)
		case c.Created:
			created = append(created, c)
		default:
			before := *h.before(c)
			was := h.updatedAt(before)
			if err := h.restate(u.tx, before, audit.ImportUndone); err != nil {
				return err
			}
			if err := u.restamp(c.RowID, was); err != nil {
				return err
			}
			restored = append(restored, c)
		}
	}
	// A row to which another refers, such as a membership with a booking, cannot go.
	removed, inUse, err := halving(u.tx, created, func(some []*change) error {
		return h.unimportAll(u.tx, collect(some, func(c *change) *R { return rows[c.RowID] }))
	})
	if err != nil {
		return err
	}
	u.leave(touchedNote, inUse...)
	if err := facts.MarkStale(u.tx, customersOf(removed)); err != nil {
		return err
	}
	return u.done(slices.Concat(removed, restored)...)
}

func customersOf(changes []*change) postgres.Array[uuid.UUID] {
	return collect(changes, func(c *change) uuid.UUID { return c.CustomerID })
}

// undoBalances reverses the entries after which nothing has happened in their wallets.
func (u *undoer) undoBalances(changes []*change) error {
	quiet, err := postgres.Values[uuid.UUID](u.tx.Raw(`
		SELECT row_id FROM imported_rows r
		WHERE row_id = ANY (?) AND import_id = ?
			AND NOT EXISTS (SELECT FROM imported_rows later WHERE later.source = r.source AND later.created_at > r.created_at)
			AND NOT EXISTS (SELECT FROM wallet_transactions w
				WHERE w.customer_id = r.customer_id AND w.id > r.row_id AND w.reason <> 'opening_balance')
			AND customer_id NOT IN (SELECT hidden_customers())`,
		postgres.Array[uuid.UUID](collect(changes, func(c *change) uuid.UUID { return c.RowID })), u.importID))
	if err != nil {
		return err
	}
	var (
		reversed []*change
		entries  []*wallet.Transaction
	)
	for _, c := range changes {
		if !slices.Contains(quiet, c.RowID) {
			u.leave(touchedNote, c)
			continue
		}
		reversed = append(reversed, c)
		entries = append(entries, &wallet.Transaction{
			ID: postgres.NewID(), CustomerID: &c.CustomerID, Amount: -c.Amount,
		})
	}
	if err := wallet.ImportAll(u.tx, entries); err != nil {
		return err
	}
	return u.done(reversed...)
}

// undoRelations ends the guardianships, but for those of dependents who came with the import and have to stay.
func (u *undoer) undoRelations(changes []*change) error {
	newcomers, err := u.newcomers(customersOf(changes))
	if err != nil {
		return err
	}
	staying, err := u.inUse(newcomers, "guardianships")
	if err != nil {
		return err
	}
	changes = slices.DeleteFunc(changes, func(c *change) bool { return staying[c.CustomerID] })
	ids := postgres.Array[uuid.UUID](collect(changes, func(c *change) uuid.UUID { return c.RowID }))
	pairs, err := postgres.All[*customer.Guardianship](u.tx.Where("id = ANY (?)", ids))
	if err != nil {
		return err
	}
	if err := customer.UnimportGuardianships(u.tx, pairs); err != nil {
		return err
	}
	return u.done(changes...)
}

// undoConsents takes agreements back. An opt-out stays, since nobody can be sure that it is not the person's wish.
func (u *undoer) undoConsents(changes []*change) error {
	ledgers, err := consent.LedgersOf(u.tx, customersOf(changes))
	if err != nil {
		return err
	}
	newcomers, err := u.newcomers(customersOf(changes))
	if err != nil {
		return err
	}
	var entries []consent.Consent
	for _, c := range slices.Backward(changes) {
		if slices.Contains(newcomers, c.CustomerID) {
			c.Created = true
			continue // their consents go or stay with them
		}
		if c.OptedOut {
			u.leave(say(Skipped, "An opt-out stays"), c)
			c.Part = true
		}
		for _, d := range c.Decisions {
			d.CustomerID = c.CustomerID
			undoing := ledgers[c.CustomerID].Undo(d)
			entries, ledgers[c.CustomerID] = append(entries, undoing...), ledgers[c.CustomerID].With(undoing...)
		}
	}
	if err := consent.AppendAll(u.tx, entries); err != nil {
		return err
	}
	return u.done(changes...)
}

func (u *undoer) undoBarcodes(changes []*change) error {
	for _, c := range changes {
		if err := customer.DeleteIdentifier(u.tx, c.RowID); err != nil && !fault.Has(err, fault.NotFound) {
			return err
		}
	}
	return nil
}

// undoStripeCustomers forgets the links and the methods that were fetched through them. Nothing changes at Stripe.
func (u *undoer) undoStripeCustomers(changes []*change) error {
	for _, c := range changes {
		used, err := postgres.Value[bool](u.tx.Raw(`SELECT EXISTS (
			SELECT FROM payment_methods m WHERE customer_id = ? AND provider_customer = ? AND NOT (`+fetchedMethod+`))`,
			c.CustomerID, c.StripeCustomer))
		if err != nil {
			return err
		}
		if used {
			u.leave(touchedNote, c)
			continue
		}
		err = u.tx.Exec(`
			WITH methods AS (DELETE FROM payment_methods WHERE customer_id = ? AND provider_customer = ?)
			DELETE FROM stripe_customers WHERE provider_id = ?`, c.CustomerID, c.StripeCustomer, c.StripeCustomer).Error
		if err != nil {
			return err
		}
	}
	return nil
}

// fetchedMethod is the SQL condition for a saved method m that came from Stripe, and has not been used or chosen.
const fetchedMethod = `m.setup_id = '' AND m.updated_at = m.created_at
	AND NOT EXISTS (SELECT FROM payments p WHERE p.customer_id = m.customer_id AND p.payment_method_id = m.id)`

func (u *undoer) undoHealth(changes []*change) error {
	records, err := untouched(u, "health_records", changes, func(r *health.Record) *uuid.UUID { return &r.ID })
	if err != nil {
		return err
	}
	for _, c := range changes {
		before := health.Changes{InjuryFlag: patch.To(c.Medical.Injured), MedicalNotes: patch.To(c.Medical.Notes)}
		switch {
		case records[c.RowID] == nil:
			u.leave(touchedNote, c)
			continue
		case c.Created:
			err = health.Delete(u.tx, c.RowID)
		default:
			_, err = health.Update(u.tx, c.RowID, before)
		}
		if err != nil && !errors.Is(err, customer.ErrNotFound) {
			return err
		}
		if err := u.done(c); err != nil {
			return err
		}
	}
	return nil
}

// removeAdditions deletes the products, services, outlets and instructors that nothing has come to need.
func (u *undoer) removeAdditions() error {
	for _, table := range []struct {
		name           rowKind
		entity, unused string
	}{
		{"products", "product", "true"},
		{"services", "service", "true"},
		{"staff", "staff", "true"},
		{"outlets", "outlet", `NOT EXISTS (SELECT FROM customers c WHERE t.id = ANY (c.outlet_ids))
			AND NOT EXISTS (SELECT FROM staff s WHERE t.id = ANY (s.outlet_ids))`},
		{"custom_fields", "custom_field", "false"}, // each is part of a published version of the profile
	} {
		name := string(table.name)
		type addition struct {
			ID        uuid.UUID
			Name      string
			Removable bool
		}
		made, err := postgres.All[addition](u.tx.Raw(`
			SELECT t.id, coalesce(to_jsonb(t) ->> 'name', to_jsonb(t) ->> 'label') AS name,
				t.updated_at = r.stamp AND `+table.unused+` AS removable
			FROM `+name+` t JOIN imported_rows r ON r.row_id = t.id WHERE r.import_id = ? ORDER BY t.id`, u.importID))
		if err != nil {
			return fmt.Errorf("list the %s: %w", name, err)
		}
		_, needed, err := halving(u.tx, made, func(some []addition) error {
			for _, a := range some {
				if !a.Removable {
					return fault.New(fault.Conflict, "%s", touchedNote.Message)
				}
				err := u.tx.Exec("WITH noted AS (DELETE FROM imported_rows WHERE row_id = ?) DELETE FROM "+name+
					" WHERE id = ?", a.ID, a.ID).Error
				if err != nil {
					return err
				}
				if err := audit.Record(u.tx, audit.Change{
					Entity: table.entity, Verb: audit.ImportUndone, ID: a.ID,
				}); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return fmt.Errorf("delete the %s: %w", name, err)
		}
		for _, a := range needed {
			u.leave(say(Skipped, "%q is in use or was changed, and stays", a.Name), &change{Kind: table.name})
		}
	}
	return nil
}
