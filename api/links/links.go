// Package links serves the links that Kith hands to customers. Each carries its own token, so none
// needs a login.
package links

import (
	"context"
	"net/http"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humagin"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/privacy/export"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

type handlers struct {
	*app.App
	pages *ui.Site
}

// Register adds the routes.
func Register(router *rest.Router) {
	s := router.Surface(rest.Dialect{
		Name:        "links",
		Description: "Links from messages and exports",
		Prefixes:    []string{export.DownloadPath, listexport.DownloadPath},
		ErrorBody:   rest.ProblemBody,
	})
	h := handlers{router.App, &ui.Site{Router: router, ByLink: true}}
	rest.Handle(s, rest.Route{
		ID:      "downloadExport",
		Method:  http.MethodGet,
		Path:    export.DownloadPath + "{token}",
		Open:    rest.SelfAuthenticating,
		Summary: "Download a customer's export, once",
	}, h.download)
	h.pictureRoutes(s)
	h.restoreRoutes(s)
	h.invoiceRoutes(s)
	h.listRoutes(s)
	h.receiptRoutes(s)
	registerPages(h.pages)
}

type tokenPath struct {
	Token string `path:"token"`
}

// A downloadLink is opened by programs and by people.
type downloadLink struct {
	Token  string `path:"token"`
	Accept string `header:"Accept" hidden:"true"`
}

// refuse answers a browser with a page, and any other caller with the error.
func (h handlers) refuse(link *downloadLink, err error) (*huma.StreamResponse, error) {
	if !strings.Contains(link.Accept, "text/html") {
		return nil, err
	}
	return &huma.StreamResponse{Body: func(response huma.Context) { h.pages.Fail(humagin.Unwrap(response), err) }}, nil
}

func (h handlers) download(ctx context.Context, in *downloadLink) (*huma.StreamResponse, error) {
	download, err := h.Exports.Open(ctx, in.Token)
	if err != nil {
		return h.refuse(in, err)
	}
	return &huma.StreamResponse{Body: func(response huma.Context) {
		response.SetHeader("Content-Type", download.ContentType)
		response.SetHeader("Content-Length", strconv.Itoa(len(download.Content)))
		response.SetHeader("Content-Disposition", `attachment; filename="`+download.Filename+`"`)
		if err := download.Send(ctx, response.BodyWriter()); err != nil {
			h.Log.InfoContext(ctx, "a download was broken off and can be repeated")
		}
	}}, nil
}
