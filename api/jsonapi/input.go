package jsonapi

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	relationshipPointer = "/data/relationships/"
	maxLinkage          = 500
)

// Submission is the body of a create or an update with attributes W.
type Submission[W any] struct {
	Data Submitted[W] `json:"data"`
}

// Submitted is the resource in a Submission.
type Submitted[W any] struct {
	Type          string                  `json:"type"`
	ID            string                  `json:"id,omitempty"`
	Attributes    Attributes[W]           `json:"attributes,omitempty"`
	Relationships map[string]Relationship `json:"relationships,omitempty"`
}

// Attributes are a W, and what it was decoded from.
type Attributes[W any] struct {
	Value W
	Given map[string]json.RawMessage
}

// UnmarshalJSON implements json.Unmarshaler.
func (a *Attributes[W]) UnmarshalJSON(data []byte) error {
	if err := json.Unmarshal(data, &a.Given); err != nil {
		return err
	}
	return json.Unmarshal(data, &a.Value)
}

// Schema describes the attributes in OpenAPI as a W.
func (Attributes[W]) Schema(registry huma.Registry) *huma.Schema {
	return registry.Schema(reflect.TypeFor[W](), true, "")
}

// Input is a checked Submission. The resources that its relationships name exist, and the caller may see them.
type Input[W any] struct {
	Attributes W

	related  map[string][]uuid.UUID
	revealed map[string]string
}

// One returns a to-one relationship: unset if it was not sent, nil if it was null.
func (in *Input[W]) One(name string) patch.Field[*uuid.UUID] {
	ids, sent := in.related[name]
	if len(ids) == 0 {
		return patch.Field[*uuid.UUID]{Set: sent}
	}
	return patch.To(&ids[0])
}

// Required returns a to-one relationship that must be there.
func (in *Input[W]) Required(name string) (uuid.UUID, error) {
	if id := in.One(name).Value; id != nil {
		return *id, nil
	}
	return uuid.Nil, fault.Field(relationshipPointer+name, "The relationship %s is required", name)
}

// Many returns a to-many relationship.
func (in *Input[W]) Many(name string) patch.Field[[]uuid.UUID] {
	ids, sent := in.related[name]
	return patch.Field[[]uuid.UUID]{Set: sent, Value: ids}
}

// Reveal adds an attribute to the response of a create, and to no other: a secret that is not stored.
func (in *Input[W]) Reveal(name, value string) {
	if in.revealed == nil {
		in.revealed = map[string]string{}
	}
	in.revealed[name] = value
}

// read checks a submission. Read-only attributes are ignored, so that a client can send back what it
// got; unknown ones are refused, so that a misspelt one loses nothing silently.
func (in *Input[W]) read(tx *postgres.Tx, k *kind, writable []string, body Submission[W]) error {
	if !k.named(body.Data.Type) {
		return fault.New(fault.Conflict, "data.type must be %s", k.typ).On("/data/type")
	}
	for name, value := range body.Data.Attributes.Given {
		if !slices.Contains(writable, name) && !slices.Contains(k.attributes, name) && !k.echoesLink(name, value) {
			return fault.Field(name, "%s have no attribute %q; you can set: %s", k.typ, name,
				strings.Join(writable, ", "))
		}
	}
	in.Attributes, in.related = body.Data.Attributes.Value, map[string][]uuid.UUID{}
	for name, sent := range body.Data.Relationships {
		rel, known := k.relations[name]
		if !known {
			return fault.Field(relationshipPointer+name, "%s have no relationship %q; they have: %s", k.typ, name,
				names(k.relations))
		}
		if sent.Data == nil {
			continue
		}
		ids, err := k.api.kinds[rel.typ].resolveLinkage(tx, sent.Data, rel.pairs != "")
		if fault.Has(err, fault.Invalid) || fault.Has(err, fault.NotFound) {
			return fault.From(err).On(relationshipPointer + name)
		}
		if err != nil {
			return err
		}
		in.related[name] = ids
	}
	return nil
}

// echoesLink reports whether an attribute is a relationship's link, which clients that flatten
// resources send back among the attributes.
func (k *kind) echoesLink(name string, value json.RawMessage) bool {
	var echoed Relationship
	_, related := k.relations[name]
	return related && json.Unmarshal(value, &echoed) == nil && echoed.Links != nil && echoed.Data == nil
}

func (k *kind) resolveLinkage(tx *postgres.Tx, data json.RawMessage, many bool) ([]uuid.UUID, error) {
	if !many && !bytes.Equal(data, []byte("null")) {
		data = slices.Concat([]byte("["), data, []byte("]"))
	}
	var identifiers []Identifier
	if json.Unmarshal(data, &identifiers) != nil || len(identifiers) > maxLinkage {
		return nil, fault.New(fault.Invalid,
			`data must be {"type", "id"}, or for a to-many relationship a list of up to %d`, maxLinkage)
	}
	ids := []uuid.UUID{}
	for _, identifier := range identifiers {
		if !k.named(identifier.Type) {
			return nil, fault.New(fault.Invalid, "The type must be %s", k.typ)
		}
		id, err := k.resolve(tx, identifier.ID)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}
