package customers

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

var subjects = []string{
	"customer",
	"booking",
	"order",
	"payment",
	"wallet_transaction",
	"pass",
	"membership",
	"consent",
	"note",
	"document",
	"message",
	"erasure",
}

func registerTimeline(site *ui.Site) { tab{site: site, path: "/timeline"}.show(showTimeline) }

// SubjectField returns the filter for what an event is about: what a customer has, or some more.
func SubjectField(c *ui.Context, more ...string) form.Field {
	options := ui.Optional(c.T("Any"), ui.Words(c, slices.Concat(subjects, more)...))
	return form.Of(form.Select, "subject", options...).As("Kind")
}

// Author returns the cell that says who did something.
func Author(c *ui.Context, members ui.Names, kind actor.Kind, id *uuid.UUID) ui.Cell {
	return ui.Text(cmp.Or(members.Of(id), c.Word(kind)))
}

// Moment returns the cell that says when, on one line.
func Moment(c *ui.Context, when time.Time) ui.Cell {
	return ui.Text(strings.ReplaceAll(c.Time(when), " ", "\u00a0"))
}

func showTimeline(c *ui.Context, tx *postgres.Tx, who *customer.Customer) ([]ui.Block, error) {
	members, err := ui.NamesOf(tx, staff.List)
	if err != nil {
		return nil, err
	}
	entries, pager, err := ui.Paged(c.Window("skip"), tx, directory.TimelineOf(who.ID, c.Query("subject")))
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Event", "By", "Date"}, Pager: pager}
	for i := range entries {
		e := &entries[i]
		snapshot, err := e.Snapshot(tx)
		if err != nil {
			return nil, err
		}
		table.Add(
			Event(c, e.Subject, e.Action, snapshot),
			Author(c, members, e.ActorKind, e.ActorID),
			Moment(c, e.CreatedAt),
		)
	}
	trail := ui.Action{Label: c.T("Audit trail"), URL: "/admin/audit?customer=" + who.ID.String()}
	return []ui.Block{
		ui.Filter{Live: "results", Submit: "Search", Fields: []form.Field{SubjectField(c)}},
		ui.Card{ID: "results", Actions: []ui.Action{trail.If(c.Is(actor.Managers))}, Blocks: []ui.Block{table}},
	}, nil
}
