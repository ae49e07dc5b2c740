package links

import (
	"context"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

func (h handlers) receiptRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID: "getReceiptKey", Method: http.MethodGet, Path: erasure.KeyPath, Open: rest.SelfAuthenticating,
		Summary: "Get the public key that verifies the receipts of erasures",
	}, func(context.Context, *struct{}) (*rest.Response[erasure.Key], error) {
		key, err := h.Erasures.Key()
		return rest.Respond(key), err
	})
	path := erasure.ReceiptPath + ":token"
	h.pages.Page(ui.Screen{Path: path, Title: "Your erasure", Show: showReceipt})
	h.pages.Download(path+"/file", nil, func(c *ui.Context) error {
		return effects.DownloadReceipt(c, func(tx *postgres.Tx) (*erasure.Erasure, error) {
			return erasure.ByReceiptLink(tx, token(c))
		})
	})
}

// showReceipt shows nothing personal, so its link can stay valid for good.
func showReceipt(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	e, err := erasure.ByReceiptLink(tx, token(c))
	if err != nil {
		return nil, err
	}
	switch e.Status {
	case erasure.Restored:
		return []ui.Block{ui.Notice{Tone: ui.Plain, Text: c.T("This erasure was undone, so it has no receipt.")}}, nil
	case erasure.Scheduled:
		waiting := c.T("Your data will be erased on %s. This page then shows the signed receipt.", c.Day(e.DueAt))
		return []ui.Block{ui.Notice{Tone: ui.Plain, Text: waiting}}, nil
	case erasure.Running:
		c.Page.Poll = true
		return []ui.Block{ui.Section("", ui.Progress{Label: c.T("Working")})}, nil
	}
	signed, err := e.Signed(tx)
	if err != nil {
		return nil, err
	}
	download := ui.Action{Label: c.T("Download"), URL: erasure.ReceiptPath + token(c) + "/file", Tone: ui.Good}
	dependents, err := dependentsReceipts(c, tx, e)
	return []ui.Block{
		ui.Notice{Tone: ui.Good, Text: c.T("Your data was erased on %s.", c.Day(signed.Receipt.CompletedAt))},
		effects.Remains(c, signed.Receipt), effects.Receipt(c, signed, download), dependents,
	}, err
}

func dependentsReceipts(c *ui.Context, tx *postgres.Tx, e *erasure.Erasure) (ui.Block, error) {
	along, err := erasure.Along(e.ID).All(tx)
	var links ui.Menu
	for i := range along {
		link := c.App.Erasures.ReceiptLink(tx, &along[i]) + "?lang=" + string(c.Language)
		links = append(links, ui.Item{Title: c.T("Dependent") + " " + c.Number(i+1), URL: link})
	}
	return ui.When[ui.Block](links != nil, ui.Section(c.T("Erased with you"), links)), err
}
