package listexport

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/export"
)

// ownTables hold no customer's data, and are the organisation's to take along. Each has the columns to leave out.
var ownTables = map[string][]string{
	"outlets": nil, "services": nil, "classes": nil, "products": nil, "terms": nil, "tags": nil, "custom_fields": nil,
	"communities": nil, "segments": nil, "automations": nil, "campaigns": nil, "message_templates": nil,
	"badges": nil, "challenges": nil, "loyalty_settings": nil, "billing_settings": nil, "gift_card_entries": nil,
	"staff": {"password_hash"},
}

// sealedJSON names the column of a table that holds what staff have typed, under the installation's key.
var sealedJSON = map[string]string{"segments": "definition", "campaigns": "message"}

// writeRecords writes every table that a customer's own export has, and the organisation's own.
func (a *archive) writeRecords() error {
	for _, table := range a.Map.Tables {
		omit, own := ownTables[table.Name]
		if !own && table.Export.Section == "" {
			continue
		}
		// Keys, hashes and whatever else is binary stay behind, unless they are sealed text.
		columns, err := postgres.Values[string](a.tx.Raw(`
			SELECT attname::text FROM pg_attribute
			WHERE attrelid = ?::text::regclass AND attnum > 0 AND NOT attisdropped AND attname::text <> ALL (?)
				AND (atttypid <> 'bytea'::regtype OR attname::text = ANY (?))
			ORDER BY attnum`, table.Name,
			postgres.Array[string](slices.Concat([]string{"org_id"}, omit, table.Export.Omit)),
			postgres.Array[string](table.Export.Sealed)))
		if err != nil {
			return fmt.Errorf("read the columns of %s: %w", table.Name, err)
		}
		fill := func(out spreadsheet.Writer) error { return a.writeRecord(out, table, columns) }
		if err := a.addTable("records/"+table.Name+".csv", columns, fill); err != nil {
			return err
		}
	}
	return nil
}

func (a *archive) writeRecord(out spreadsheet.Writer, table datamap.Table, columns []string) error {
	condition := "true"
	if table.Name == "customers" {
		condition = "deleted_at IS NULL"
	} else if slices.Contains(columns, "customer_id") {
		condition = visible("customer_id")
	}
	query := "SELECT to_jsonb(t)::text FROM " + table.Name + " t WHERE " + condition
	if err := a.tx.Exec("DECLARE records NO SCROLL CURSOR FOR " + query).Error; err != nil {
		return err
	}
	for {
		rows, err := postgres.Values[string](a.tx.Raw("FETCH 1000 FROM records"))
		if err != nil {
			return err
		}
		if len(rows) == 0 {
			return a.tx.Exec("CLOSE records").Error
		}
		for _, row := range rows {
			cells, err := a.cellsOf(row, table, columns)
			if err != nil {
				return err
			}
			if err := out.Write(cells...); err != nil {
				return err
			}
		}
	}
}

func (a *archive) cellsOf(encoded string, table datamap.Table, columns []string) (cells []spreadsheet.Cell, err error) {
	var row export.Row
	if json.Unmarshal([]byte(encoded), &row) != nil {
		return nil, errors.New("a row is not a JSON object")
	}
	for _, column := range columns {
		value := row[column]
		if slices.Contains(table.Export.Sealed, column) {
			value, err = export.Unseal(a.tx, value)
		} else if column == sealedJSON[table.Name] {
			value, err = a.tx.Unseal(value)
		}
		if err != nil {
			return nil, fmt.Errorf("open %s: %w", column, err)
		}
		var plain string
		if json.Unmarshal(value, &plain) == nil { // null is the empty text
			cells = append(cells, spreadsheet.Text(plain))
		} else {
			cells = append(cells, spreadsheet.Number(string(value)))
		}
	}
	return cells, nil
}
