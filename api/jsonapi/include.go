package jsonapi

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	maxIncludeDepth = 3
	maxIncludePaths = 20
	maxIncluded     = 5000
)

// A graph is the resources of one response, each loaded once.
type graph struct {
	tx    *postgres.Tx
	nodes map[nodeKey]*node
	order []*node
}

type nodeKey struct {
	kind *kind
	id   uuid.UUID
}

// render returns the primary resources and those that the query includes. It takes at most two
// queries per step of an include path, however many resources there are. Linked adds the links to what
// was not included, which would be most of a list's size.
func render(
	tx *postgres.Tx, k *kind, query *Query, ids []uuid.UUID, linked bool,
) ([]Object[Any], []Object[Any], error) {
	fields, err := sparseFields(k.api, query)
	if err != nil {
		return nil, nil, err
	}
	g := &graph{tx: tx, nodes: map[nodeKey]*node{}}
	primary, err := g.add(k, ids)
	if err != nil {
		return nil, nil, err
	}
	paths := strings.FieldsFunc(query.Include, func(r rune) bool { return r == ',' })
	if len(paths) > maxIncludePaths {
		return nil, nil, badParameter("include", "include may list at most %d paths", maxIncludePaths)
	}
	for _, path := range paths {
		if err := g.include(k, primary, strings.Split(strings.TrimSpace(path), ".")); err != nil {
			return nil, nil, err
		}
	}
	return objects(primary, fields, linked), objects(g.order[len(primary):], fields, false), nil
}

// add returns the visible ones of some resources, loading those that the graph lacks.
func (g *graph) add(k *kind, ids []uuid.UUID) ([]*node, error) {
	var (
		known   []*node
		missing []uuid.UUID
	)
	seen := map[uuid.UUID]bool{}
	for _, id := range ids {
		if n := g.nodes[nodeKey{k, id}]; n != nil && !seen[id] {
			known = append(known, n)
		} else if !seen[id] {
			missing = append(missing, id)
		}
		seen[id] = true
	}
	if len(g.order)+len(missing) > maxIncluded {
		return nil, errTooManyIncluded
	}
	loaded, err := k.fetch(g.tx, missing)
	if err != nil {
		return nil, err
	}
	for _, n := range loaded {
		g.nodes[nodeKey{k, n.id}] = n
	}
	g.order = append(g.order, loaded...)
	return append(known, loaded...), nil
}

var errTooManyIncluded = badParameter("include",
	"A response holds at most %d resources: ask for a smaller page, or follow the relationship's link", maxIncluded)

func (g *graph) include(k *kind, from []*node, path []string) error {
	if len(path) > maxIncludeDepth {
		return badParameter("include", "An include path may have at most %d steps", maxIncludeDepth)
	}
	for _, name := range path {
		name = strings.ReplaceAll(name, "-", "_")
		rel, known := k.relations[name]
		if !known {
			return badParameter("include", "%s have no relationship %q; they have: %s", k.typ, name, names(k.relations))
		}
		k = k.api.kinds[rel.typ]
		if !k.readers.Has(g.tx.Actor.Role) {
			return fault.New(fault.Forbidden, "The role %s may not read %s", g.tx.Actor.Role, k.typ).On("?include")
		}
		if rel.pairs != "" {
			if err := link(g.tx, k, from, name, rel); err != nil {
				return err
			}
		}
		var ids []uuid.UUID
		for _, n := range from {
			ids = append(ids, n.related[name]...)
		}
		var err error
		from, err = g.add(k, ids)
		if err != nil {
			return err
		}
	}
	return nil
}

// link fills in a relationship of each owner whose references lie in another table.
func link(tx *postgres.Tx, target *kind, owners []*node, name string, rel relation) error {
	byID := map[uuid.UUID]*node{}
	for _, n := range owners {
		byID[n.id], n.related[name] = n, []uuid.UUID{}
	}
	pairs, err := postgres.All[pair](rel.query(tx, target, slices.Collect(maps.Keys(byID))))
	if err != nil {
		return err
	}
	if len(pairs) > maxIncluded {
		return errTooManyIncluded
	}
	for _, p := range pairs {
		byID[p.Owner].related[name] = append(byID[p.Owner].related[name], p.ID)
	}
	return nil
}

type pair struct{ Owner, ID uuid.UUID }

// query selects the pairs of some owners, as far as the caller may see their targets.
func (rel relation) query(tx *postgres.Tx, target *kind, owners postgres.Array[uuid.UUID]) *gorm.DB {
	if rel.column != "" {
		return target.query(tx).Select(rel.column+" AS owner, id").Where(rel.column+" = ANY (?)", owners).Order("id").
			Limit(maxIncluded + 1)
	}
	return tx.Table("("+rel.pairs+") pair").Select("owner, id").
		Where("owner = ANY (?) AND id IN (?)", owners, target.query(tx).Select("id")).Order("id").Limit(maxIncluded + 1)
}

// sparseFields returns the fields to show, for the types that the query limits.
func sparseFields(api *API, query *Query) (map[*kind][]string, error) {
	fields := map[*kind][]string{}
	for parameter, values := range query.url.Query() {
		path, ok := bracketed(parameter, "fields")
		if !ok {
			continue
		}
		k := api.kinds[path[0]]
		if k == nil {
			return nil, badParameter(parameter, "There is no resource type %q", path[0])
		}
		fields[k] = strings.FieldsFunc(values[0], func(r rune) bool { return r == ',' })
		for _, field := range fields[k] {
			if _, related := k.relations[field]; !related && !slices.Contains(k.attributes, field) {
				return nil, badParameter(parameter, "%s have no field %q", k.typ, field)
			}
		}
	}
	return fields, nil
}

// bracketed reads family[a][b] as a, b.
func bracketed(parameter, family string) ([]string, bool) {
	inner, ok := strings.CutPrefix(parameter, family+"[")
	return strings.Split(strings.TrimSuffix(inner, "]"), "]["), ok
}

func objects(nodes []*node, fields map[*kind][]string, linked bool) []Object[Any] {
	result := make([]Object[Any], len(nodes))
	for i, n := range nodes {
		object := Object[Any]{
			Identifier:    Identifier{n.kind.typ, n.id.String()},
			Attributes:    n.attributes,
			Relationships: map[string]Relationship{},
		}
		shown, limited := fields[n.kind]
		for name, rel := range n.kind.relations {
			if _, loaded := n.related[name]; loaded || linked || limited {
				object.Relationships[name] = n.relationship(name, rel)
			}
		}
		if limited {
			object.Attributes = object.Attributes.edit(func(attributes map[string]json.RawMessage) {
				maps.DeleteFunc(attributes, func(name string, _ json.RawMessage) bool {
					return !slices.Contains(shown, name)
				})
			})
			maps.DeleteFunc(object.Relationships, func(name string, _ Relationship) bool {
				return !slices.Contains(shown, name)
			})
		}
		result[i] = object
	}
	return result
}

func (n *node) relationship(name string, rel relation) Relationship {
	ids, loaded := n.related[name]
	if !loaded {
		return Relationship{
			Links: &Links{Related: n.kind.api.App.Config.BaseURL + relatedPath(n.kind, n.id.String(), name)},
		}
	}
	identifiers := make([]Identifier, len(ids))
	for i, id := range ids {
		identifiers[i] = Identifier{rel.typ, id.String()}
	}
	var linkage any
	if rel.pairs != "" {
		linkage = identifiers
	} else if len(ids) > 0 {
		linkage = identifiers[0]
	}
	data, _ := json.Marshal(linkage) // strings cannot fail
	return Relationship{Data: data}
}
