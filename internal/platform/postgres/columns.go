package postgres

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
)

// Array is a column of type text[] or uuid[]. As an argument it is one value, so write = ANY(?).
type Array[T any] []T

// A pgtype.Map caches its plans without locking.
var typeMaps = sync.Pool{New: func() any { return pgtype.NewMap() }}

var quoteElement = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Value implements driver.Valuer. A nil array is an empty one.
func (a Array[T]) Value() (driver.Value, error) {
	elements := make([]string, len(a))
	for i, element := range a {
		elements[i] = `"` + quoteElement.Replace(fmt.Sprint(element)) + `"`
	}
	return "{" + strings.Join(elements, ",") + "}", nil
}

// Dimensions implements pgtype.ArrayGetter, which lets pgx send the array in binary.
func (a Array[T]) Dimensions() []pgtype.ArrayDimension {
	if len(a) == 0 {
		return []pgtype.ArrayDimension{}
	}
	return []pgtype.ArrayDimension{{Length: int32(len(a)), LowerBound: 1}} //nolint:gosec // far below the limit
}

// Index implements pgtype.ArrayGetter.
func (a Array[T]) Index(i int) any { return a[i] }

// IndexType implements pgtype.ArrayGetter.
func (Array[T]) IndexType() any { return *new(T) }

// SetDimensions implements pgtype.ArraySetter, which lets pgx read the array in binary. NULL is an empty one.
func (a *Array[T]) SetDimensions(dimensions []pgtype.ArrayDimension) error {
	*a = Array[T]{}
	if len(dimensions) > 1 {
		return errors.New("an Array has one dimension")
	}
	if len(dimensions) == 1 {
		*a = make(Array[T], dimensions[0].Length)
	}
	return nil
}

// ScanIndex implements pgtype.ArraySetter.
func (a Array[T]) ScanIndex(i int) any { return &a[i] }

// ScanIndexType implements pgtype.ArraySetter.
func (Array[T]) ScanIndexType() any { return new(T) }

// Scan implements sql.Scanner.
func (a *Array[T]) Scan(value any) error {
	*a = Array[T]{}
	literal, _ := value.(string)
	if literal == "" || literal == "{}" {
		return nil
	}
	types := typeMaps.Get().(*pgtype.Map)
	defer typeMaps.Put(types)
	return types.Scan(pgtype.TextArrayOID, pgtype.TextFormatCode, []byte(literal), (*[]T)(a))
}

// GormDataType keeps GORM from reading the slice as an association.
func (Array[T]) GormDataType() string { return "array" }

// NullID returns nil for the zero ID, which is how a nullable column says "none".
func NullID(id uuid.UUID) *uuid.UUID {
	if id == uuid.Nil {
		return nil
	}
	return &id
}

// IDOf reverses NullID.
func IDOf(id *uuid.UUID) uuid.UUID {
	if id == nil {
		return uuid.Nil
	}
	return *id
}

// Bytes is a bytea argument. GORM would expand a plain []byte that follows a parenthesis into a list.
type Bytes []byte

// Value implements driver.Valuer.
func (b Bytes) Value() (driver.Value, error) { return []byte(b), nil }
