// Package model holds the Go types behind the GraphQL schema, and loads their nested fields.
package model

import (
	"encoding/json"

	"github.com/99designs/gqlgen/graphql"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
)

// MarshalID writes the scalar ID.
func MarshalID(id uuid.UUID) graphql.Marshaler { return graphql.MarshalString(id.String()) }

// UnmarshalID reads the scalar ID. As in the admin API, one that is no UUID names nothing.
func UnmarshalID(value any) (uuid.UUID, error) {
	text, _ := value.(string)
	id, _ := uuid.Parse(text)
	return id, nil
}

// MarshalDate writes the scalar Date.
func MarshalDate(day date.Date) graphql.Marshaler {
	if day == "" {
		return graphql.Null
	}
	return graphql.MarshalString(string(day))
}

// UnmarshalDate reads the scalar Date.
func UnmarshalDate(value any) (date.Date, error) {
	text, ok := value.(string)
	if !ok {
		return "", fault.New(fault.Invalid, "A Date is text in the form YYYY-MM-DD")
	}
	return date.Parse("A Date", text)
}

// MarshalJSON writes the scalar JSON.
func MarshalJSON(value json.RawMessage) graphql.Marshaler { return graphql.MarshalAny(value) }

// UnmarshalJSON reads the scalar JSON.
func UnmarshalJSON(value any) (json.RawMessage, error) { return json.Marshal(value) }
