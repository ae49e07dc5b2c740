package admin

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/brand"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

type mailPictureAttributes struct {
	brand.Image
	Path string `json:"path" doc:"What Markdown names it by. Anyone can get it there, below Kith's address"`
}

var pictureFile = rest.File{Field: "picture", MaxSize: picture.MaxBytes, TooLarge: picture.ErrTooLarge}

func serveMailPictures(api *jsonapi.API) {
	type answer = rest.Response[jsonapi.Document[mailPictureAttributes]]
	pictures := jsonapi.Serve(api, jsonapi.Resource[brand.Image, mailPictureAttributes]{
		Type: "mail-pictures", Name: "MailPicture", Readers: actor.Desk, Where: "NOT logo", DefaultSort: "-created_at",
		ID: func(i *brand.Image) uuid.UUID { return i.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, i *brand.Image) (mailPictureAttributes, error) {
			return mailPictureAttributes{*i, i.Path(tx.Actor.OrgID)}, nil
		}),
	})
	jsonapi.Delete(pictures, actor.Managers, brand.RemovePicture)
	rest.HandleFile(api.Surface, rest.Route{
		ID: "uploadMailPicture", Method: http.MethodPost, Path: pictures.Path(), Roles: actor.Managers,
		Status: http.StatusCreated, Summary: "Add a picture for mail from a JPEG or PNG file of up to 5 MB",
	}, pictureFile, func(ctx context.Context, file []byte) (*answer, error) {
		prepared, err := brand.PreparePicture(ctx, file)
		if err != nil {
			return nil, err
		}
		return postgres.Get(ctx, api.App.DB, func(tx *postgres.Tx) (*answer, error) {
			added, err := brand.AddPicture(tx, prepared)
			if err != nil {
				return nil, err
			}
			return pictures.Show(tx, new(jsonapi.Query), added.ID)
		})
	})
}

func serveLogo(api *jsonapi.API) {
	rest.HandleFile(api.Surface, rest.Route{
		ID: "uploadLogo", Method: http.MethodPost, Path: api.Prefix + "/logo", Roles: actor.Admins,
		Summary: "Set the organisation's logo from a JPEG or PNG file of up to 5 MB",
	}, pictureFile, func(ctx context.Context, file []byte) (*rest.Response[report[*org.Logo]], error) {
		prepared, err := brand.PrepareLogo(ctx, file)
		if err != nil {
			return nil, err
		}
		return reported(postgres.Get(ctx, api.App.DB, func(tx *postgres.Tx) (*org.Logo, error) {
			return brand.SetLogo(tx, prepared)
		}))
	})
	rest.Transact(api.Surface, rest.Route{
		ID: "removeLogo", Method: http.MethodDelete, Path: api.Prefix + "/logo", Roles: actor.Admins,
		Status: http.StatusNoContent, Summary: "Remove the organisation's logo",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.None, error) { return new(rest.None), brand.RemoveLogo(tx) })
}
