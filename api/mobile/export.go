package mobile

import (
	"context"
	"net/http"
	"time"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/privacy/export"
)

func (h handlers) exportRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "exportOwnData",
		Method:  http.MethodPost,
		Path:    prefix + "/profile/export",
		Roles:   actor.Customers,
		Also:    []int{http.StatusAccepted},
		Summary: "Export all your data; 202 if that takes more than 10 seconds, with a link that works once it is done",
	}, h.export)
}

type exportData struct {
	DownloadURL   string    `json:"download_url" doc:"Works for one completed download, without a login"`
	ExpiresAt     time.Time `json:"expires_at"`
	FileSizeBytes int64     `json:"file_size_bytes"`
}

func (h handlers) export(ctx context.Context, _ *rest.None) (*rest.StatusResponse[envelope[exportData]], error) {
	e, link, err := h.Exports.Request(ctx, actor.From(ctx).ID)
	if err != nil {
		return nil, err
	}
	status, message := http.StatusOK, "Data export ready"
	if e.Status == export.Building {
		status, message = http.StatusAccepted, "Data export is being prepared"
	}
	data := exportData{DownloadURL: link, ExpiresAt: e.ExpiresAt, FileSizeBytes: e.Size}
	return &rest.StatusResponse[envelope[exportData]]{Status: status, Body: respond(message, data).Body}, nil
}
