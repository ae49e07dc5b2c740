// Package patch describes partial updates, in which a field that is absent differs from one that is null.
package patch

import (
	"encoding/json"
	"reflect"

	"github.com/danielgtaylor/huma/v2"
)

// Field is one value of a partial update. JSON null sets it to T's zero value.
type Field[T any] struct {
	Set   bool
	Value T
}

// To returns a field that is set.
func To[T any](value T) Field[T] { return Field[T]{Set: true, Value: value} }

// From returns a field that is set if value is not nil.
func From[T any](value *T) Field[T] {
	if value == nil {
		return Field[T]{}
	}
	return To(*value)
}

// Apply writes the value to target if the field is set.
func (f Field[T]) Apply(target *T) {
	if f.Set {
		*target = f.Value
	}
}

// Parse writes parse's reading of the value to target if the field is set.
func Parse[T, U any](f Field[T], target *U, parse func(T) (U, error)) error {
	if !f.Set {
		return nil
	}
	value, err := parse(f.Value)
	if err != nil {
		return err
	}
	*target = value
	return nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (f *Field[T]) UnmarshalJSON(data []byte) error {
	f.Set = true
	return json.Unmarshal(data, &f.Value)
}

// Schema describes the field in OpenAPI as its value.
func (Field[T]) Schema(registry huma.Registry) *huma.Schema {
	schema := registry.Schema(reflect.TypeFor[T](), true, "")
	schema.Nullable = schema.Ref == "" && schema.Type != ""
	return schema
}

// Given returns the entries of a map of optional values that have a value.
func Given[K comparable, V any](optional map[K]*V) map[K]V {
	given := map[K]V{}
	for key, value := range optional {
		if value != nil {
			given[key] = *value
		}
	}
	return given
}
