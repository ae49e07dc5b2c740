package mobile

import (
	"context"
	"net/http"
	"time"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/picture"
)

type pictureData struct {
	URL        string    `json:"profile_picture_url" doc:"Works for one hour; the profile always has a fresh one"`
	UploadedAt time.Time `json:"uploaded_at"`
}

func (h handlers) pictureRoutes(s rest.Surface) {
	rest.HandleFile(s, rest.Route{
		ID: "uploadPicture", Method: http.MethodPost, Path: prefix + "/profile/picture", Roles: actor.Customers,
		Limit:   rest.Limit{Action: "pictures", Rate: h.Config.Rates.Pictures},
		Summary: "Set your picture from a JPEG or PNG file of up to 5 MB",
	}, rest.File{Field: "picture", MaxSize: picture.MaxBytes, TooLarge: picture.ErrTooLarge},
		func(ctx context.Context, file []byte) (*rest.Response[envelope[pictureData]], error) {
			p, link, err := h.Pictures.Upload(ctx, actor.From(ctx).ID, file)
			if err != nil {
				return nil, err
			}
			return respond("Profile picture updated successfully", pictureData{URL: link, UploadedAt: p.CreatedAt}), nil
		})
	rest.Handle(s, rest.Route{
		ID:      "removePicture",
		Method:  http.MethodDelete,
		Path:    prefix + "/profile/picture",
		Roles:   actor.Customers,
		Limit:   s.ProfileUpdates(),
		Summary: "Remove your picture",
	}, func(ctx context.Context, _ *rest.None) (*rest.Response[done], error) {
		return confirm("Profile picture removed successfully", h.Pictures.Remove(ctx, actor.From(ctx).ID))
	})
}
