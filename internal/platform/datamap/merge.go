package datamap

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Merge runs every table's rule, referring tables first, and returns how many rows the source had in
// those that hold any. The source's record is gone afterwards.
func (m Map) Merge(tx *postgres.Tx, source, target uuid.UUID) (map[string]int64, error) {
	tables := slices.DeleteFunc(slices.Clone(m.Tables), func(t Table) bool { return t.Impersonal != "" })
	counts, err := countExported(tx, tables, source)
	if err != nil {
		return nil, fmt.Errorf("count the source's rows: %w", err)
	}
	for _, table := range slices.Backward(tables) {
		if err := table.Merge(tx, table, source, target); err != nil {
			return nil, fmt.Errorf("merge %s: %w", table.Name, err)
		}
	}
	return counts, nil
}

// countExported counts a customer's rows in each exported table that holds any.
func countExported(tx *postgres.Tx, tables []Table, customerID uuid.UUID) (map[string]int64, error) {
	var probes []string
	var args []any
	for _, table := range tables {
		if table.Export.Section != "" {
			probes = append(probes, "SELECT '"+table.Name+"' AS name, count(*) FROM "+table.Name+" WHERE ?")
			args = append(args, table.Owned(customerID))
		}
	}
	type tableCount struct {
		Name  string
		Count int64
	}
	found, err := postgres.All[tableCount](tx.Raw(strings.Join(probes, " UNION ALL "), args...))
	if err != nil {
		return nil, err
	}
	counts := map[string]int64{}
	for _, table := range found {
		if table.Count > 0 {
			counts[table.Name] = table.Count
		}
	}
	return counts, nil
}
