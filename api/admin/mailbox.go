package admin

import (
	"context"
	"net/http"
	"strings"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
)

type mailboxQuery struct {
	To string `query:"to" doc:"An email address, or a phone number in E.164"`
}

type mailboxBody struct {
	Messages []message.Letter `json:"messages" doc:"Newest first"`
}

func serveMailbox(api *jsonapi.API) {
	mailbox := api.App.Mailbox
	if mailbox == nil {
		return
	}
	rest.Handle(api.Surface, rest.Route{
		ID: "readMailbox", Method: http.MethodGet, Path: api.Prefix + "/mailbox", Roles: actor.Admins,
		Summary: `Read what would have gone out on channels with no provider; under "kith up" only`,
	}, func(ctx context.Context, in *mailboxQuery) (*rest.Response[mailboxBody], error) {
		to := strings.ReplaceAll(in.To, " ", "+") // an unescaped + arrives as a space
		return rest.Respond(mailboxBody{mailbox.Letters(actor.From(ctx).OrgID, to)}), nil
	})
}
