package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// A trace is a table in which a customer gets rows without anybody's doing, or through their import. Its rows go with a
// customer who is taken back, unless one of them meets the SQL condition used. In that, the row is m and the
// customer's imported row is r. A row in any other table of the data map keeps the customer.
type trace struct{ table, used string }

// traces are in the order in which they are deleted.
var traces = []trace{
	{"identifiers", "m.created_at <> r.created_at"},
	{"health_records", "m.updated_at <> r.created_at"},
	{"notes", "m.updated_at <> r.created_at"},
	{"payment_methods", "NOT (" + fetchedMethod + ")"},
	{"stripe_customers", "false"},
	{"customer_codes", "false"},
	{"invitations", "false"},
	{"journeys", "false"},
	{"letters", "false"},
	{"messages", "false"},
	{"bulk_targets", "false"},
	{"duplicates", "false"},
	{"segment_members", "false"},
	{"unique_values", "false"},
	{"customer_keys", "false"},
	{"imported_rows", "false"},
	{"customer_facts", "false"},
}

// ledgerTraces are append-only. Their rows stay, and name the customer no more, as after an erasure.
var ledgerTraces = []trace{
	{"wallet_transactions", `m.reason <> 'opening_balance'
		OR (SELECT sum(amount) FROM wallet_transactions w WHERE w.customer_id = m.customer_id) <> 0`},
	{"pass_entries", "m.reason <> 'opening_balance'"},
}

// newcomers returns those of some customers whom the import has created.
func (u *undoer) newcomers(ids postgres.Array[uuid.UUID]) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](u.tx.Raw(
		"SELECT row_id FROM imported_rows WHERE row_id = ANY (?) AND import_id = ? AND created", ids, u.importID))
}

// ownedBy returns a table's SQL condition for the rows of the customer whose ID an expression gives.
func ownedBy(table datamap.Table, id string) string {
	return "(" + strings.ReplaceAll(cmp.Or(table.Owner, "customer_id = ?"), "?", id) + ")"
}

// inUse returns those of the import's new customers who have been changed, or have got anything of their own since. It
// does not look at the table except.
func (u *undoer) inUse(ids postgres.Array[uuid.UUID], except string) (map[uuid.UUID]bool, error) {
	uses := []string{
		"customers m WHERE m.id = r.who AND (m.updated_at <> r.stamp OR m.account_id IS NOT NULL)",
		"memberships m WHERE m.payer_id = r.who",
		"consents m WHERE m.customer_id = r.who AND m.source NOT IN ('" + consent.FromImport + "', '" +
			consent.FromUndo + "')",
	}
	for _, table := range u.data.Tables {
		used := "true"
		for _, t := range slices.Concat(traces, ledgerTraces) {
			if t.table == table.Name {
				used = t.used
			}
		}
		outlives := slices.ContainsFunc(table.Erase, func(rule datamap.Erase) bool { return rule.Kept != "" })
		if table.Impersonal == "" && !outlives && used != "false" && table.Name != "customers" && table.Name != except {
			uses = append(uses, table.Name+" m WHERE "+ownedBy(table, "r.who")+" AND ("+used+")")
		}
	}
	found, err := postgres.Values[uuid.UUID](u.tx.Raw(`
		WITH r AS MATERIALIZED (
			SELECT row_id AS who, stamp, created_at FROM imported_rows WHERE row_id = ANY (?) AND import_id = ?)
		SELECT who FROM r WHERE EXISTS (SELECT FROM `+strings.Join(uses,
		") UNION SELECT who FROM r WHERE EXISTS (SELECT FROM ")+")",
		ids, u.importID))
	if err != nil {
		return nil, fmt.Errorf("find the customers who have been active: %w", err)
	}
	active := map[uuid.UUID]bool{}
	for _, id := range found {
		active[id] = true
	}
	return active, nil
}

func (u *undoer) undoCustomers(changes []*change) error {
	records, err := untouched(u, "customers", changes, func(c *customer.Customer) *uuid.UUID { return &c.ID })
	if err != nil {
		return err
	}
	var created, updated []*change
	for _, c := range changes {
		switch {
		case records[c.RowID] == nil:
			u.leave(touchedNote, c)
		case c.Created:
			created = append(created, c)
		default:
			updated = append(updated, c)
		}
	}
	active, err := u.inUse(customersOf(created), "")
	if err != nil {
		return err
	}
	created = slices.DeleteFunc(created, func(c *change) bool {
		if active[c.RowID] {
			u.leave(touchedNote, c)
		}
		return active[c.RowID]
	})
	for _, work := range []struct {
		changes []*change
		undo    func([]*change, map[uuid.UUID]*customer.Customer) error
	}{{created, u.removeCustomers}, {updated, u.restoreCustomers}} {
		undone, clashing, err := halving(u.tx, work.changes, func(some []*change) error {
			return work.undo(some, records)
		})
		if err != nil {
			return err
		}
		u.leave(touchedNote, clashing...)
		if err := u.done(undone...); err != nil {
			return err
		}
	}
	return nil
}

func (u *undoer) removeCustomers(changes []*change, records map[uuid.UUID]*customer.Customer) error {
	ids := customersOf(changes)
	for _, t := range ledgerTraces {
		// Nobody is behind the ID any more, so it serves as the pseudonym.
		statement := "UPDATE " + t.table +
			" SET pseudonym = customer_id, customer_id = NULL WHERE customer_id = ANY (?)"
		if err := u.tx.Exec(statement, ids).Error; err != nil {
			return fmt.Errorf("close the %s: %w", t.table, err)
		}
	}
	for _, t := range traces {
		i := slices.IndexFunc(u.data.Tables, func(table datamap.Table) bool { return table.Name == t.table })
		owned := strings.ReplaceAll(cmp.Or(u.data.Tables[i].Owner, "customer_id = ?"), "?", "ANY (?)")
		args := slices.Repeat([]any{ids}, strings.Count(owned, "?"))
		if err := u.tx.Exec("DELETE FROM "+t.table+" WHERE "+owned, args...).Error; err != nil {
			return fmt.Errorf("delete from %s: %w", t.table, err)
		}
	}
	return customer.UnimportAll(u.tx, collect(changes, func(c *change) *customer.Customer { return records[c.RowID] }))
}

func (u *undoer) restoreCustomers(changes []*change, records map[uuid.UUID]*customer.Customer) error {
	var (
		edits   []customer.Edit
		entries []audit.Change
	)
	for _, c := range changes {
		now, was := records[c.RowID], *c.Customer
		was.AccountID, was.Preferences = now.AccountID, now.Preferences // an import changes neither
		edits = append(edits, customer.Edit{Before: now, After: &was})
		entries = append(entries, audit.Change{
			Entity: "customer", Verb: audit.ImportUndone, ID: c.RowID, CustomerID: c.RowID, Before: now, After: &was,
		})
		if err := u.restamp(c.RowID, was.UpdatedAt); err != nil {
			return err
		}
	}
	if err := customer.UpdateAll(u.tx, edits); err != nil {
		return err
	}
	if err := vault.LoadKeys(u.tx, customersOf(changes)); err != nil {
		return fmt.Errorf("load the customers' keys: %w", err)
	}
	return audit.RecordAll(u.tx, entries)
}
