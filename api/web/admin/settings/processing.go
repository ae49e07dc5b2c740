package settings

import (
	"strings"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/app/processing"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func showProcessing(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	record, err := processing.Make(tx, c.App, c.Language)
	if err != nil {
		return nil, err
	}
	c.Page.Subtitle = record.Note
	c.Page.Actions = []ui.Action{{Label: "PDF", URL: settingsURL + "/processing/pdf", Tone: ui.Good}}
	var cards []ui.Block
	for _, section := range record.Sections {
		var (
			labelled  ui.Facts
			sentences []string
		)
		for _, entry := range section.Entries {
			if entry.Label == "" {
				sentences = append(sentences, entry.Text)
			} else {
				labelled = append(labelled, ui.Is(entry.Label, entry.Text))
			}
		}
		cards = append(cards, ui.Card{Title: section.Title, Blocks: []ui.Block{
			ui.When[ui.Block](labelled != nil, labelled),
			ui.When[ui.Block](sentences != nil, ui.Paragraph(strings.Join(sentences, "\n"))),
		}})
	}
	return cards, nil
}

func downloadProcessing(c *ui.Context) error {
	record, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (*processing.Record, error) {
		return processing.Make(tx, c.App, c.Language)
	})
	if err != nil {
		return err
	}
	name, content, err := record.Print()
	if err != nil {
		return err
	}
	return c.Attach(name, processing.ContentType, content)
}
