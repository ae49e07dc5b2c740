package customers

import (
	"context"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func registerDocuments(site *ui.Site) {
	t := tab{site: site, path: "/notes"}
	t.action("/upload", actor.Desk, static(askUpload))
	t.button("/documents/:item/delete", actor.Desk, "Delete", document.Delete)
	site.Download("/customers/:id/notes/documents/:item", actor.Desk, func(c *ui.Context) error {
		file, err := c.App.Documents.Download(c.Context(), c.ID("item"))
		if err != nil {
			return err
		}
		return c.Attach(file.Name, file.ContentType, file.Content)
	})
}

type uploadInput struct {
	Kind      patch.Field[document.Kind] `json:"kind"`
	ExpiresOn string                     `json:"expires_at"`
}

func askUpload(c *ui.Context, who *customer.Customer) *ui.Form {
	limit := c.T("Up to %d MB.", document.MaxSize>>20)
	kinds := ui.Words(c, document.Attachment, document.Waiver, document.Medical)
	return &ui.Form{
		Submit: "Upload",
		Fields: []form.Field{
			form.Of(form.Select, "kind", kinds...).Beside(),
			form.Of(form.Date, "expires_at").As("Expires").Beside(),
			form.Of(form.File, "file").Noted(limit).Must(),
		},
		Do: ui.Call(func(ctx context.Context, in uploadInput) error {
			draft, err := in.draft(c)
			if err != nil {
				return err
			}
			content, name, err := c.Upload(document.MaxSize, fault.New(fault.TooLarge, "%s", limit).On("file"))
			if err != nil {
				return err
			}
			draft.Filename = name
			return c.App.Documents.Add(ctx, who.ID, draft, content)
		}),
	}
}

func (in uploadInput) draft(c *ui.Context) (document.Draft, error) {
	field, _ := uuid.Parse(c.Query("field")) // most documents belong to no custom field
	draft := document.Draft{Changes: document.Changes{Kind: in.Kind}, FieldID: postgres.NullID(field)}
	if in.ExpiresOn == "" {
		return draft, nil
	}
	day, err := date.Parse("expires_at", in.ExpiresOn)
	if err != nil {
		return document.Draft{}, err
	}
	draft.ExpiresAt = patch.To(new(day.Start(c.Org.Zone())))
	return draft, nil
}

func documentsCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	documents, pager, err := ui.Paged(c.Window("documents"), tx, document.Of(who.ID))
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"File", "Kind", "Expires", ""},
		Pager:   pager, Empty: "No documents yet. Upload a waiver or a certificate.",
	}
	for i := range documents {
		d, row := &documents[i], at(who, "/notes/documents").Row(documents[i].ID)
		name, err := d.Name(tx)
		if err != nil {
			return nil, err
		}
		status := d.StatusAt(tx.Now)
		file := ui.Cell{Text: name, URL: ui.When(status != document.Pending, string(row)), Sub: c.Day(d.CreatedAt)}
		if status != document.Stored {
			file.Tags = []string{c.Word(status)}
		}
		remove := row.Button(c.T("Delete"), "/delete").Asking(c.T(ui.Irreversible))
		table.Add(file, ui.Text(c.Word(d.Kind)), ui.Text(c.Day(d.ExpiresAt)), ui.Do(remove))
	}
	return ui.Section(c.T("Documents"), table, at(who, "/notes").Link(c.T("Upload"), "/upload")), nil
}
