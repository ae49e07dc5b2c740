package jsonapi

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Query is the part of an input that says how to render the response.
type Query struct {
	Include string `query:"include" doc:"Relationship paths, separated by commas. fields[TYPE] limits each type's fields."`

	url url.URL
}

// Resolve implements huma.Resolver. Filters and fields have names that no struct can declare.
func (q *Query) Resolve(ctx huma.Context) []error {
	q.url = ctx.URL()
	return nil
}

// Target is the input of a route about one resource.
type Target struct {
	Query
	ID string `path:"id"`
}

// The routes of all resources share these outputs, and document their own as the route's Answer. Every further
// pair of input and output would cost the compiler a copy of Huma's handler.
type (
	single  = rest.Response[Document[Any]]
	several = rest.Response[Collection[Any]]
)

func (k *kind) serveReads() {
	rest.Transact(k.api.Surface, rest.Route{
		ID: "list" + camel(k.typ), Method: http.MethodGet, Path: k.path(), Roles: k.readers,
		Summary: "List " + k.typ, Parameters: k.listParameters(), Answer: k.collection,
	}, func(tx *postgres.Tx, in *Query) (*several, error) {
		if k.beforeList != nil {
			if err := k.beforeList(tx); err != nil {
				return nil, err
			}
		}
		return k.list(tx, in, k.query(tx), true)
	})

	rest.Transact(k.api.Surface, rest.Route{
		ID:      "get" + k.name,
		Method:  http.MethodGet,
		Path:    k.path() + "/{id}",
		Roles:   k.readers,
		Summary: "Get one of the " + k.typ,
		Answer:  k.document,
	}, func(tx *postgres.Tx, in *Target) (*single, error) {
		id, err := k.resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		return k.show(tx, &in.Query, id)
	})
}

// Resolve returns the ID of the resource that a reference names, if the caller may see it.
func (e Endpoint[A]) Resolve(tx *postgres.Tx, reference string) (uuid.UUID, error) {
	return e.kind.resolve(tx, reference)
}

// Path returns the path of the resource's list, under which its further routes lie.
func (e Endpoint[A]) Path() string { return e.kind.path() }

// Explain makes an operation's refusal speak of this resource's attributes and relationships.
func (e Endpoint[A]) Explain(err error) error { return e.kind.rename(err) }

// Show returns the document of one resource.
func (e Endpoint[A]) Show(tx *postgres.Tx, query *Query, id uuid.UUID) (*rest.Response[Document[A]], error) {
	shown, err := e.kind.show(tx, query, id)
	if err != nil {
		return nil, err
	}
	data := shown.Body.Data
	object := &Object[A]{
		Identifier:    data.Identifier,
		Attributes:    Fields[A](data.Attributes),
		Relationships: data.Relationships,
	}
	return rest.Respond(Document[A]{Data: object, Included: shown.Body.Included}), nil
}

func (k *kind) show(tx *postgres.Tx, query *Query, id uuid.UUID) (*single, error) {
	response, err := k.showOptional(tx, query, []uuid.UUID{id})
	if err != nil {
		return nil, err
	}
	if response.Body.Data == nil {
		return nil, k.notFound()
	}
	return response, nil
}

func (k *kind) showOptional(tx *postgres.Tx, query *Query, ids []uuid.UUID) (*single, error) {
	objects, included, err := render(tx, k, query, ids, true)
	if err != nil {
		return nil, err
	}
	document := Document[Any]{Included: included}
	if len(objects) > 0 {
		document.Data = &objects[0]
	}
	return rest.Respond(document), nil
}

func (k *kind) list(tx *postgres.Tx, query *Query, rows *gorm.DB, whole bool) (*several, error) {
	page, err := k.page(tx, query.url, rows, whole)
	if err != nil {
		return nil, err
	}
	objects, included, err := render(tx, k, query, page.ids, false)
	if err != nil {
		return nil, err
	}
	return rest.Respond(Collection[Any]{
		Data: objects, Included: included, Links: Links{Next: page.next}, Meta: page.meta,
	}), nil
}

func relatedPath(owner *kind, id, name string) string {
	return owner.path() + "/" + id + "/" + strings.ReplaceAll(name, "_", "-")
}

// serveRelated adds the route at which an owner's relationship lists or shows this resource.
func (k *kind) serveRelated(owner *kind, name string) {
	rel := owner.relations[name]
	route := rest.Route{
		ID:     "get" + owner.name + "Related" + camel(name),
		Method: http.MethodGet,
		Path:   relatedPath(owner, "{id}", name),
		Roles: slices.DeleteFunc(slices.Clone(k.readers), func(role actor.Role) bool {
			return !owner.readers.Has(role)
		}),
		Summary: "Get the " + strings.ReplaceAll(name, "_", " ") + " of one of the " + owner.typ,
		Answer:  k.document,
	}
	if rel.pairs != "" {
		route.Parameters, route.Answer = k.listParameters(), k.collection
		rest.Transact(k.api.Surface, route, func(tx *postgres.Tx, in *Target) (*several, error) {
			id, err := owner.resolve(tx, in.ID)
			if err != nil {
				return nil, err
			}
			owned := "id IN (SELECT pair.id FROM (" + rel.pairs + ") pair WHERE pair.owner = ?)"
			if rel.column != "" {
				owned = rel.column + " = ?"
			}
			return k.list(tx, &in.Query, k.query(tx).Where(owned, id), false)
		})
		return
	}
	rest.Transact(k.api.Surface, route, func(tx *postgres.Tx, in *Target) (*single, error) {
		id, err := owner.resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		owners, err := owner.fetch(tx, []uuid.UUID{id})
		if err != nil {
			return nil, err
		}
		if len(owners) == 0 {
			return nil, owner.notFound()
		}
		return k.showOptional(tx, &in.Query, owners[0].related[name])
	})
}

func (k *kind) listParameters() []*huma.Param {
	param := func(name, typ, description string) *huma.Param {
		return &huma.Param{Name: name, In: "query", Description: description, Schema: &huma.Schema{Type: typ}}
	}
	params := []*huma.Param{
		param("sort", huma.TypeString, "Any of "+names(k.sorts)+", separated by commas; a leading - reverses one"),
		param(pageSize, huma.TypeInteger, "1 to 200; 50 by default"),
		param(pageAfter, huma.TypeString, "The cursor in links.next"),
		param(pageTotal, huma.TypeBoolean, "Count all pages into meta.total"),
	}
	for _, name := range slices.Sorted(maps.Keys(k.filters)) {
		params = append(params, param("filter["+name+"]", huma.TypeString, k.filters[name].Doc))
	}
	return params
}

func names[V any](m map[string]V) string { return strings.Join(slices.Sorted(maps.Keys(m)), ", ") }

func badParameter(name, format string, args ...any) error {
	return fault.New(fault.Malformed, format, args...).On("?" + name)
}
