package customers

import (
	"errors"
	"maps"
	"strconv"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

func registerNotes(site *ui.Site) {
	t := tab{site: site, path: "/notes"}
	t.show(parts(notesCard, beside(documentsCard, healthCard)))
	t.action("/new", actor.Desk, static(func(c *ui.Context, who *customer.Customer) *ui.Form {
		return &ui.Form{Fields: noteFields(c, new(note.Note)), Done: "Added.", Do: adding(who, note.Create)}
	}))
	t.action("/:item/edit", actor.Desk, askNoteEdit)
	t.action("/:item/pin", actor.Desk, static(askPin))
	t.button("/:item/delete", actor.Desk, "Delete", note.Delete)
	t.action("/health", actor.Desk, askHealth)
	site.Page(t.screen("/readers", actor.Admins, showReaders))
}

func noteFields(c *ui.Context, n *note.Note) []form.Field {
	c.Page.Title = c.T("Note")
	readers := ui.Words(c, note.StaffOnly, note.InstructorVisible)
	return []form.Field{
		form.Of(form.Area, "body").As("Note").With(n.Body).Must().Focused(),
		form.Of(form.Select, "visibility", readers...).As("Visible to").With(string(n.Visibility)),
		form.Of(form.Check, "pinned").With(strconv.FormatBool(n.Pinned)),
	}
}

func askNoteEdit(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	n, err := note.Of(who.ID).One(tx, c.ID("item"), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	if err := note.Open(tx, n); err != nil {
		return nil, err
	}
	update := func(tx *postgres.Tx, changes note.Changes) error { return ui.ErrorOf(note.Update(tx, n.ID, changes)) }
	return &ui.Form{Fields: noteFields(c, n), Edits: true, Do: ui.Patch(update)}, nil
}

func askPin(c *ui.Context, _ *customer.Customer) *ui.Form {
	pinned, label := c.Query("to") == "true", "Unpin"
	if pinned {
		label = "Pin"
	}
	return &ui.Form{Submit: label, Do: ui.On(c.ID("item"), func(tx *postgres.Tx, id uuid.UUID) error {
		return ui.ErrorOf(note.Update(tx, id, note.Changes{Pinned: patch.To(pinned)}))
	})}
}

func notesCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	authors, err := ui.NamesOf(tx, staff.List)
	if err != nil {
		return nil, err
	}
	notes, pager, err := ui.Paged(c.Window("skip"), tx, note.Of(who.ID))
	if err != nil {
		return nil, err
	}
	here := at(who, "/notes")
	table := ui.Table{
		Columns: []string{
			"Note",
			"Visible to",
			"",
		},
		Pager: pager,
		Empty: "No notes yet. Add what the team should know.",
	}
	for i := range notes {
		n, row := &notes[i], here.Row(notes[i].ID)
		if err := note.Open(tx, n); err != nil {
			return nil, err
		}
		written := ui.Join(c.Time(n.CreatedAt), authors.Of(n.AuthorID))
		table.Add(
			ui.Cell{Text: n.Body, Tags: ui.When(n.Pinned, []string{c.T("Pinned")}), Sub: written},
			ui.Text(c.Word(n.Visibility)),
			ui.Do(
				row.Button(c.T("Pin"), "/pin?to=true").If(!n.Pinned),
				row.Button(c.T("Unpin"), "/pin").If(n.Pinned),
				row.Link(c.T("Edit"), "/edit"),
				row.Button(c.T("Delete"), "/delete").Asking(c.T(ui.Irreversible)),
			),
		)
	}
	return ui.Section(c.T("Notes"), table, here.Link(c.T("Add a note"), "/new")), nil
}

// healthOf returns an empty record for a customer who has none.
func healthOf(tx *postgres.Tx, who *customer.Customer) (*health.Record, error) {
	record, err := health.Of(tx, who.ID)
	if errors.Is(err, health.ErrNotFound) {
		return new(health.Record), nil
	}
	return record, err
}

func askHealth(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	record, err := healthOf(tx, who)
	if err != nil {
		return nil, err
	}
	medical, err := record.Notes(tx)
	if err != nil {
		return nil, err
	}
	c.Page.Title = c.T("Health")
	return &ui.Form{
		Edits: true,
		Fields: []form.Field{
			form.Of(form.Check, "injury_flag").As("Injury").Hinted("Instructors see this on their roster.").
				With(strconv.FormatBool(record.InjuryFlag)),
			form.Of(form.Area, "medical_notes").With(medical),
		},
		Do: ui.Patch(func(tx *postgres.Tx, changes health.Changes) error {
			return ui.ErrorOf(health.Set(tx, who.ID, changes))
		}),
	}, nil
}

func healthCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	record, err := healthOf(tx, who)
	if err != nil {
		return nil, err
	}
	medical, err := record.Notes(tx)
	if err != nil {
		return nil, err
	}
	edit := at(who, "/notes").Link(c.T("Edit"), "/health")
	readers := at(who, "/notes").Link(c.T("Who has read this"), "/readers").If(c.Is(actor.Admins))
	if !record.InjuryFlag && medical == "" {
		return ui.Section(c.T("Health"), ui.Empty{Text: c.T("No injury or medical notes.")}, readers, edit), nil
	}
	return ui.Section(c.T("Health"), ui.Facts{
		{Label: c.T("Status"), Cell: ui.Cell{Text: ui.When(record.InjuryFlag, c.T("Injury")), Tone: ui.Bad}},
		ui.Is(c.T("Medical notes"), medical),
	}, readers, edit), nil
}

func showReaders(c *ui.Context, tx *postgres.Tx, who *customer.Customer) ([]ui.Block, error) {
	c.Page.Title = c.T("Who has read the medical notes")
	entries, pager, err := ui.Newest(c, tx, health.Readings(who.ID), func(e *audit.Entry) uuid.UUID { return e.ID })
	if err != nil {
		return nil, err
	}
	names, err := ui.NamesOf(tx, staff.List)
	if err != nil {
		return nil, err
	}
	keys, err := ui.NamesOf(tx, staff.AllKeys)
	if err != nil {
		return nil, err
	}
	maps.Copy(names, keys)
	table := ui.Table{Columns: []string{"By", "Date"}, Pager: pager, Empty: "Nobody has read them."}
	for _, e := range entries {
		reader := Author(c, names, e.ActorKind, e.ActorID)
		reader.Sub = ui.When(e.ActorKind == actor.KindAPIKey, c.Word(e.ActorKind))
		table.Add(reader, Moment(c, e.CreatedAt))
	}
	return []ui.Block{ui.Section("", table)}, nil
}
