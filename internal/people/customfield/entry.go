package customfield

import (
	"encoding/json"

	"github.com/google/uuid"
)

// Entry is one customer's value of one field, as a row of its own. It is read from a view.
type Entry struct {
	ID         uuid.UUID
	CustomerID uuid.UUID
	FieldID    uuid.UUID
	Value      json.RawMessage `gorm:"serializer:json"`
}

// TableName implements GORM's Tabler.
func (Entry) TableName() string { return "custom_entries" }

// LocateEntries is the SQL condition for the customers to whom a list of entry IDs can belong.
const LocateEntries = `customer_id = ANY (array(
	SELECT near.id FROM unnest(?::uuid[]) entry, LATERAL (SELECT id FROM customers
		WHERE id BETWEEN (left(entry::text, 24) || '000000000000')::uuid
			AND (left(entry::text, 24) || 'ffffffffffff')::uuid OFFSET 0) near))`
