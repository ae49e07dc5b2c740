package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// The kinds of the rows that a list of customers makes beside their records.
const (
	barcodeRows rowKind = "identifiers"
	healthRows  rowKind = "health_records"
	stripeRows  rowKind = "stripe_customers"
)

// belongings are what the customers of a batch have beside their records, as far as its rows speak of that.
type belongings struct {
	// owners are by barcode and by Stripe customer.
	owners map[identity]uuid.UUID
	health map[uuid.UUID]medical
	// notes has the sources of their imported notes.
	notes map[uuid.UUID]bool
	// guarded has the pairs of guardian and dependent.
	guarded map[[2]uuid.UUID]bool
}

// medical is a health record, opened.
type medical struct {
	ID      uuid.UUID
	Notes   string
	Injured bool
}

func loadBelongings(tx *postgres.Tx, ids postgres.Array[uuid.UUID], extras []clientlist.Extras) (*belongings, error) {
	b := &belongings{owners: map[identity]uuid.UUID{}, health: map[uuid.UUID]medical{}, notes: map[uuid.UUID]bool{}}
	var barcodes, stripeIDs postgres.Array[string]
	var anyAlert, anyNote bool
	for _, e := range extras {
		barcodes, stripeIDs = append(barcodes, e.Barcodes...), append(stripeIDs, e.StripeCustomers...)
		anyAlert, anyNote = anyAlert || e.Injured || e.MedicalAlert != "", anyNote || e.Note != ""
	}
	owned, err := postgres.All[struct {
		Target, Code string
		CustomerID   uuid.UUID
	}](tx.Raw(`
		SELECT ?::text AS target, code, customer_id FROM identifiers WHERE `+postgres.Having("identifiers", "code")+`
		UNION ALL SELECT ?, known.* FROM unnest(?::text[]) given,
			LATERAL (SELECT provider_id, customer_id FROM stripe_customers WHERE provider_id = given OFFSET 0) known`,
		clientlist.Barcode, barcodes, clientlist.StripeCustomer, stripeIDs))
	if err != nil {
		return nil, fmt.Errorf("look up the codes: %w", err)
	}
	for _, row := range owned {
		b.owners[identity{row.Target, row.Code}] = row.CustomerID
	}
	if b.guarded, err = guardianshipsOf(tx, ids); err != nil {
		return nil, err
	}
	if anyNote {
		sources, err := postgres.Values[uuid.UUID](tx.Raw(`
			SELECT source FROM imported_rows WHERE customer_id = ANY (?) AND kind = ? AND source IS NOT NULL`,
			ids, clientlist.Notes))
		if err != nil {
			return nil, fmt.Errorf("look up the imported notes: %w", err)
		}
		for _, source := range sources {
			b.notes[source] = true
		}
	}
	if !anyAlert {
		return b, nil
	}
	return b, b.loadHealth(tx, ids)
}

// guardianshipsOf returns those of some dependents, as pairs with the guardian first.
func guardianshipsOf(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) (map[[2]uuid.UUID]bool, error) {
	found, err := postgres.All[customer.Guardianship](tx.Where("customer_id = ANY (?)", ids))
	if err != nil {
		return nil, fmt.Errorf("look up the guardians: %w", err)
	}
	pairs := map[[2]uuid.UUID]bool{}
	for _, g := range found {
		pairs[[2]uuid.UUID{g.GuardianID, g.CustomerID}] = true
	}
	return pairs, nil
}

func (b *belongings) loadHealth(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) error {
	records, err := postgres.All[health.Record](tx.Where("customer_id = ANY (?)", ids))
	if err != nil {
		return fmt.Errorf("look up the health records: %w", err)
	}
	for _, r := range records {
		notes, err := vault.Open[string](tx, r.MedicalNotes)
		if err != nil {
			return fmt.Errorf("open a health record: %w", err)
		}
		b.health[r.CustomerID] = medical{r.ID, notes, r.InjuryFlag}
	}
	return nil
}

