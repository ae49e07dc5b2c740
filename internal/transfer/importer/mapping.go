package importer

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// SavedMapping is how to read lists from one source, kept for the next of them.
type SavedMapping struct {
	ID        uuid.UUID            `json:"-"`
	Name      string               `json:"name"`
	Mapping   Mapping              `json:"mapping" gorm:"serializer:json"`
	DateOrder clientlist.DateOrder `json:"date_order"`
	CreatedAt time.Time            `json:"created_at"`
	UpdatedAt time.Time            `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (SavedMapping) TableName() string { return "import_mappings" }

var mappings = audit.Rows[SavedMapping]{
	Entity: "import_mapping", Missing: fault.New(fault.NotFound, "Mapping not found"),
	IDs:      func(m *SavedMapping) (uuid.UUID, uuid.UUID) { return m.ID, uuid.Nil },
	Refusals: postgres.Refusals{"import_mappings_name": fault.Field("name", "name is already that of another mapping")},
}

// MappingChanges is a partial update of a SavedMapping.
type MappingChanges struct {
	Name      patch.Field[string]               `json:"name,omitempty"`
	Mapping   patch.Field[Mapping]              `json:"mapping,omitempty"`
	DateOrder patch.Field[clientlist.DateOrder] `json:"date_order,omitempty"`
}

func (c MappingChanges) apply(tx *postgres.Tx, m *SavedMapping) error {
	c.Name.Apply(&m.Name)
	c.Mapping.Apply(&m.Mapping)
	if len(m.Mapping) == 0 {
		return fault.Field("mapping", "mapping must name at least one column")
	}
	if err := patch.Parse(patch.To(m.Name), &m.Name, text.RequiredLine("name", 100)); err != nil {
		return err
	}
	if err := patch.Parse(c.DateOrder, &m.DateOrder, parseDateOrder); err != nil {
		return err
	}
	return checkMapping(tx, c.Mapping.Value, clientlist.Kinds...)
}

// CreateMapping saves a mapping.
func CreateMapping(tx *postgres.Tx, changes MappingChanges) (*SavedMapping, error) {
	m := &SavedMapping{ID: postgres.NewID()}
	if err := changes.apply(tx, m); err != nil {
		return nil, err
	}
	return m, mappings.Create(tx, m)
}

// UpdateMapping changes a saved mapping.
func UpdateMapping(tx *postgres.Tx, id uuid.UUID, changes MappingChanges) (*SavedMapping, error) {
	return mappings.Modify(tx, id, "updated", func(m *SavedMapping) error { return changes.apply(tx, m) })
}

// DeleteMapping forgets a saved mapping.
func DeleteMapping(tx *postgres.Tx, id uuid.UUID) error { return mappings.Delete(tx, id) }

// SaveMapping saves how an import reads its columns, in place of any mapping of that name.
func SaveMapping(tx *postgres.Tx, importID uuid.UUID, name string) (*SavedMapping, error) {
	i, err := Get(tx, importID)
	if err != nil {
		return nil, err
	}
	details, err := i.Open(tx)
	if err != nil {
		return nil, err
	}
	if details.Layout == nil {
		return nil, fault.New(fault.Conflict, "The import has no columns to save")
	}
	changes := MappingChanges{
		Name:      patch.To(name),
		Mapping:   patch.To(Mapping{}),
		DateOrder: patch.To(details.Options.DateOrder),
	}
	for _, column := range details.Layout.Columns {
		changes.Mapping.Value[column.Name()] = column.Target
	}
	existing, err := savedMapping(tx, name)
	if fault.Has(err, fault.Invalid) {
		return CreateMapping(tx, changes)
	}
	if err != nil {
		return nil, err
	}
	return UpdateMapping(tx, existing.ID, changes)
}

func savedMapping(tx *postgres.Tx, name string) (*SavedMapping, error) {
	missing := fault.Field("saved_mapping", "saved_mapping must be the name of a saved mapping")
	return postgres.One[SavedMapping](tx.Where("name = ?", name), missing)
}

// errorColumn is the first column of the failed rows.
const errorColumn = "import_error"

// inheritChoices returns the choices of the import whose failed rows a list is, if that is still known.
func inheritChoices(
	tx *postgres.Tx, failedRows *clientlist.Layout,
) (choices clientlist.Choices, found bool, err error) {
	const recent = 50
	if len(failedRows.Columns) == 0 || failedRows.Columns[0].Header != errorColumn {
		return choices, false, nil
	}
	withErrors := tx.Where("key IS NOT NULL AND planned ->> 'errors' <> '0'").Order("id DESC").Limit(recent)
	imports, err := postgres.All[Import](withErrors)
	if err != nil {
		return choices, false, fmt.Errorf("list the imports: %w", err)
	}
	for _, i := range imports {
		details, err := i.Open(tx)
		if err != nil {
			return choices, false, err
		}
		if details.Layout == nil || !slices.Equal(headersOf(details.Layout), headersOf(failedRows)) {
			continue
		}
		choices = clientlist.Choices{
			Kind: details.Layout.Kind, FlipBalances: details.Options.FlipBalances,
			Saved: Mapping{}, DateOrders: map[string]clientlist.DateOrder{},
		}
		for n, column := range dataColumns(details.Layout) {
			name := failedRows.Columns[n+1].Name()
			if _, repeated := choices.Saved[name]; repeated {
				name = failedRows.Columns[n+1].Letter
			}
			choices.Saved[name] = column.Target
			if column.DateOrder != "" {
				choices.DateOrders[name] = column.DateOrder
			}
		}
		return choices, true, nil
	}
	return choices, false, nil
}

// dataColumns leaves out the errors of a list that was failed rows itself.
func dataColumns(layout *clientlist.Layout) []clientlist.Column {
	if len(layout.Columns) > 0 && layout.Columns[0].Header == errorColumn {
		return layout.Columns[1:]
	}
	return layout.Columns
}

// headersOf returns the headers of the data. A column without one is called by its letter.
func headersOf(layout *clientlist.Layout) (headers []string) {
	for _, column := range dataColumns(layout) {
		headers = append(headers, column.Name())
	}
	return headers
}
