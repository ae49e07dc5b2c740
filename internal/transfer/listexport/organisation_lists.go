package listexport

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A list is one of the files that another Kith imports.
type list struct {
	name, table string
	// where is the SQL condition for the table's rows t.
	where   string
	columns []column
}

// A column has SQL about the row t and its customer c, in which every ? is the organisation's time zone.
type column struct {
	header, sql string
	// cell turns the text into a cell, if that takes more than to copy it.
	cell func(*archive, string) (spreadsheet.Cell, error)
}

func plain(headers string) (columns []column) {
	for header := range strings.FieldsSeq(headers) {
		columns = append(columns, column{header: header, sql: "t." + header})
	}
	return columns
}

func computed(header, sql string) []column { return []column{{header: header, sql: sql}} }

func moment(header, sql string) []column {
	return computed(header, `to_char(`+sql+` AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`)
}

func day(header, sql string) []column { return computed(header, "("+sql+" AT TIME ZONE ?)::date") }

func nameIn(header, table, id string) []column {
	return computed(header, "(SELECT name FROM "+table+" WHERE id = "+id+")")
}

func lines(header, value, from string) []column {
	return computed(header, "(SELECT string_agg("+value+"::text, E'\\n' ORDER BY "+value+") FROM "+from+")")
}

func amount(header, sql string) []column {
	return []column{{header, sql, func(a *archive, minor string) (spreadsheet.Cell, error) {
		value, err := strconv.ParseInt(minor, 10, 64)
		return spreadsheet.Amount(value, money.Digits(a.org.Currency)), err
	}}}
}

// sealed is a column that vault.Seal has written, of which text picks a part.
func sealed[T any](header, sql string, text func(T) string) []column {
	return []column{{header, "encode(" + sql + ", 'hex')", func(a *archive, encoded string) (spreadsheet.Cell, error) {
		raw, err := hex.DecodeString(encoded)
		if err != nil {
			return spreadsheet.Cell{}, err
		}
		value, err := vault.Peek[T](a.tx, raw)
		return spreadsheet.Text(text(value)), err
	}}}
}

func itself(text string) string { return text }

// owner names the customer c of a row.
var owner = []column{
	{header: "customer_kith_id", sql: "c.id"}, {header: "external_id", sql: "c.external_id"},
	{header: "email", sql: "c.email"},
	{header: "first_name", sql: "c.first_name"}, {header: "last_name", sql: "c.last_name"},
}

const (
	owned     = "customer_id IS NOT NULL AND customer_id NOT IN (SELECT hidden_customers())"
	walletSQL = "(SELECT sum(amount) FROM wallet_transactions w WHERE w.customer_id = t.id)"
)

var customerList = list{"customers.csv", "customers", "deleted_at IS NULL", slices.Concat(
	computed("kith_id", "t.id"),
	plain("external_id kind first_name last_name email phone landline company birth_date gender"),
	computed("language", "coalesce(nullif(t.locale, ''), t.language)"),
	plain("street postal_code city state country"),
	computed("tags", "array_to_string(t.tags, ', ')"),
	moment("customer_since", "t.created_at"),
	lines("outlet", "name", "outlets WHERE id = ANY (t.outlet_ids)"),
	lines("barcode", "code", "identifiers WHERE customer_id = t.id"),
	sealed("medical_alert", "(SELECT medical_notes FROM health_records WHERE customer_id = t.id)", itself),
	computed("injury_flag", "(SELECT injury_flag FROM health_records WHERE customer_id = t.id)"),
	lines("guardian", "guardian_id", "guardianships WHERE customer_id = t.id AND "+visible("guardian_id")),
	lines("stripe_customer", "provider_id", "stripe_customers WHERE customer_id = t.id"),
	computed("time_zone_name", "t.timezone"),
	computed("notification_topics", `(SELECT string_agg(key || CASE value WHEN 'true' THEN '=yes' ELSE '=no' END, ' ')
		FROM jsonb_each_text(t.preferences -> 'notifications'))`),
)}