// news takes out of a step's extras what its customer has already, and names the rest. A medical alert is added to
// their notes, and never replaces any.
func (b *belongings) news(s *step) (changed []string) {
	owned := func(target clientlist.Target) func(string) bool {
		return func(code string) bool { return b.owners[identity{string(target), code}] != uuid.Nil }
	}
	e, has := &s.Extras, b.health[s.CustomerID]
	e.Barcodes = slices.DeleteFunc(slices.Clone(e.Barcodes), owned(clientlist.Barcode))
	e.StripeCustomers = slices.DeleteFunc(slices.Clone(e.StripeCustomers), owned(clientlist.StripeCustomer))
	if strings.Contains(has.Notes, e.MedicalAlert) {
		// Staff may have cleared the flag since this alert came in.
		e.Injured, e.MedicalAlert = e.Injured && e.MedicalAlert == "" && !has.Injured, ""
	}
	if b.notes[s.NoteSource] {
		e.Note = ""
	}
	for target, isNew := range map[clientlist.Target]bool{
		clientlist.Barcode: len(e.Barcodes) > 0, clientlist.StripeCustomer: len(e.StripeCustomers) > 0,
		clientlist.MedicalAlert: e.Injured || e.MedicalAlert != "", clientlist.NoteText: e.Note != "",
	} {
		if isNew {
			changed = append(changed, string(target))
		}
	}
	slices.Sort(changed)
	return changed
}

// writeExtras stores the extras of some steps, which have been through news.
func (w *writer) writeExtras(writes []write) error {
	var (
		barcodes []*customer.Identifier
		notes    []*note.Note
	)
	for _, x := range writes {
		// What a new customer has goes with them, so only that of the others is logged.
		log := func(c change) {
			if c.Line, c.CustomerID, c.Part = x.Line, x.CustomerID, true; x.Exists {
				w.log = append(w.log, c)
			}
		}
		for _, code := range x.Extras.Barcodes {
			barcode := &customer.Identifier{ID: postgres.NewID(), CustomerID: x.CustomerID, Code: code, Type: "barcode"}
			barcodes = append(barcodes, barcode)
			log(change{Kind: barcodeRows, RowID: barcode.ID, Created: true})
		}
		for _, id := range x.Extras.StripeCustomers {
			err := w.tx.Exec("INSERT INTO stripe_customers (provider_id, customer_id, linked_at) VALUES (?, ?, ?)",
				id, x.CustomerID, w.tx.Now).Error
			if err != nil {
				return fmt.Errorf("store a Stripe customer: %w", err)
			}
			log(change{Kind: stripeRows, Created: true, StripeCustomer: id})
		}
		if x.Extras.Note != "" {
			n := &note.Note{
				ID: postgres.NewID(), CustomerID: x.CustomerID, Body: x.Extras.Note, Visibility: note.StaffOnly,
			}
			notes = append(notes, n)
			w.imported = append(w.imported, importedRow{
				Kind: clientlist.Notes, RowID: n.ID, CustomerID: x.CustomerID, Created: true, Source: x.NoteSource,
			})
			log(change{Kind: clientlist.Notes, RowID: n.ID, Created: true})
		}
		if x.Extras.Injured || x.Extras.MedicalAlert != "" {
			has := w.belongings.health[x.CustomerID]
			all := []rune(strings.TrimSpace(has.Notes + "\n\n" + x.Extras.MedicalAlert))
			record, err := health.Set(w.tx, x.CustomerID, health.Changes{
				InjuryFlag:   patch.To(has.Injured || x.Extras.Injured),
				MedicalNotes: patch.To(string(all[:min(len(all), health.MaxNotes)])),
			})
			if err != nil {
				return fmt.Errorf("store a medical alert: %w", err)
			}
			if x.Exists {
				w.imported = append(w.imported, importedRow{
					Kind: healthRows, RowID: record.ID, CustomerID: x.CustomerID,
				})
			}
			log(change{Kind: healthRows, RowID: record.ID, Created: has.ID == uuid.Nil, Medical: has})
		}
	}
	if err := customer.ImportIdentifiers(w.tx, barcodes); err != nil {
		return fmt.Errorf("store the barcodes: %w", err)
	}
	return note.ImportAll(w.tx, notes)
}
