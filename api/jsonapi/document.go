package jsonapi

import (
	"encoding/json"
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/fault"
)

// MediaType is that of every JSON:API response. Requests may also be plain application/json.
const MediaType = "application/vnd.api+json"

// Identifier names a resource.
type Identifier struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

// Relationship is a resource's link to others. Data is absent for a to-many that was not included.
type Relationship struct {
	Data  json.RawMessage `json:"data,omitempty" doc:"An identifier, null, or a list of identifiers"`
	Links *Links          `json:"links,omitempty"`
}

// Links are a document's or a relationship's links.
type Links struct {
	Related string `json:"related,omitempty"`
	Next    string `json:"next,omitempty" doc:"Absent on the last page"`
}

// Fields are the attributes of an A, as a JSON object.
type Fields[A any] json.RawMessage

// MarshalJSON implements json.Marshaler.
func (f Fields[A]) MarshalJSON() ([]byte, error) { return f, nil }

// edit takes the object apart, which only a request for some of the fields, or for a secret, has to pay for.
func (f Fields[A]) edit(change func(map[string]json.RawMessage)) Fields[A] {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(f, &fields) // load has written it
	change(fields)
	edited, _ := json.Marshal(fields) //nolint:errchkjson // its parts have just been parsed
	return edited
}

// Schema describes the fields in OpenAPI as an A of which any may be left out.
func (Fields[A]) Schema(registry huma.Registry) *huma.Schema {
	schema := rest.Describe(*huma.SchemaFromType(registry, reflect.TypeFor[A]()), reflect.TypeFor[A]())
	schema.Required = nil
	return schema
}

// Object is one resource.
type Object[A any] struct {
	Identifier
	Attributes    Fields[A]               `json:"attributes" nullable:"false"`
	Relationships map[string]Relationship `json:"relationships,omitempty"`
}

// Any stands for the attributes of a resource of any type.
type Any map[string]json.RawMessage

// Document is the response with one resource.
type Document[A any] struct {
	Data     *Object[A]    `json:"data" doc:"Null only for a relationship that is empty"`
	Included []Object[Any] `json:"included,omitempty"`
	Meta     any           `json:"meta,omitempty"`
}

// Collection is the response with a page of resources.
type Collection[A any] struct {
	Data     []Object[A]   `json:"data"`
	Included []Object[Any] `json:"included,omitempty"`
	Links    Links         `json:"links"`
	Meta     *Meta         `json:"meta,omitempty"`
}

// Meta is what a collection says about all its pages.
type Meta struct {
	Total int64 `json:"total"`
}

// ContentType implements huma.ContentTypeFilter.
func (Document[A]) ContentType(string) string { return MediaType }

// ContentType implements huma.ContentTypeFilter.
func (Collection[A]) ContentType(string) string { return MediaType }

// Errors is the response to a refused request.
type Errors struct {
	Errors []Error `json:"errors"`
}

// Error is one reason for a refusal.
type Error struct {
	Status string       `json:"status"`
	Code   fault.Kind   `json:"code"`
	Title  string       `json:"title"`
	Detail string       `json:"detail"`
	Source *ErrorSource `json:"source,omitempty"`
	Meta   any          `json:"meta,omitempty"`
}

// ErrorSource points at the input at fault.
type ErrorSource struct {
	Pointer   string `json:"pointer,omitempty"`
	Parameter string `json:"parameter,omitempty"`
}

// ErrorBody is the rest.Dialect.ErrorBody of JSON:API. A field that is a bare name is an attribute.
func ErrorBody(status int, refusal *fault.Error) any {
	e := Error{
		Status: strconv.Itoa(status),
		Code:   refusal.Kind,
		Title:  http.StatusText(status),
		Detail: refusal.Message,
		Meta:   refusal.Details,
	}
	switch field := refusal.Field; {
	case strings.HasPrefix(field, "?"):
		e.Source = &ErrorSource{Parameter: field[1:]}
	case strings.HasPrefix(field, "/"):
		e.Source = &ErrorSource{Pointer: field}
	case field != "":
		e.Source = &ErrorSource{Pointer: "/data/attributes/" + field}
	}
	return Errors{Errors: []Error{e}}
}
