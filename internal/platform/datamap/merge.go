package datamap

import (
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Merge runs every table's rule, referring tables first, and returns how many rows the source had in
// those that hold any. The source's record is gone afterwards.
func (m Map) Merge(tx *postgres.Tx, source, target uuid.UUID) (map[string]int64, error) {
	tables := slices.DeleteFunc(slices.Clone(m.Tables), func(t Table) bool { return t.Impersonal != "" })
	var probes []string
	for _, table := range tables {
		if table.Export.Section != "" {
			probes = append(probes, "SELECT '"+table.Name+"' AS name, count(*) FROM "+table.Name+" WHERE "+table.Owned())
		}
	}
	found, err := postgres.All[struct {
		Name  string
		Count int64
	}](tx.Raw(strings.Join(probes, " UNION ALL "), Subject{CustomerID: source}.Args()))
	if err != nil {
		return nil, err
	}
	counts := map[string]int64{}
	for _, table := range found {
		if table.Count > 0 {
			counts[table.Name] = table.Count
		}
	}
	for _, table := range slices.Backward(tables) {
		if err := table.Merge(tx, table, source, target); err != nil {
			return nil, err
		}
	}
	return counts, nil
}
