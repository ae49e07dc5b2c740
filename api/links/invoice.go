package links

import (
	"context"
	"io"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

func (h handlers) invoiceRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "downloadInvoice",
		Method:  http.MethodGet,
		Path:    invoice.LinkPath + "{token}",
		Open:    rest.SelfAuthenticating,
		Summary: "Download the invoice or receipt that a message links to", Downloads: true,
	}, func(ctx context.Context, in *downloadLink) (*huma.StreamResponse, error) {
		file, err := invoice.PrintByLink(ctx, h.DB, in.Token)
		if err != nil {
			return h.refuse(in, err)
		}
		return s.Attachment(ctx, file.Name, invoice.ContentType, func(w io.Writer) error {
			_, err := w.Write(file.Content)
			return err
		}), nil
	})
}
