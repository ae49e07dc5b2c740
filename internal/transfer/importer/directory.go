package importer

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/merge"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A holder is the customer whom an identity leads to.
type holder struct {
	*customer.Customer
	// former is the record that had the identity, if that was merged into this one.
	former *customer.Customer
}

// A directory is what the database knows of the people in one batch.
type directory struct {
	holders map[identity]holder
	// dependents are by guardian.
	dependents map[uuid.UUID][]*customer.Customer
	erased     map[string]bool
}

func (p *planner) lookUp(tx *postgres.Tx, wanted []identity) (d *directory, err error) {
	d = &directory{holders: map[identity]holder{}, dependents: map[uuid.UUID][]*customer.Customer{}}
	if len(wanted) == 0 {
		return d, nil
	}
	values, all := map[string][]string{}, []string{}
	for _, id := range wanted {
		spellings := contact.Spellings(id.value)
		values[id.column], all = append(values[id.column], spellings...), append(all, spellings...)
	}
	if err := d.findByKithID(tx, values[byKithID]); err != nil {
		return nil, err
	}
	delete(values, byKithID)
	var ids postgres.Array[uuid.UUID]
	for column, values := range values {
		query := tx.Where(postgres.Having("customers", column)+" AND id <> ALL (?)",
			postgres.Array[string](values), ids)
		found, err := postgres.All[*customer.Customer](query)
		if err != nil {
			return nil, fmt.Errorf("look up the customers: %w", err)
		}
		for _, c := range found {
			ids = append(ids, c.ID)
			for _, id := range identitiesOf(mentionOf(c)) {
				d.holders[id] = holder{Customer: c}
			}
		}
	}
	if err := p.findMerged(tx, d, wanted); err != nil {
		return nil, err
	}
	if err := d.findDependents(tx, ids); err != nil {
		return nil, err
	}
	erased, err := erasure.Suppressed(tx, all)
	if err != nil {
		return nil, fmt.Errorf("look up the erased: %w", err)
	}
	d.erased = map[string]bool{}
	for value := range erased {
		d.erased[contact.Canonical(value)] = true
	}
	return d, nil
}

// findByKithID finds those who have the ID here, or were imported under it.
func (d *directory) findByKithID(tx *postgres.Tx, values []string) error {
	if len(values) == 0 {
		return nil
	}
	sources := collect(values, func(value string) uuid.UUID { return personSource(tx, value) })
	imported, err := importedFrom(tx, sources)
	if err != nil {
		return err
	}
	ids := make(postgres.Array[uuid.UUID], len(values))
	for i, value := range values {
		own, _ := uuid.Parse(value)
		ids[i] = cmp.Or(imported[sources[i]].CustomerID, own)
	}
	found, err := liveCustomers(tx.DB, ids)
	if err != nil {
		return err
	}
	for i, value := range values {
		c, row := found[ids[i]], imported[sources[i]]
		if c != nil && row.RowID != uuid.Nil && row.RowID != c.ID {
			d.holders[identity{byKithID, value}] = holder{c, &customer.Customer{ID: row.RowID}}
		} else if c != nil {
			d.holders[identity{byKithID, value}] = holder{Customer: c}
		}
	}
	return nil
}

func liveCustomers(query *gorm.DB, ids postgres.Array[uuid.UUID]) (map[uuid.UUID]*customer.Customer, error) {
	found, err := postgres.All[*customer.Customer](query.Where("id = ANY (?) AND deleted_at IS NULL", ids).Order("id"))
	if err != nil {
		return nil, fmt.Errorf("read the customers: %w", err)
	}
	byID := make(map[uuid.UUID]*customer.Customer, len(found))
	for _, c := range found {
		byID[c.ID] = c
	}
	return byID, nil
}

func (d *directory) findDependents(tx *postgres.Tx, guardianIDs postgres.Array[uuid.UUID]) error {
	if len(guardianIDs) == 0 {
		return nil
	}
	found, err := postgres.All[*struct {
		customer.Customer
		GuardianID uuid.UUID
	}](tx.Raw(`
		SELECT c.*, g.guardian_id FROM guardianships g JOIN customers c ON c.id = g.customer_id
		WHERE g.guardian_id = ANY (?) AND c.deleted_at IS NULL ORDER BY c.id`, guardianIDs))
	if err != nil {
		return fmt.Errorf("look up the dependents: %w", err)
	}
	for _, row := range found {
		d.dependents[row.GuardianID] = append(d.dependents[row.GuardianID], &row.Customer)
	}
	return nil
}

// dependent returns the one whom a row names among those of the holder of an identity, or nil.
func (d *directory) dependent(of identity, v *clientlist.Values) (found *customer.Customer) {
	if d.holders[of].Customer == nil {
		return nil
	}
	for _, c := range d.dependents[d.holders[of].ID] {
		r := resemble(c, v)
		exact := plainName(c.FirstName) == plainName(v.FirstName)
		if r.first != differs && r.born != differs && r.id != differs && max(r.first, r.born) == agrees &&
			(exact || r.born == agrees) {
			return c
		}
	}
	return nil
}

func (d *directory) guards(guardianID, dependentID uuid.UUID) bool {
	return slices.ContainsFunc(d.dependents[guardianID], func(c *customer.Customer) bool { return c.ID == dependentID })
}

