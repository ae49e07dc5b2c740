package ui

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

type named struct {
	ID   uuid.UUID
	Name string
}

// Names holds what some records are called.
type Names map[uuid.UUID]string

// NamesIn reads the rows of a query that selects an id and a name.
func NamesIn(query *gorm.DB) (Names, error) {
	rows, err := postgres.All[named](query)
	found := Names{}
	for _, row := range rows {
		found[row.ID] = row.Name
	}
	return found, err
}

// NamesOf reads all names in one of the organisation's short tables, once in a transaction.
func NamesOf(tx *postgres.Tx, table string) (Names, error) {
	type namesOf string
	return postgres.Memo(tx, namesOf(table), func() (Names, error) { return NamesIn(tx.Table(table).Select("id, name")) })
}

// OptionsIn returns the rows of a table that has names as choices.
func OptionsIn(query *gorm.DB) ([]Option, error) {
	rows, err := postgres.All[named](query.Select("id, name").Order("lower(name)"))
	options := make([]Option, len(rows))
	for i, row := range rows {
		options[i] = Option{Value: row.ID.String(), Label: row.Name}
	}
	return options, err
}
