package links

import (
	"context"
	"fmt"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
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

func (h handlers) pictureRoutes(s rest.Surface) {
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
