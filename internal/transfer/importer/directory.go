package importer

import (
	"encoding/json"
	"fmt"
	"hash/maphash"
	"strings"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// An identity is one of the values that say who a row is.
type identity struct{ column, value string }

const byLikeness = "name_and_birth_date"

// identitiesOf lists them, the strongest first.
func identitiesOf(externalID, email, phone string) []identity {
	identities := make([]identity, 0, 3)
	for _, id := range []identity{{"external_id", externalID}, {"email", email}, {"phone", phone}} {
		if id.value != "" {
			identities = append(identities, id)
		}
	}
	return identities
}

func identities(v *clientlist.Values) []identity { return identitiesOf(v.ExternalID, v.Email, v.Phone) }

// A directory is what the database knows of the people in one batch.
type directory struct {
	customers map[identity]*customer.Customer
	consents  map[uuid.UUID]map[consent.Purpose]consent.Consent
	erased    map[string]bool
	// holders has the customers who have a unique field's value, by the field's ID and that value.
	holders map[identity]uuid.UUID
}

func (p *planner) lookUp(tx *postgres.Tx, entries []entry) (*directory, error) {
	if err := p.loadNamesakes(tx); err != nil {
		return nil, err
	}
	wanted, all := map[string][]string{}, []string{}
	for i := range entries {
		for _, id := range identities(&entries[i].Values) {
			wanted[id.column] = append(wanted[id.column], id.value)
			all = append(all, id.value)
		}
	}
	d := &directory{customers: map[identity]*customer.Customer{}}
	var ids []uuid.UUID
	for column, values := range wanted {
		query := tx.Where(column+" = ANY (?) AND "+column+" <> '' AND id <> ALL (?)",
			postgres.Array[string](values), postgres.Array[uuid.UUID](ids))
		found, err := postgres.All[*customer.Customer](query)
		if err != nil {
			return nil, fmt.Errorf("look up the customers: %w", err)
		}
		for _, c := range found {
			ids = append(ids, c.ID)
			for _, id := range identitiesOf(c.ExternalID, c.Email, c.Phone) {
				d.customers[id] = c
			}
		}
	}
	var err error
	d.consents, err = consent.LatestOfAll(tx, ids)
	if err != nil {
		return nil, fmt.Errorf("look up the consents: %w", err)
	}
	d.erased, err = erasure.Suppressed(tx, all)
	if err != nil {
		return nil, fmt.Errorf("look up the erased: %w", err)
	}
	d.holders, err = p.lookUpHolders(tx, entries)
	return d, err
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

func (p *planner) lookUpHolders(tx *postgres.Tx, entries []entry) (map[identity]uuid.UUID, error) {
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
		SELECT field_id, value, customer_id
		FROM unique_values JOIN unnest(?::uuid[], ?::text[]) given (field_id, value) USING (field_id, value)`,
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

// likenessOf is the weak identity. For a dependent or guest with no address it is the only one, so it
// does without a birth date then.
func likenessOf(first, last string, born date.Date, unreachable bool) identity {
	if born == "" && unreachable {
		born = "unknown"
	}
	return identity{byLikeness, clientlist.Likeness(first, last, born)}
}

// hash stands in for a value in the planner's tables, which would otherwise hold the whole file. Among
// the ten million values of the largest list, a collision has a chance of 3 in a million.
func (p *planner) hash(id identity) uint64 { return maphash.Comparable(p.seed, id) }
