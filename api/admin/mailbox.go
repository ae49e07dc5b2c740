package admin

import (
	"net/http"
	"strings"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type mailboxQuery struct {
	To string `query:"to" doc:"An email address, or a phone number in E.164"`
}

type mailboxBody struct {
	Messages []message.Letter `json:"messages" doc:"Newest first"`
}

func serveMailbox(api *jsonapi.API) {
	rest.Transact(api.Surface, rest.Route{
		ID: "readMailbox", Method: http.MethodGet, Path: api.Prefix + "/mailbox", Roles: actor.Admins,
		Summary: `Read a sandbox's messages or, under "kith up", those on channels with no provider`,
	}, func(tx *postgres.Tx, in *mailboxQuery) (*rest.Response[mailboxBody], error) {
		to := strings.ReplaceAll(in.To, " ", "+") // an unescaped + arrives as a space
		letters, err := api.App.Gate.Letters(tx, to)
		return rest.Respond(mailboxBody{letters}), err
	})
}
