// Package jsonapi serves tables as JSON:API 1.1 resources: includes, sparse fields, filters, sorting,
// cursor pages, error pointers and Idempotency-Key. Every query runs as the caller, so row-level
// security applies to what is included as it does to what is asked for.
package jsonapi

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// API is a set of resources that can refer to each other.
type API struct {
	rest.Surface
	Prefix string

	kinds map[string]*kind
}

// Resource describes a table of Rs, whose primary key is the UUID column id, shown with attributes A.
type Resource[R, A any] struct {
	Type    string // such as plan-subscriptions
	Name    string // the singular in operation IDs, such as PlanSubscription
	Readers actor.Roles
	ID      func(*R) uuid.UUID
	// Attributes renders a page of rows at once, so that it can load what they need in one query.
	Attributes func(*postgres.Tx, []R) ([]A, error)
	// Where is an SQL condition for the rows that are resources at all.
	Where string
	// ExternalID also accepts the column external_id wherever an ID is expected.
	ExternalID bool
	// Locate is for a view that computes its IDs. It is an SQL condition, on a list of IDs, that lets an
	// index find their rows.
	Locate string
	// Missing can say more about an ID that names nothing. It returns the refusal that it is given, or a copy.
	Missing func(tx *postgres.Tx, id uuid.UUID, refusal *fault.Error) error
	// BeforeList runs before the resource's own list is read.
	BeforeList func(*postgres.Tx) error

	Filters map[string]Filter
	// Sorts always has created_at, which is also the default order.
	Sorts       map[string]Sort
	DefaultSort string
	ToOne       map[string]ToOne[R]
	ToMany      map[string]ToMany
	// Renamed maps the names that operations give fields in errors to this resource's attributes.
	Renamed map[string]string
}

// ToOne is a relationship to at most one resource.
type ToOne[R any] struct {
	Type string
	ID   func(*R) *uuid.UUID
	// Pairs replaces ID where the other table holds the reference. It is SQL that selects the columns owner and id.
	Pairs string
	// Column, if it holds the ID, gives the filter of the relationship's name.
	Column string
	// Inverse, which needs Column, names the to-many relationship that the other type gets.
	Inverse string
}

// ToMany is a relationship to any number of resources.
type ToMany struct {
	Type string
	// Pairs is SQL that selects the columns owner and id.
	Pairs string
}

// Plain is the Attributes of a resource whose row is its own wire format.
func Plain[R any](_ *postgres.Tx, rows []R) ([]R, error) { return rows, nil }

// Each makes Attributes from a function that renders one row.
func Each[R, A any](render func(*postgres.Tx, *R) (A, error)) func(*postgres.Tx, []R) ([]A, error) {
	return func(tx *postgres.Tx, rows []R) ([]A, error) {
		attributes := make([]A, len(rows))
		for i := range rows {
			rendered, err := render(tx, &rows[i])
			if err != nil {
				return nil, err
			}
			attributes[i] = rendered
		}
		return attributes, nil
	}
}

// A kind is a Resource without its type parameters.
type kind struct {
	api                     *API
	typ, name, table, where string
	readers                 actor.Roles
	externalID              bool
	locate                  string
	missing                 func(*postgres.Tx, uuid.UUID, *fault.Error) error
	beforeList              func(*postgres.Tx) error
	attributes              []string
	filters                 map[string]Filter
	sorts                   map[string]Sort
	defaultSort             string
	relations               map[string]relation
	inverses                map[[2]string]relation // by the other type and the name it gets
	renamed                 map[string]string
	load                    func(*postgres.Tx, postgres.Array[uuid.UUID]) ([]*node, error)
	document, collection    reflect.Type
}

type relation struct {
	typ    string
	pairs  string // empty for a to-one
	column string // of the other table, if that holds the owner's ID
}

// A node is a loaded resource.
type node struct {
	kind       *kind
	id         uuid.UUID
	attributes Fields[Any]
	// related has every to-one, as no or one ID, and the to-manys that were included.
	related map[string][]uuid.UUID
}

// Endpoint is a served resource with attributes A, to which writes are added.
type Endpoint[A any] struct{ kind *kind }

// Serve adds a resource's list and detail routes.
func Serve[R, A any](api *API, r Resource[R, A]) Endpoint[A] {
	k := &kind{
		api:         api,
		typ:         r.Type,
		name:        r.Name,
		table:       tableOf[R](),
		where:       r.Where,
		readers:     r.Readers,
		externalID:  r.ExternalID,
		locate:      r.Locate,
		missing:     r.Missing,
		beforeList:  r.BeforeList,
		attributes:  propertiesOf[A](api),
		defaultSort: r.DefaultSort,
		renamed:     r.Renamed,
		filters:     map[string]Filter{"id": byID("id", nil)},
		sorts:       map[string]Sort{"created_at": {"id", "uuid"}},
		relations:   map[string]relation{},
		inverses:    map[[2]string]relation{},
		document:    reflect.TypeFor[Document[A]](),
		collection:  reflect.TypeFor[Collection[A]](),
	}
	for name, to := range r.ToOne {
		k.relations[name] = relation{typ: to.Type}
		if to.Column != "" {
			k.filters[name] = byID(to.Column, func() *kind { return api.kinds[to.Type] })
		}
		if to.Inverse != "" {
			pairs := fmt.Sprintf("SELECT %s AS owner, id FROM %s", to.Column, k.table)
			k.inverses[[2]string{to.Type, to.Inverse}] = relation{typ: r.Type, pairs: pairs, column: to.Column}
		}
	}
	for name, to := range r.ToMany {
		k.relations[name] = relation{typ: to.Type, pairs: to.Pairs}
	}
	maps.Copy(k.filters, r.Filters)
	maps.Copy(k.sorts, r.Sorts)
	k.load = func(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) ([]*node, error) { return r.load(tx, k, ids) }

	if api.kinds == nil {
		api.kinds = map[string]*kind{}
	}
	api.kinds[r.Type] = k
	k.serveReads()
	return Endpoint[A]{k}
}