var holdingLists = []list{
	{"consents.csv", "consents", `customer_id IN (SELECT id FROM customers WHERE deleted_at IS NULL)
		AND NOT EXISTS (SELECT FROM consents later WHERE later.customer_id = t.customer_id AND later.purpose = t.purpose
			AND (later.decided_at, later.id) > (t.decided_at, t.id))`, slices.Concat(
		owner, plain("purpose granted"), moment("consent_time", "t.decided_at"),
		computed("consent_version", "t.version"),
		computed("consent_source", "t.source"),
		sealed("consent_ip", "t.proof", func(p consent.Proof) string {
			if !p.IP.IsValid() {
				return ""
			}
			return p.IP.String()
		}),
	)},
	{"balances.csv", "customers", "deleted_at IS NULL AND " + walletSQL + " <> 0", slices.Concat(
		owner, amount("balance", walletSQL),
	)},
	{"passes.csv", "passes", owned, slices.Concat(
		owner, computed("reference", "t.id"), nameIn("product", "products", "t.product_id"),
		plain("credits_total credits_used credits_left"), day("bought_on", "t.created_at"), plain("expires_on status"),
	)},
	{"memberships.csv", "memberships", owned, slices.Concat(
		owner, computed("reference", "t.id"), nameIn("product", "products", "t.product_id"), amount("price", "t.price"),
		computed("interval", "t.interval_unit"), plain("interval_count starts_on"),
		computed("paid_until", "CASE WHEN t.period_days > 0 OR t.status = 'cancelled' THEN t.renews_on - 1 END"),
		plain("auto_renew renewals_left"), day("ends_on", "t.ended_at"),
		computed("status",
			"CASE t.status WHEN 'cancelled' THEN 'ended' WHEN 'suspended' THEN 'past_due' ELSE t.status END"),
		computed("payer", "t.payer_id"), plain("collection"),
		computed("pauses", `(SELECT string_agg(p.starts_on || '/' || (p.resumes_on - 1), ' ')
			FROM jsonb_to_recordset(t.pauses) p (starts_on date, resumes_on date))`),
		nameIn("next_product", "products", "t.next_product_id"),
		amount("next_price", "coalesce(t.next_price, (SELECT price FROM products WHERE id = t.next_product_id))"),
	)},
	{"gift_cards.csv", "gift_cards", "true", slices.Concat(
		[]column{{"code", "encode(t.code, 'hex')", revealCode}},
		amount("amount", "t.amount"), amount("balance", "t.balance"), day("issued_on", "t.created_at"),
		plain("expires_on status"), owner,
	)},
	{"visits.csv", "bookings", owned, slices.Concat(
		owner, computed("reference", "t.id"), moment("starts_at", "t.starts_at"), moment("ends_at", "t.ends_at"),
		plain("status"), nameIn("service", "services", "t.service_id"), nameIn("instructor", "staff", "t.staff_id"),
		nameIn("outlet", "outlets", "t.outlet_id"), plain("notes"),
		computed("pass_reference", "t.pass_id"), computed("membership_reference", "t.membership_id"),
	)},
	{"notes.csv", "notes", owned, slices.Concat(
		owner, computed("reference", "t.id"), moment("date", "t.created_at"), sealed("note", "t.body", itself),
		plain("pinned visibility"),
	)},
}

func revealCode(a *archive, encoded string) (spreadsheet.Cell, error) {
	wrapped, err := hex.DecodeString(encoded)
	if err != nil {
		return spreadsheet.Cell{}, err
	}
	code, err := (&giftcard.Card{Code: wrapped}).Reveal(a.tx)
	return spreadsheet.Text(code), err
}

func (a *archive) writeLists() error {
	fields, err := customfield.Current(a.tx)
	if err != nil {
		return fmt.Errorf("read the custom fields: %w", err)
	}
	customers := customerList
	for i := range fields {
		f := &fields[i]
		format := func(_ *archive, value string) (spreadsheet.Cell, error) {
			return spreadsheet.Text(f.Format(json.RawMessage(value))), nil
		}
		if !f.Type.Uploaded() {
			value := column{clientlist.CustomPrefix + f.Key, "t.custom_values -> '" + f.ID.String() + "'", format}
			customers.columns = append(slices.Clip(customers.columns), value)
		}
	}
	for _, l := range append([]list{customers}, holdingLists...) {
		headers := make([]string, len(l.columns))
		for i, c := range l.columns {
			headers[i] = c.header
		}
		if err := a.addTable(l.name, headers, func(out spreadsheet.Writer) error {
			return a.writeList(out, l)
		}); err != nil {
			return err
		}
	}
	return nil
}

func (a *archive) writeList(out spreadsheet.Writer, l list) error {
	values, customerID := make([]string, len(l.columns)), "t.customer_id"
	for i, c := range l.columns {
		values[i] = "coalesce((" + c.sql + ")::text, '')"
	}
	if l.table == "customers" {
		customerID = "t.id"
	}
	query := "SELECT ARRAY[" + strings.Join(values, ", ") + "] FROM " + l.table + " t" +
		" LEFT JOIN customers c ON c.id = " + customerID + " AND c.deleted_at IS NULL"
	zones := slices.Repeat([]any{a.org.Timezone}, strings.Count(query, "?"))
	return a.tx.EachBatch(a.tx.Table(l.table+" AS t").Where(l.where), func(ids postgres.Array[uuid.UUID]) error {
		rows, err := postgres.Values[[]string](a.tx.Raw(query+" WHERE t.id = ANY (?) ORDER BY t.id",
			append(zones, ids)...))
		if err != nil {
			return err
		}
		if l.name == customerList.name {
			a.customers += int64(len(rows))
		}
		for _, row := range rows {
			cells := spreadsheet.Texts(row...)
			for i, c := range l.columns {
				if c.cell == nil || row[i] == "" {
					continue
				}
				if cells[i], err = c.cell(a, row[i]); err != nil {
					return fmt.Errorf("read %s: %w", c.header, err)
				}
			}
			if err := out.Write(cells...); err != nil {
				return err
			}
		}
		return nil
	})
}
