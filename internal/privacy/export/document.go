package export

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Row is one row of any table, by column.
type Row map[string]json.RawMessage

// fieldName says what one of the profile's custom_values is.
type fieldName struct {
	ID    uuid.UUID `json:"id"`
	Key   string    `json:"key"`
	Label string    `json:"label"`
}

// A document is an export: a JSON object with a section for each table of the map.
type document map[string]any

// family returns a customer's document. Under dependents it has one for each dependent who has no login, and so no
// other way to their data. It runs as the system.
func (s *Service) family(tx *postgres.Tx, customerID uuid.UUID) (document, error) {
	room := int64(maxFileBytes)
	whole, err := s.document(tx, customerID, &room)
	if err != nil {
		return nil, err
	}
	ids, err := dependentsOf(tx, customerID)
	if err != nil {
		return nil, err
	}
	dependents := make([]document, len(ids))
	for i, id := range ids {
		if dependents[i], err = s.document(tx, id, &room); err != nil {
			return nil, fmt.Errorf("export a dependent: %w", err)
		}
	}
	whole["format"], whole["exported_at"], whole["organisation_id"] = "kith-export/1", tx.Now, tx.Actor.OrgID
	whole["dependents"] = dependents
	return whole, nil
}

func dependentsOf(tx *postgres.Tx, guardianID uuid.UUID) (ids []uuid.UUID, err error) {
	dependents, err := customer.Dependents(tx, guardianID)
	if err != nil {
		return nil, fmt.Errorf("list the dependents: %w", err)
	}
	for i := range dependents {
		if d := &dependents[i]; d.Kind == customer.Dependent && d.AccountID == nil {
			ids = append(ids, d.ID)
		}
	}
	return ids, nil
}

// document returns one person's sections, and as many of their files as there is room for.
func (s *Service) document(tx *postgres.Tx, customerID uuid.UUID, room *int64) (document, error) {
	files, err := s.files(tx, customerID, room)
	if err != nil {
		return nil, fmt.Errorf("read the files: %w", err)
	}
	fields, err := postgres.All[fieldName](tx.Raw(`
		SELECT f.id, f.key, f.label
		FROM custom_fields f JOIN customers c ON jsonb_exists(c.custom_values, f.id::text)
		WHERE c.id = ? ORDER BY f.position, f.id`, customerID))
	if err != nil {
		return nil, fmt.Errorf("read the custom fields: %w", err)
	}
	sections := document{"custom_fields": fields}
	if len(files) > 0 {
		sections["files"] = files
	}
	for _, table := range s.Map.Tables {
		if table.Export.Section == "" {
			continue
		}
		rows, err := Rows(tx, table, customerID)
		if err != nil {
			return nil, err
		}
		switch {
		case !table.Export.Single:
			sections[table.Export.Section] = rows
		case len(rows) > 0:
			sections[table.Export.Section] = rows[0]
		default:
			sections[table.Export.Section] = nil
		}
	}
	return sections, nil
}

// Rows returns a customer's rows of one table as they are exported, oldest first.
func Rows(tx *postgres.Tx, table datamap.Table, customerID uuid.UUID) ([]Row, error) {
	omit := append(postgres.Array[string]{"org_id"}, table.Export.Omit...)
	encoded, err := postgres.Values[string](tx.Raw(`
		SELECT (to_jsonb(exported) - ?::text[])::text
		FROM (SELECT * FROM `+table.Name+` WHERE ?) exported
		ORDER BY to_jsonb(exported) ->> 'created_at', to_jsonb(exported) ->> 'id'`,
		omit, table.Owned(customerID)))
	if err != nil {
		return nil, err
	}
	var foreign []string
	if table.Export.Foreign != nil {
		if foreign, err = table.Export.Foreign(tx, customerID); err != nil {
			return nil, fmt.Errorf("export %s: %w", table.Name, err)
		}
	}
	rows := make([]Row, len(encoded))
	for i := range encoded {
		if json.Unmarshal([]byte(encoded[i]), &rows[i]) != nil {
			return nil, fmt.Errorf("export %s: a row is not a JSON object", table.Name)
		}
		for _, column := range foreign {
			rows[i][column] = json.RawMessage("null")
		}
		for _, column := range table.Export.Sealed {
			rows[i][column], err = Unseal(tx, rows[i][column])
			if err != nil {
				return nil, fmt.Errorf("export %s.%s: %w", table.Name, column, err)
			}
		}
	}
	return rows, nil
}

// Unseal opens a bytea value as PostgreSQL writes it in JSON.
func Unseal(tx *postgres.Tx, value json.RawMessage) (json.RawMessage, error) {
	var literal string
	if err := json.Unmarshal(value, &literal); err != nil {
		return nil, err
	}
	sealed, err := hex.DecodeString(strings.TrimPrefix(literal, `\x`))
	if err != nil {
		return nil, err
	}
	return vault.Peek[json.RawMessage](tx, sealed)
}
