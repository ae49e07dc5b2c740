package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/tag"
)

func serveTags(api *jsonapi.API) {
	id := func(t *tag.Tag) uuid.UUID { return t.ID }
	tags := jsonapi.Serve(api, jsonapi.Resource[tag.Tag, tag.Tag]{
		Type:        "tags",
		Name:        "Tag",
		Readers:     actor.Desk,
		ID:          id,
		Attributes:  jsonapi.Plain[tag.Tag],
		Sorts:       byName,
		DefaultSort: "name",
	})
	create(tags, actor.Managers, id, tag.Create)
	jsonapi.Delete(tags, actor.Managers, tag.Delete)
}
