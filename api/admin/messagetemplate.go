package admin

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type builtInTemplate struct {
	message.Template
	Placeholders []string `json:"placeholders"`
}

type builtInTemplates struct {
	Templates map[string]builtInTemplate `json:"templates" doc:"By name"`
}

func serveMessageTemplates(api *jsonapi.API) {
	type row = message.OwnTemplate
	id := func(t *row) uuid.UUID { return t.ID }
	templates := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "message-templates", Name: "MessageTemplate", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		Filters: map[string]jsonapi.Filter{"name": jsonapi.AnyOf("name"), "class": jsonapi.AnyOf("class")},
		Sorts:   map[string]jsonapi.Sort{"name": {Expression: "name", Type: "text"}},
	})
	jsonapi.Create(templates, actor.Managers,
		func(tx *postgres.Tx, in *jsonapi.Input[message.TemplateChanges]) (uuid.UUID, error) {
			return idOf(id)(message.CreateTemplate(tx, in.Attributes))
		})
	jsonapi.Update(templates, actor.Managers,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[message.TemplateChanges]) error {
			return errorOf(message.UpdateTemplate(tx, id, in.Attributes))
		})
	jsonapi.Delete(templates, actor.Managers, message.DeleteTemplate)

	rest.Handle(api.Surface, rest.Route{
		ID: "listBuiltInTemplates", Method: http.MethodGet, Path: api.Prefix + "/built-in-templates", Roles: actor.Desk,
		Summary: "List Kith's own templates; a message template of the same name rewords one",
	}, func(context.Context, *rest.None) (*rest.Response[builtInTemplates], error) {
		all := map[string]builtInTemplate{}
		for name, t := range message.BuiltIn() {
			all[name] = builtInTemplate{t, t.Placeholders()}
		}
		return rest.Respond(builtInTemplates{all}), nil
	})
}
