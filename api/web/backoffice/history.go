package backoffice

import (
	"cmp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var subjects = []string{"customer", "booking", "order", "payment", "wallet_transaction", "pass", "membership", "consent", "note", "document", "message"}

func serveHistory(s *ui.Site) {
	tab{s, "/timeline"}.show(timelineTab)
	s.Page("/audit", actor.Managers, auditTrail)
}

func subjectField(c *ui.Context, more ...string) ui.Field {
	return ui.Field{Name: "subject", Label: c.T("Kind"), Options: ui.Optional(c.T("Any"), ui.Words(c, slices.Concat(subjects, more)...))}
}

func timelineTab(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	rows, err := directory.SelectTimeline(tx, append(directory.Filter{{Name: "customer", Value: who.ID.String()}},
		ui.When(c.Query("subject") != "", directory.Filter{{Name: "subject", Value: c.Query("subject")}})...))
	if err != nil {
		return nil, err
	}
	staff, staffErr := ui.NamesOf(tx, "staff")
	entries, next, err := pageOf[directory.TimelineEntry](c, rows.Order("created_at DESC, id DESC"), "skip")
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
	staff, staffErr := ui.NamesOf(tx, "staff")
	people, peopleErr := ui.OptionsIn(tx.Table("staff"))
	table := ui.Table{Columns: []string{c.T("Event"), c.T("Customer"), c.T("By"), c.T("Date")}, Next: next}
	for i := range entries {
		e := &entries[i]
		snapshot, snapshotErr := e.Snapshot(tx)
		err = fault.First(err, snapshotErr)
		table.Add(eventOf(c, e.EntityType, e.Action, snapshot), ui.When(e.CustomerID != nil, called.link(ids[i])),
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