// findMerged leads the identities of records that were merged away to their survivors.
func (p *planner) findMerged(tx *postgres.Tx, d *directory, wanted []identity) error {
	if err := p.loadMerges(tx); err != nil || len(p.merges) == 0 {
		return err
	}
	for _, id := range wanted {
		var m *merge.Merge
		for _, spelling := range contact.Spellings(id.value) {
			m = cmp.Or(m, p.merges[string(erasure.SuppressionHash(tx, spelling))])
		}
		if direct := d.holders[id]; m == nil || direct.Customer != nil && direct.ID != m.CustomerID {
			continue
		}
		h, err := postgres.Memo(tx, m, func() (holder, error) { return survivorOf(tx, m) })
		if err != nil {
			return err
		}
		if h.Customer != nil {
			d.holders[id] = h
		}
	}
	return nil
}

func (p *planner) loadMerges(tx *postgres.Tx) error {
	if p.merges != nil {
		return nil
	}
	merges, err := postgres.All[*merge.Merge](tx.Select("source_id, customer_id, contact_hashes").
		Where("status = ?", merge.Completed).Order("id"))
	if err != nil {
		return fmt.Errorf("read the merges: %w", err)
	}
	p.merges = map[string]*merge.Merge{}
	for _, m := range merges {
		for hash := range slices.Chunk(m.ContactHashes, sha256.Size) {
			p.merges[string(hash)] = m
		}
	}
	return nil
}

// survivorOf returns no customer if the survivor is being erased.
func survivorOf(tx *postgres.Tx, m *merge.Merge) (holder, error) {
	live, err := liveCustomers(tx.DB, []uuid.UUID{m.CustomerID})
	if err != nil || len(live) == 0 {
		return holder{}, err
	}
	h := holder{live[m.CustomerID], &customer.Customer{ID: m.SourceID}}
	snapshot, err := audit.Latest(tx, audit.Change{
		Entity: "customer", Verb: "merged", ID: m.SourceID, CustomerID: h.ID,
	})
	if err != nil {
		return holder{}, fmt.Errorf("read the merged record: %w", err)
	}
	record, err := json.Marshal(snapshot.Before)
	if err != nil || json.Unmarshal(record, h.former) != nil {
		return holder{}, errors.New("a merged record cannot be decoded")
	}
	return h, nil
}

// uniqueValues lists a row's values of unique custom fields, as the table unique_values has them.
func (p *planner) uniqueValues(v *clientlist.Values) (values []identity) {
	for i := range p.rules.Fields {
		if f := &p.rules.Fields[i]; f.Unique && v.Custom[f.ID] != nil {
			value := string(v.Custom[f.ID])
			_ = json.Unmarshal(v.Custom[f.ID], &value) // a number stays as it is written
			values = append(values, identity{f.ID.String(), strings.ToLower(value)})
		}
	}
	return values
}

// lookUpUnique returns the customers who have the rows' values of unique fields, by the field's ID and that value.
func (p *planner) lookUpUnique(tx *postgres.Tx, entries []entry) (map[identity]uuid.UUID, error) {
	var fields, values postgres.Array[string]
	for i := range entries {
		for _, id := range p.uniqueValues(&entries[i].Values) {
			fields, values = append(fields, id.column), append(values, id.value)
		}
	}
	holders := map[identity]uuid.UUID{}
	if len(fields) == 0 {
		return holders, nil
	}
	rows, err := postgres.All[struct {
		FieldID, Value string
		CustomerID     uuid.UUID
	}](tx.Raw(`
		SELECT held.* FROM unnest(?::uuid[], ?::text[]) given (field_id, value), LATERAL (
			SELECT field_id, value, customer_id FROM unique_values
			WHERE field_id = given.field_id AND value = given.value OFFSET 0) held`,
		fields, values))
	if err != nil {
		return nil, fmt.Errorf("look up the unique values: %w", err)
	}
	for _, row := range rows {
		holders[identity{row.FieldID, row.Value}] = row.CustomerID
	}
	return holders, nil
}

// loadNamesakes reads every name and birth date once, which is far cheaper than searching for each row's.
func (p *planner) loadNamesakes(tx *postgres.Tx) error {
	if p.namesakes != nil {
		return nil
	}
	p.namesakes = map[uint64]uuid.UUID{}
	var (
		id                uuid.UUID
		first, last, born string
		unreachable       bool
	)
	//nolint:forbidigo // hot path: every dry run streams the names of all customers (BenchmarkImport)
	return tx.Native(func(conn *pgx.Conn) error {
		rows, err := conn.Query(tx.Context(), `
			SELECT id, first_name, last_name, coalesce(to_char(birth_date, 'YYYY-MM-DD'), ''),
				email || phone || external_id = ''
			FROM customers WHERE deleted_at IS NULL AND (birth_date IS NOT NULL AND $1 OR kind <> 'customer')`,
			p.list.Maps(clientlist.BirthDate))
		if err != nil {
			return err
		}
		_, err = pgx.ForEachRow(rows, []any{(*[16]byte)(&id), &first, &last, &born, &unreachable}, func() error {
			if likeness := likenessOf(first, last, date.Date(born), unreachable); likeness.value != "" {
				p.namesakes[p.hash(likeness)] = id
			}
			return nil
		})
		return err
	})
}
