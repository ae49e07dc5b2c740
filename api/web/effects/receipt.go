package effects

import (
	"encoding/json"
	"fmt"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

// Receipt returns the card of a signed receipt. It holds nothing personal.
func Receipt(c *ui.Context, signed *erasure.SignedReceipt, download ui.Action) ui.Card {
	var steps ui.Facts
	for _, step := range signed.Receipt.Steps {
		steps = append(steps, ui.Is(c.Word(step.Step), c.Number(step.Count)))
	}
	key := ui.Buttons{{Label: c.T("Public key"), URL: erasure.KeyPath}}
	return ui.Card{
		Title: c.T("Signed receipt"), Actions: []ui.Action{download}, Blocks: []ui.Block{steps, key},
		Text: c.T("How many records each step changed. Anyone can check the file's signature with the public key."),
	}
}

// Remains returns the card that says what an erasure has left.
func Remains(c *ui.Context, r erasure.Receipt) ui.Card {
	backups := c.T("Backups keep their copy until they expire.")
	if r.BackupsUntil != "" {
		backups += " " + c.T("The last one that Kith keeps expires on %s.", c.Day(r.BackupsUntil))
	}
	blocks := []ui.Block{ui.Paragraph(
		c.T("Past bookings and payments stay in the books, without a name or an address.") + " " + backups)}
	for _, kept := range r.Kept {
		switch kept.Kind {
		case consent.SignaturesKept:
			blocks = append(blocks, ui.Paragraph(
				c.T("A dependent's waiver keeps the name that it was signed with, because it proves nothing without.")))
		case invoice.ArchiveKept:
			table := ui.Table{Columns: []string{"Invoice", "Kept until"}}
			for _, item := range kept.Items {
				table.Add(ui.Text(item.Number), ui.Text(c.Day(item.Until)))
			}
			blocks = append(blocks, ui.Paragraph(c.T("These invoices keep their recipient, as the law asks.")+" "+
				c.T("Only admins can open them, and each time is recorded.")), table)
		}
	}
	if n := len(r.Mentions); n > 0 {
		blocks = append(blocks, ui.Paragraph(c.T("%d texts that staff wrote were left for them to change.", n)))
	}
	return ui.Card{Title: c.T("What remains"), Blocks: blocks}
}

// DownloadReceipt answers with the receipt of the erasure that find returns.
func DownloadReceipt(c *ui.Context, find func(*postgres.Tx) (*erasure.Erasure, error)) error {
	signed, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (*erasure.SignedReceipt, error) {
		e, err := find(tx)
		if err != nil {
			return nil, err
		}
		return e.Signed(tx)
	})
	if err != nil {
		return err
	}
	content, err := json.MarshalIndent(signed, "", "  ")
	if err != nil {
		return fmt.Errorf("write the receipt: %w", err)
	}
	return c.Attach("erasure-"+signed.Receipt.ErasureID.String()+".json", "application/json", content)
}
