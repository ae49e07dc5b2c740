package links

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

func (h handlers) listRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "downloadList",
		Method:  http.MethodGet,
		Path:    listexport.DownloadPath + "{token}",
		Open:    rest.SelfAuthenticating,
		Summary: "Download an exported list",
	}, func(ctx context.Context, in *downloadLink) (*huma.StreamResponse, error) {
		e, file, err := h.Lists.Open(ctx, in.Token)
		if err != nil {
			return h.refuse(in, err)
		}
		name := fmt.Sprintf("%s-%s.%s", e.Type, date.Of(e.CreatedAt), e.Format)
		return s.Attachment(ctx, name, e.Format.ContentType(), func(w io.Writer) error {
			defer file.Close()
			_, err := io.Copy(w, file)
			return err
		}), nil
	})
}
