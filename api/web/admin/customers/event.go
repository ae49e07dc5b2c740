package customers

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/sales/order"
)

var (
	wordFields = []string{
		"status", "kind", "visibility", "method", "collection", "channel", "class", "purpose", "reason", "interval",
		"role", "gender",
	}
	amountFields = []string{
		"amount", "total", "paid", "refunded", "price", "vat", "balance", "breakage", "account_limit", "written_off",
		"next_price",
	}
	quietFields = []string{
		"id",
		"created_at",
		"updated_at",
		"currency",
		"customer_code",
		"consent_timestamp",
		"deletion_timestamp",
		"sha256",
	}
	// fieldNames are for the fields whose own name means something else elsewhere.
	fieldNames = map[string]string{
		"class": "kind", "body": "text", "item": "product", "method": "paid_with", "consent_changes": "consents",
		"visibility": "visible_to",
	}
)

// Event words an action such as BOOKING_CREATED, with what it changed below it. Of a new
// record it leaves out the values that are zero or nested.
func Event(c *ui.Context, subject, action string, snapshot audit.Snapshot) ui.Cell {
	var lines []string
	add := func(field, value string) {
		if value != "" && !slices.Contains(quietFields, field) && !strings.HasSuffix(field, "_id") {
			lines = append(lines, c.Term(cmp.Or(fieldNames[field], field))+": "+value)
		}
	}
	for _, field := range slices.Sorted(maps.Keys(snapshot.After)) {
		raw := string(snapshot.After[field])
		before, after := valueOf(c, field, snapshot.Before[field]), valueOf(c, field, snapshot.After[field])
		plain := raw != "0" && raw != "false" && !strings.HasPrefix(strings.TrimPrefix(raw, "["), "{")
		if snapshot.Before != nil && before != after {
			add(field, cmp.Or(before, "–")+" → "+cmp.Or(after, "–"))
		} else if snapshot.Before == nil && plain {
			add(field, after)
		}
	}
	var details map[string]json.RawMessage
	_ = json.Unmarshal(snapshot.Details, &details) // there may be none
	for _, field := range slices.Sorted(maps.Keys(details)) {
		add(field, valueOf(c, field, details[field]))
	}
	verb := strings.TrimPrefix(strings.ToLower(action), subject+"_")
	return ui.Cell{Text: ui.Join(c.Term(subject), c.Term(verb)), Sub: ui.Join(lines...)}
}

func valueOf(c *ui.Context, field string, raw json.RawMessage) string {
	var (
		text   string
		list   []json.RawMessage
		object map[string]json.RawMessage
		parts  []string
	)
	amount, err := strconv.ParseInt(string(raw), 10, 64)
	switch {
	case err == nil && slices.Contains(amountFields, field):
		return c.Money(amount)
	case err == nil && field == "vat_rate":
		return money.Rate(amount).String() + "\u00a0%"
	case string(raw) == "true":
		return c.T("Yes")
	case string(raw) == "false":
		return c.T("No")
	case json.Unmarshal(raw, &text) == nil:
		return textOf(c, field, text)
	case json.Unmarshal(raw, &list) == nil:
		for _, item := range list {
			parts = append(parts, valueOf(c, field, item))
		}
	case json.Unmarshal(raw, &object) == nil:
		for _, name := range slices.Sorted(maps.Keys(object)) {
			if value := valueOf(c, name, object[name]); value != "" {
				parts = append(parts, c.Term(name)+" "+value)
			}
		}
	default:
		return string(raw)
	}
	return ui.Shorten(strings.Join(parts, ", "))
}

func textOf(c *ui.Context, field, text string) string {
	if moment, err := time.Parse(time.RFC3339, text); err == nil {
		return c.Time(moment)
	}
	if day, err := time.ParseInLocation(time.DateOnly, text, c.Org.Zone()); err == nil {
		return c.Day(day)
	}
	switch {
	case field == "language":
		return ui.LabelOf(ui.LanguageOptions(), text)
	case field == "status" && text == string(order.Open):
		return c.T("Unpaid")
	// A reason may also be someone's own words.
	case slices.Contains(wordFields, field) && ui.Translated(ui.Phrase(text)):
		return c.Term(text)
	}
	return ui.Shorten(text)
}
