// Package writing is what the forms share in which staff write a message: Markdown, pictures and a live preview.
package writing

import (
	"unicode/utf8"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/brand"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// PicturesURL is the page on which pictures are added.
	PicturesURL = "/admin/settings/pictures"
	// offeredPictures is how many of the newest pictures have a button.
	offeredPictures = 12
)

// FormatField says that a form's texts are Markdown.
func FormatField(name string) form.Field {
	return form.Of(form.Hidden, name).With(string(message.Markdown))
}

// Writer returns the tools and the preview for a form whose input is a T.
func Writer[T any](
	c *ui.Context, tx *postgres.Tx, render func(*postgres.Tx, T) (message.Rendered, error),
) (*ui.Writer, error) {
	pictures, err := brand.Pictures.First(tx, offeredPictures)
	if err != nil {
		return nil, err
	}
	w := &ui.Writer{
		Snippets: []ui.Snippet{
			{Label: c.T("Bold"), Markdown: "**…**"},
			{Label: c.T("Heading"), Markdown: "# …", OwnLine: true},
			{Label: c.T("List item"), Markdown: "- …", OwnLine: true},
			{Label: c.T("Button"), Markdown: "[…](/portal?o=" + c.Org.ID.String() + ")", OwnLine: true},
			{Label: c.T("First name"), Markdown: "{name}"},
		},
		Actions: []ui.Action{{Label: c.T("Add a picture"), URL: PicturesURL, Hidden: !c.Is(actor.Managers)}},
		Render: ui.Rendering(func(tx *postgres.Tx, input T) (ui.Letter, error) {
			said, err := render(tx, input)
			return Letter(c, said), err
		}),
	}
	for i := range pictures {
		path := pictures[i].Path(c.Org.ID)
		snippet := ui.Snippet{Label: c.T("Picture"), Markdown: "![](" + path + ")", Image: path, OwnLine: true}
		w.Pictures = append(w.Pictures, snippet)
	}
	return w, nil
}

// Letter returns a message as a block. A text without a subject is paid for by its length, which it says.
func Letter(c *ui.Context, said message.Rendered) ui.Letter {
	letter := ui.Letter{Subject: said.Subject, Text: said.Text, HTML: said.HTML}
	if said.Subject == "" && said.Text != "" {
		letter.Note = c.T("Characters: %s", c.Number(utf8.RuneCountInString(said.Text)))
	}
	return letter
}

// Preview renders a composition as it would be sent, and nothing for one that is still empty.
func Preview(c *ui.Context, tx *postgres.Tx, s message.Sample) (message.Rendered, error) {
	if s.Template == "" && s.Text == "" {
		return message.Rendered{}, nil
	}
	if err := s.Check(tx); err != nil {
		return message.Rendered{}, err
	}
	return c.App.Gate.Preview(tx, s)
}
