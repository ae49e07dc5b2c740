package settings

import (
	"cmp"
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/api/web/writing"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/colour"
	"github.com/kith-crm/kith/internal/messaging/brand"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

var picturesScreen = ui.Screen{
	Path: "/settings/pictures", Title: "Pictures", Back: settingsURL, Roles: actor.Managers, Show: showPictures,
}

func showBrand(c *ui.Context, _ *postgres.Tx) ([]ui.Block, error) {
	c.Page.Subtitle = c.T("Your customers see them on mail, in the portal and on invoices.")
	upload := uploadForm(c, brand.PrepareLogo, func(tx *postgres.Tx, logo brand.Prepared) error {
		return ui.ErrorOf(brand.SetLogo(tx, logo))
	})
	upload.Done = ui.Key("The logo is in use from now on.")
	logo := ui.Card{Narrow: true, Title: c.T("Logo"), Blocks: []ui.Block{upload}}
	if c.Org.Logo != nil {
		remove := ui.Button("Remove", c.Org.ID, func(tx *postgres.Tx, _ uuid.UUID) error {
			return brand.RemoveLogo(tx)
		})
		logo.Actions = []ui.Action{{Form: remove.Asking("Remove the logo? Your name stands in its place.")}}
		logo.Blocks = []ui.Block{ui.Image{Title: c.T("Logo"), URL: c.Org.Logo.Path}, upload}
	}
	return []ui.Block{logo, ui.Card{Narrow: true, Title: c.T("Colour"), Blocks: []ui.Block{colourForm(c)}}}, nil
}

func colourForm(c *ui.Context) *ui.Form {
	shades := func(tx *postgres.Tx, changes org.Changes) (ui.Effects, error) {
		o, err := org.Update(tx, changes)
		if err != nil {
			return nil, err
		}
		if p := o.Colour.Palette(); p.Ink != p.Fill {
			return ui.Effects{c.T("Text in this colour would be hard to read, so it takes the darker %s.", p.Ink)}, nil
		}
		return nil, nil
	}
	sample := func(tx *postgres.Tx, changes org.Changes) (ui.Letter, error) {
		if _, err := org.Update(tx, changes); err != nil {
			return ui.Letter{}, err
		}
		said, err := c.App.Gate.Preview(tx, message.Sample{
			Composition: message.Composition{Channel: message.Email, Template: "review_prompt"},
			Language:    string(c.Language),
		})
		return writing.Letter(c, said), err
	}
	return &ui.Form{
		ID: "colour", Done: "The colour is in use from now on.",
		Fields:  []form.Field{form.Of(form.Colour, "colour").With(string(cmp.Or(c.Org.Colour, colour.Default)))},
		Preview: ui.Question(shades), Writer: &ui.Writer{Render: ui.Rendering(sample)},
		Do: ui.Transact(func(tx *postgres.Tx, changes org.Changes) error {
			return ui.ErrorOf(org.Update(tx, changes))
		}),
	}
}

func uploadForm(
	c *ui.Context,
	prepare func(context.Context, []byte) (brand.Prepared, error),
	store func(*postgres.Tx, brand.Prepared) error,
) *ui.Form {
	file := form.Of(form.File, "picture").As("File").Noted("JPEG, PNG. " + c.T("Up to %d MB.", picture.MaxBytes>>20))
	file.Accept = "image/jpeg,image/png"
	return &ui.Form{ID: "upload", Submit: "Upload", Fields: []form.Field{file.Must()}, Do: func(c *ui.Context) error {
		content, _, err := c.Upload(picture.MaxBytes, picture.ErrTooLarge)
		if err != nil {
			return err
		}
		prepared, err := prepare(c.Context(), content)
		if err != nil {
			return err
		}
		return ui.Transact(func(tx *postgres.Tx, _ ui.None) error { return store(tx, prepared) })(c)
	}}
}

func showPictures(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	c.Page.Subtitle = c.T("For templates and campaigns. Anyone who gets such a mail can see them and pass them on.")
	pictures, pager, err := ui.Paged(c.Window("skip"), tx, brand.Pictures)
	if err != nil {
		return nil, err
	}
	upload := uploadForm(c, brand.PreparePicture, func(tx *postgres.Tx, p brand.Prepared) error {
		return ui.ErrorOf(brand.AddPicture(tx, p))
	})
	upload.Done = ui.Key("The picture is stored. It is offered wherever you write a message.")
	var cards []ui.Block
	for i := range pictures {
		p, path := &pictures[i], pictures[i].Path(c.Org.ID)
		remove := ui.Button("Remove", p.ID, brand.RemovePicture).
			Asking("Remove the picture? It also vanishes from mail that is planned or has been sent.")
		cards = append(cards, ui.Card{
			Title:   ui.Join(c.Day(p.CreatedAt), fmt.Sprintf("%d × %d", p.Width, p.Height)),
			Actions: []ui.Action{{Form: remove}},
			Blocks:  []ui.Block{ui.Image{Title: c.T("Picture"), URL: path}, ui.Paragraph("![](" + path + ")")},
		})
	}
	return append(append(ui.Ask(upload), ui.Pairs(cards...)...), pager), nil
}
