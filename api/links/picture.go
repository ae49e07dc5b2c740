package links

import (
	"context"
	"fmt"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/messaging/brand"
	"github.com/kith-crm/kith/internal/people/picture"
)

type pictureLink struct {
	Name    string `path:"name"`
	Expires string `query:"expires"`
}

type image struct {
	ContentType  string `header:"Content-Type"`
	CacheControl string `header:"Cache-Control"`
	Body         []byte
}

type imageLink struct {
	Organisation string `path:"organisation"`
	Name         string `path:"name"`
}

func (h handlers) pictureRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID: "downloadImage", Method: http.MethodGet, Path: brand.Path + "{organisation}/{name}",
		Open: rest.SelfAuthenticating, Limit: rest.Limit{Action: "images", Rate: h.Config.Rates.Machines},
		Summary: "Get an organisation's logo, or a picture in its mail",
	}, func(ctx context.Context, in *imageLink) (*image, error) {
		content, err := brand.Open(ctx, h.DB, in.Organisation, in.Name)
		if err != nil {
			return nil, err
		}
		return &image{http.DetectContentType(content), "public, max-age=86400", content}, nil
	})
	rest.Handle(s, rest.Route{
		ID: "downloadPicture", Method: http.MethodGet, Path: picture.Path + "{name}", Open: rest.SelfAuthenticating,
		Limit:   rest.Limit{Action: "pictures", Rate: h.Config.Rates.Machines},
		Summary: "Get a profile picture through its signed link",
	}, func(ctx context.Context, in *pictureLink) (*image, error) {
		content, remaining, err := h.Pictures.Open(ctx, in.Name, in.Expires)
		return &image{
			ContentType:  "image/jpeg",
			CacheControl: fmt.Sprintf("public, max-age=%d", int(remaining.Seconds())),
			Body:         content,
		}, err
	})
}