// Finish connects the resources' relationships and adds their routes. Call it after the last Serve.
func (api *API) Finish() {
	for _, k := range api.kinds {
		for other, inverse := range k.inverses {
			api.kinds[other[0]].relations[other[1]] = inverse
		}
	}
	for _, typ := range slices.Sorted(maps.Keys(api.kinds)) {
		owner := api.kinds[typ]
		for name, rel := range owner.relations {
			api.kinds[rel.typ].serveRelated(owner, name)
		}
	}
}

func (r Resource[R, A]) load(tx *postgres.Tx, k *kind, ids postgres.Array[uuid.UUID]) ([]*node, error) {
	// The to-ones that other tables hold come in the same round trip as the rows.
	held := map[string][]pair{}
	for name, to := range r.ToOne {
		if to.Pairs == "" {
			continue
		}
		query := relation{pairs: to.Pairs}.query(tx, k.api.kinds[to.Type], ids)
		//nolint:forbidigo // hot path: every page of customers
		if err := postgres.Ahead(query, func(pairs []pair) { held[name] = pairs }); err != nil {
			return nil, err
		}
	}
	rows, err := postgres.All[R](k.near(tx, ids...).Where("id = ANY (?)", ids))
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	attributes, err := r.Attributes(tx, rows)
	if err != nil {
		return nil, err
	}
	nodes, byID := make([]*node, len(rows)), make(map[uuid.UUID]*node, len(rows))
	for i := range rows {
		n := &node{kind: k, id: r.ID(&rows[i]), related: map[string][]uuid.UUID{}}
		n.attributes, err = json.Marshal(attributes[i])
		if err != nil || n.attributes[0] != '{' {
			return nil, fmt.Errorf("the attributes of %s are not a JSON object", k.typ)
		}
		for name, to := range r.ToOne {
			n.related[name] = nil
			if to.ID == nil {
				continue
			}
			if id := to.ID(&rows[i]); id != nil {
				n.related[name] = []uuid.UUID{*id}
			}
		}
		nodes[i], byID[n.id] = n, n
	}
	for name, pairs := range held {
		for _, p := range pairs {
			if n := byID[p.Owner]; n != nil {
				n.related[name] = append(n.related[name], p.ID)
			}
		}
	}
	return nodes, nil
}

func (k *kind) query(tx *postgres.Tx) *gorm.DB {
	query := tx.Table(k.table)
	if k.where != "" {
		query = query.Where(k.where)
	}
	return query
}

// near is query for rows that are about to be picked by their IDs.
func (k *kind) near(tx *postgres.Tx, ids ...uuid.UUID) *gorm.DB {
	if k.locate == "" {
		return k.query(tx)
	}
	return k.query(tx).Where(k.locate, postgres.Array[uuid.UUID](ids))
}

// named reports whether a submitted type is this one. Some clients write custom-fields as customFields.
func (k *kind) named(typ string) bool { return typ == k.typ || strings.EqualFold(typ, camel(k.typ)) }

func (k *kind) notFound() *fault.Error {
	return fault.New(fault.NotFound, "There is no resource of type %s with this ID", k.typ)
}

// resolve returns the ID of the resource that a reference names, if the caller may see it.
func (k *kind) resolve(tx *postgres.Tx, reference string) (uuid.UUID, error) {
	id, _ := uuid.Parse(reference)
	query := k.near(tx, id).Select("id")
	if k.externalID && reference != "" {
		query = query.Where("(id = ? OR external_id = ? AND external_id <> '')", id, reference)
	} else {
		query = query.Where("id = ?", id)
	}
	row, err := postgres.One[struct{ ID uuid.UUID }](query, k.notFound())
	if k.missing != nil && fault.Has(err, fault.NotFound) {
		err = k.missing(tx, id, k.notFound())
	}
	if err != nil {
		return uuid.Nil, err
	}
	return row.ID, nil
}

// fetch loads resources in the order of ids, leaving out those that the caller may not see.
func (k *kind) fetch(tx *postgres.Tx, ids []uuid.UUID) ([]*node, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	nodes, err := k.load(tx, ids)
	if err != nil {
		return nil, err
	}
	position := make(map[uuid.UUID]int, len(ids))
	for i, id := range ids {
		position[id] = i
	}
	slices.SortFunc(nodes, func(a, b *node) int { return position[a.id] - position[b.id] })
	return nodes, nil
}

func (k *kind) path() string { return k.api.Prefix + "/" + k.typ }

func tableOf[R any]() string {
	if named, ok := any(new(R)).(schema.Tabler); ok {
		return named.TableName()
	}
	return schema.NamingStrategy{}.TableName(reflect.TypeFor[R]().Name())
}

func propertiesOf[T any](api *API) []string {
	return slices.Sorted(maps.Keys(Fields[T]{}.Schema(api.OpenAPI().Components.Schemas).Properties))
}

// camel turns plan-subscriptions or delivery_address into PlanSubscriptions or DeliveryAddress.
func camel(name string) string {
	var result strings.Builder
	for word := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '-' || r == '_' }) {
		result.WriteString(strings.ToUpper(word[:1]) + word[1:])
	}
	return result.String()
}
