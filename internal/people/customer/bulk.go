package customer

import (
	"cmp"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

type column = postgres.Column[*Customer]

func textColumn(name string, value func(*Customer) string) column {
	return postgres.ColumnOf(name, "text", value)
}

func timeColumn(name string, value func(*Customer) *time.Time) column {
	return postgres.ColumnOf(name, "timestamptz", value)
}

// literalColumn sends a value as the text that its Value method writes.
func literalColumn(name, sqlType string, value func(*Customer) driver.Valuer) column {
	return textColumn(name, func(c *Customer) string { return literal(value(c)) }).As("nullif(?, '')::" + sqlType)
}

func literal(value driver.Valuer) string {
	stored, _ := value.Value()
	text, _ := stored.(string)
	return text
}

// listed returns the columns that a list of customers can fill.
func listed(now time.Time) []column {
	return []column{
		postgres.IDColumn("id", func(c *Customer) uuid.UUID { return c.ID }),
		textColumn("kind", func(c *Customer) string { return string(c.Kind) }),
		textColumn("external_id", func(c *Customer) string { return c.ExternalID }),
		textColumn("first_name", func(c *Customer) string { return c.FirstName }),
		textColumn("last_name", func(c *Customer) string { return c.LastName }),
		textColumn("email", func(c *Customer) string { return c.Email }),
		textColumn("phone", func(c *Customer) string { return c.Phone }),
		textColumn("landline", func(c *Customer) string { return c.Landline }),
		textColumn("company", func(c *Customer) string { return c.Company }),
		textColumn("gender", func(c *Customer) string { return c.Gender }),
		textColumn("language", func(c *Customer) string { return string(c.Language) }),
		textColumn("locale", func(c *Customer) string { return c.Locale }),
		textColumn("street", func(c *Customer) string { return c.Street }),
		textColumn("postal_code", func(c *Customer) string { return c.PostalCode }),
		textColumn("city", func(c *Customer) string { return c.City }),
		textColumn("state", func(c *Customer) string { return c.State }),
		textColumn("country", func(c *Customer) string { return c.Country }),
		literalColumn("birth_date", "date", func(c *Customer) driver.Valuer { return c.BirthDate }),
		literalColumn("tags", "text[]", func(c *Customer) driver.Valuer { return c.Tags }),
		literalColumn("custom_values", "jsonb", func(c *Customer) driver.Valuer { return c.CustomValues }),
		literalColumn("outlet_ids", "uuid[]", func(c *Customer) driver.Valuer { return c.OutletIDs }),
		textColumn("timezone", func(c *Customer) string { return c.Timezone }),
		postgres.ColumnOf("created_at", "timestamptz", func(c *Customer) time.Time { return cmp.Or(c.CreatedAt, now) }),
		postgres.ColumnOf("updated_at", "timestamptz", func(*Customer) time.Time { return now }),
	}
}

// InsertAll stores new customers from a list in one statement. The caller has checked them, and audits them.
// The search indexes take them in larger portions than usual, so TidyIndex must follow the last call.
func InsertAll(tx *postgres.Tx, customers []*Customer) error {
	if err := deferIndexing(tx); err != nil {
		return err
	}
	preferences := textColumn("preferences", func(c *Customer) string {
		encoded, _ := json.Marshal(c.Preferences) // it has only texts and flags
		return string(encoded)
	}).As("?::jsonb")
	return rows.Refusals.Explain(postgres.InsertAll(tx, "customers", customers, append(listed(tx.Now), preferences)...))
}

func deferIndexing(tx *postgres.Tx) error {
	const tune = "SELECT set_config('gin_pending_list_limit', '32MB', true), set_config('work_mem', '64MB', true)"
	if err := tx.Exec(tune).Error; err != nil {
		return fmt.Errorf("prepare for a large write: %w", err)
	}
	return nil
}

// TidyIndex merges the entries that a large write has left pending into the index. Every search would have to read
// them.
func TidyIndex(tx *postgres.Tx) error { return tx.Exec("SELECT tidy_search_index()").Error }

// Edit is a locked customer, and what a list makes of them.
type Edit struct{ Before, After *Customer }

// UpdateAll is Modify for customers from a list, in one statement. The caller audits them.
func UpdateAll(tx *postgres.Tx, edits []Edit) error {
	if len(edits) == 0 {
		return nil
	}
	customers := make([]*Customer, len(edits))
	for i, edit := range edits {
		if err := edit.After.settleAfter(tx, edit.Before); err != nil {
			return err
		}
		customers[i] = edit.After
	}
	columns := append(listed(tx.Now),
		timeColumn("email_verified_at", func(c *Customer) *time.Time { return c.EmailVerifiedAt }),
		timeColumn("phone_verified_at", func(c *Customer) *time.Time { return c.PhoneVerifiedAt }),
		postgres.ColumnOf("contact_hash", "bytea", func(c *Customer) []byte { return c.ContactHash }),
		postgres.ColumnOf("latitude", "float8", func(c *Customer) *float64 { return c.Latitude }),
		postgres.ColumnOf("longitude", "float8", func(c *Customer) *float64 { return c.Longitude }),
	)
	given, names, args := postgres.Unnest(customers, columns...)
	update := "UPDATE customers SET (" + names + ") = ROW(edited.*) FROM (" + given + ") edited" +
		" WHERE customers.id = edited.id"
	return rows.Refusals.Explain(tx.Direct(update, args...)) //nolint:forbidigo // hot path: every imported row
}
