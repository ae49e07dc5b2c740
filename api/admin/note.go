package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveNotes(api *jsonapi.API) {
	type row = note.Note
	id := func(n *row) uuid.UUID { return n.ID }
	notes := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:    "notes",
		Name:    "Note",
		Readers: actor.Desk,
		ID:      id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, n *row) (row, error) {
			err := note.Open(tx, n)
			return *n, err
		}),
		Filters: map[string]jsonapi.Filter{
			"import":     byImport,
			"visibility": jsonapi.AnyOf("visibility"), "pinned": jsonapi.AnyOf("pinned"),
		},
		Sorts:       map[string]jsonapi.Sort{"pinned": {Expression: "pinned", Type: "boolean"}},
		DefaultSort: "-pinned,-created_at",
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("notes", func(n *row) *uuid.UUID { return &n.CustomerID }),
			"author":   {Type: "staff", Column: "author_id", ID: func(n *row) *uuid.UUID { return n.AuthorID }},
		},
	})
	createForCustomer(notes, actor.Desk, id, note.Create)
	update(notes, actor.Desk, note.Update)
	jsonapi.Delete(notes, actor.Desk, note.Delete)
}
