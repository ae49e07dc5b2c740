package links

import (
	"context"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

func (h handlers) invoiceRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "downloadInvoice",
		Method:  http.MethodGet,
		Path:    invoice.LinkPath + "{token}",
		Open:    rest.SelfAuthenticating,
		Summary: "Download the invoice or receipt that a message links to",
	}, func(ctx context.Context, in *tokenPath) (*rest.Download, error) {
		file, err := invoice.PrintByLink(ctx, h.DB, in.Token)
		return rest.Attachment(file.Name, invoice.ContentType, file.Content), err
	})
}
