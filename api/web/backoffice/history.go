package backoffice

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/audit"
	"github.com/kith-crm/kith/internal/directory"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/timeline"
)

var subjects = []string{"customer", "booking", "order", "payment", "wallet_transaction", "pass", "membership", "consent", "note", "document", "message"}

func serveHistory(s *ui.Site) {
	tab{s, "/timeline"}.show(timelineTab)
	s.Page("/audit", actor.Managers, auditTrail)
}

func subjectField(c *ui.Context, more ...string) ui.Field {
	return ui.Field{Name: "subject", Label: c.T("Kind"), Options: ui.Optional(c.T("Any"), ui.Words(c, slices.Concat(subjects, more)...))}
}

// eventOf words an action such as BOOKING_CREATED, with what it changed below it.
func eventOf(c *ui.Context, subject, action string, snapshot audit.Snapshot) ui.Cell {
	var lines []string
	for _, field := range slices.Sorted(maps.Keys(snapshot.After)) {
		before, after := valueOf(c, field, snapshot.Before[field]), valueOf(c, field, snapshot.After[field])
		nested := snapshot.Before == nil && strings.HasPrefix(after, "{")
		if before != after && !nested && field != "id" && field != "created_at" && field != "updated_at" && !strings.HasSuffix(field, "_id") {
			lines = append(lines, c.Word(field)+": "+when(snapshot.Before != nil, cmp.Or(before, "–")+" → ")+cmp.Or(after, "–"))
		}
	}
	var details map[string]json.RawMessage
	_ = json.Unmarshal(snapshot.Details, &details) // there may be none
	for _, field := range slices.Sorted(maps.Keys(details)) {
		if value := valueOf(c, field, details[field]); value != "" {
			lines = append(lines, c.Word(field)+": "+value)
		}
	}
	return ui.Cell{Text: join(c.Word(subject), c.Word(strings.TrimPrefix(strings.ToLower(action), subject+"_"))), Sub: join(lines...)}
}

var wordFields = []string{"status", "kind", "visibility", "method", "collection", "channel", "class", "purpose", "template"}

var amountFields = []string{"amount", "total", "paid", "refunded", "price", "vat"}

func valueOf(c *ui.Context, field string, raw json.RawMessage) string {
	value := string(raw)
	if amount, err := strconv.ParseInt(value, 10, 64); err == nil && slices.Contains(amountFields, field) {
		return c.Money(amount)
	}
	_ = json.Unmarshal(raw, &value) // what is no text stands as it is written
	if moment, err := time.Parse(time.RFC3339, value); err == nil {
		return c.Time(moment)
	}
	if day, err := time.ParseInLocation(time.DateOnly, value, c.Org.Zone()); err == nil {
		return c.Day(day)
	}
	if value != "null" && slices.Contains(wordFields, field) {
		return c.Word(shorten(value))
	}
	return when(!slices.Contains([]string{"null", "[]", "{}"}, value), shorten(value))
}

func timelineTab(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	rows, err := timeline.Select(tx, append(directory.Filter{{Name: "customer", Value: who.ID.String()}},
		when(c.Query("subject") != "", directory.Filter{{Name: "subject", Value: c.Query("subject")}})...))
	if err != nil {
		return nil, err
	}
	staff, staffErr := namesOf(tx, "staff")
	entries, next, err := pageOf[timeline.Entry](c, rows.Order("created_at DESC, id DESC"), "skip")
	table := ui.Table{Columns: []string{c.T("Event"), c.T("By"), c.T("Date")}, Next: next}
	for i := range entries {
		e := &entries[i]
		snapshot, snapshotErr := e.Snapshot(tx)
		err = fault.First(err, snapshotErr)
		table.Add(eventOf(c, e.Subject, e.Action, snapshot), ui.Text(cmp.Or(staff[postgres.IDOf(e.ActorID)], c.Word(e.ActorKind))), ui.Text(strings.ReplaceAll(c.Time(e.CreatedAt), " ", "\u00a0")))
	}
	return []ui.Block{ui.Form{Filter: true, Live: "results", Submit: c.T("Search"), Fields: []ui.Field{subjectField(c)}}, ui.Card{ID: "results", Blocks: []ui.Block{table}}},
		fault.First(staffErr, err)
}

func auditTrail(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	rows := tx.Table("audit_entries")
	if subject := c.Query("subject"); subject != "" {
		rows = rows.Where("entity_type = ?", subject)
	}
	if by := c.UUID("by"); by != uuid.Nil {
		rows = rows.Where("actor_id = ?", by)
	}
	if until := c.Moment("until"); !until.IsZero() {
		rows = rows.Where("created_at < ?", until.AddDate(0, 0, 1))
	}
	entries, next, err := newest(c, rows, func(e *audit.Entry) uuid.UUID { return e.ID })
	ids := make([]uuid.UUID, len(entries))
	for i, e := range entries {
		ids[i] = postgres.IDOf(e.CustomerID)
	}
	called, namesErr := customerNames(tx, ids)
	staff, staffErr := namesOf(tx, "staff")
	people, peopleErr := optionsIn(tx.Table("staff"))
	table := ui.Table{Columns: []string{c.T("Event"), c.T("Customer"), c.T("By"), c.T("Date")}, Next: next}
	for i := range entries {
		e := &entries[i]
		snapshot, snapshotErr := e.Snapshot(tx)
		err = fault.First(err, snapshotErr)
		table.Add(eventOf(c, e.EntityType, e.Action, snapshot), when(e.CustomerID != nil, called.link(ids[i])),
			ui.Text(cmp.Or(staff[postgres.IDOf(e.ActorID)], c.Word(e.ActorKind))), ui.Text(strings.ReplaceAll(c.Time(e.CreatedAt), " ", "\u00a0")))
	}
	return &ui.Page{Title: c.T("Audit trail"), Blocks: []ui.Block{
		ui.Form{Filter: true, Live: "results", Submit: c.T("Search"), Fields: []ui.Field{
			subjectField(c, "staff", "organisation", "product", "import", "erasure"),
			{Name: "by", Label: c.T("By"), Options: ui.Optional(c.T("Any"), people)},
			{Name: "until", Kind: ui.Date, Label: c.T("Until")},
		}},
		ui.Card{ID: "results", Blocks: []ui.Block{table}},
	}}, fault.First(namesErr, staffErr, peopleErr, err)
}
