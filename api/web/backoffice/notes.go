package backoffice

import (
	"io"
	"strconv"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveNotes(s *ui.Site) {
	t := tab{s, "/notes"}
	t.show(notes)
	t.form("/new", actor.Desk, plainly(func(c *ui.Context) ui.Form { return noteForm(c, new(note.Note)) }), forCustomer(note.Create))
	t.form("/:item/edit", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		n, err := postgres.One[note.Note](tx.Where("id = ?", c.ID("item")), ui.ErrNotFound)
		if err != nil {
			return ui.Form{}, err
		}
		err = note.Open(tx, n)
		return noteForm(c, n), err
	}, withInput(func(tx *postgres.Tx, id uuid.UUID, changes note.Changes) error {
		return ui.ErrorOf(note.Update(tx, id, changes))
	}))
	t.button("/:item/pin", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person, id uuid.UUID) error {
		return ui.ErrorOf(note.Update(tx, id, note.Changes{Pinned: patch.To(c.Query("to") == "true")}))
	})
	t.button("/:item/delete", actor.Desk, onItem(note.Delete))
	t.form("/health", actor.Desk, func(c *ui.Context, tx *postgres.Tx, who person) (ui.Form, error) {
		injured, medical, err := healthOf(tx, who)
		return ui.Form{Submit: c.T("Save"), Fields: []ui.Field{
			heading(c.T("Health")),
			{Name: "injury_flag", Kind: ui.Checkbox, Label: c.T("Injury"), Value: strconv.FormatBool(injured), Hint: c.T("Instructors see this on their roster.")},
			{Name: "medical_notes", Kind: ui.Lines, Label: c.T("Medical notes"), Value: medical},
		}}, err
	}, forCustomer(health.Set))

	s.Form("/customers/:id/notes/upload", actor.Desk, t.view(plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Upload"), Fields: []ui.Field{
			{Name: "kind", Label: c.T("Kind"), Options: ui.Words(c, document.Attachment, document.Waiver, document.Medical), Half: true},
			{Name: "expires_at", Kind: ui.Date, Label: c.T("Expires"), Half: true},
			{Name: "file", Kind: ui.File, Label: c.T("File"), Hint: c.T("Up to %d MB.", document.MaxSize>>20), Required: true},
		}}
	})), upload)
	t.button("/documents/:item/delete", actor.Desk, onItem(document.Delete))
	s.Get("/customers/:id/notes/documents/:item", actor.Desk, func(c *ui.Context) error {
		file, err := c.App.Documents.Download(c.Context(), c.ID("item"))
		if err != nil {
			return err
		}
		return c.Attach(file.Name, file.ContentType, file.Content)
	})
}

func noteForm(c *ui.Context, n *note.Note) ui.Form {
	return ui.Form{Submit: c.T("Save"), Fields: []ui.Field{
		heading(c.T("Note")),
		{Name: "body", Kind: ui.Lines, Label: c.T("Note"), Value: n.Body, Required: true, Focus: true},
		{Name: "visibility", Label: c.T("Visible to"), Value: string(n.Visibility), Options: ui.Words(c, note.StaffOnly, note.InstructorVisible)},
		{Name: "pinned", Kind: ui.Checkbox, Label: c.T("Pinned"), Value: strconv.FormatBool(n.Pinned)},
	}}
}

func healthOf(tx *postgres.Tx, who person) (injured bool, medical string, err error) {
	records, err := postgres.All[health.Record](of(tx, who))
	if len(records) == 0 {
		return false, "", err
	}
	medical, err = records[0].Notes(tx)
	return records[0].InjuryFlag, medical, err
}

func upload(c *ui.Context) error {
	file, name, err := c.File()
	if err != nil {
		return err
	}
	content, err := io.ReadAll(io.LimitReader(file, document.MaxSize+1))
	if err != nil || len(content) > document.MaxSize {
		return fault.New(fault.TooLarge, "%s", c.T("Up to %d MB.", document.MaxSize>>20)).On("file")
	}
	draft := ui.Bind[document.Draft](c)
	field, _ := uuid.Parse(c.Query("field"))
	draft.Filename, draft.FieldID = name, postgres.NullID(field)
	var d *document.Document
	if err := c.Tx(func(tx *postgres.Tx) (err error) {
		d, err = document.Create(tx, c.ID("id"), draft)
		return err
	}); err != nil {
		return err
	}
	if err := c.App.Documents.Upload(c.Context(), d.ID, content); err != nil {
		return fault.First(c.Tx(func(tx *postgres.Tx) error { return document.Delete(tx, d.ID) }), err)
	}
	return c.Done(nil, customerURL(d.CustomerID)+"/notes", c.T("Saved."))
}

func notes(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	here := at(who, "/notes")
	authors, authorsErr := ui.NamesOf(tx, "staff")
	written, next, err := pageOf[note.Note](c, tx.Where("customer_id = ?", who.ID).Order("pinned DESC, id DESC"), "skip")
	list := ui.Table{
		Columns: []string{c.T("Note"), c.T("Visible to"), ""},
		Next:    next, Empty: c.T("No notes yet. Add what the team should know."),
	}
	for i := range written {
		n := &written[i]
		err = fault.First(err, note.Open(tx, n))
		row := here.item(n.ID)
		list.Add(ui.Cell{Text: n.Body, Tags: ui.When(n.Pinned, []string{c.T("Pinned")}), Sub: ui.Join(c.Time(n.CreatedAt), authors[postgres.IDOf(n.AuthorID)])},
			ui.Text(c.Word(n.Visibility)), ui.Do(
				row.post(c.T("Pin"), "/pin?to=true", "", !n.Pinned), row.post(c.T("Unpin"), "/pin", "", n.Pinned),
				row.link(c.T("Edit"), "/edit", true), row.post(c.T("Delete"), "/delete", irreversible(c), true),
			))
	}

	stored, next, documentsErr := pageOf[document.Document](c, of(tx, who).Where(document.Listed), "documents")
	files := ui.Table{
		Columns: []string{c.T("File"), c.T("Kind"), c.T("Expires"), ""},
		Next:    next, Empty: c.T("No documents yet. Upload a waiver or a certificate."),
	}
	for i := range stored {
		d, row := &stored[i], at(who, "/notes/documents").item(stored[i].ID)
		name, nameErr := d.Name(tx)
		err = fault.First(err, nameErr)
		status := d.StatusAt(tx.Now)
		files.Add(ui.Cell{Text: name, URL: ui.When(status != document.Pending, string(row)), Sub: c.Day(d.CreatedAt), Tags: ui.When(status != document.Stored, []string{c.Word(status)})},
			ui.Text(c.Word(d.Kind)), ui.Text(c.Day(d.ExpiresAt)), ui.Do(row.post(c.T("Delete"), "/delete", irreversible(c), true)))
	}

	injured, medical, healthErr := healthOf(tx, who)
	var state ui.Block = ui.Facts{{Label: c.T("Status"), Cell: ui.Cell{Text: ui.When(injured, c.T("Injury")), Tone: ui.Bad}}, ui.Is(c.T("Medical notes"), medical)}
	if !injured && medical == "" {
		state = ui.Empty{Text: c.T("No injury or medical notes.")}
	}
	return []ui.Block{
		ui.Section(c.T("Notes"), list, here.link(c.T("Add a note"), "/new", true)),
		ui.Columns{ui.Section(c.T("Documents"), files, here.link(c.T("Upload"), "/upload", true)), ui.Section(c.T("Health"), state, here.link(c.T("Edit"), "/health", true))},
	}, fault.First(authorsErr, documentsErr, healthErr, err)
}
