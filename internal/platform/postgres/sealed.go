package postgres

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"

	"gorm.io/gorm/schema"

	"github.com/kith-crm/kith/internal/base/keyring"
)

// sealedTag names the serializer for a jsonb column of text that staff type: gorm:"serializer:sealed". The column holds
// {"sealed": …} under the installation's key, so a dump or a backup does not show it. An erasure does not destroy that
// key, so the table also needs a datamap.Typed. Plain JSON, as the first release stored it, is read too.
const sealedTag = "sealed"

func init() { schema.RegisterSerializer(sealedTag, sealedJSON{}) }

// keysKey is where a transaction's context has the keyring.
type keysKey struct{}

// An outlined value has parts that queries need, which are stored beside the seal.
type outlined interface{ Outline() map[string]string }

type sealedJSON struct{}

// Value implements schema.SerializerValuerInterface.
func (sealedJSON) Value(ctx context.Context, _ *schema.Field, _ reflect.Value, value any) (any, error) {
	plain, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("seal %T: cannot be written as JSON", value)
	}
	if string(plain) == "null" {
		return nil, nil //nolint:nilnil // nil is SQL's NULL
	}
	stored := map[string]string{sealedTag: base64.StdEncoding.EncodeToString(textKey(ctx).Seal(plain, nil))}
	if parts, has := value.(outlined); has {
		maps.Copy(stored, parts.Outline())
	}
	encoded, err := json.Marshal(stored)
	return string(encoded), err
}

// Scan implements schema.SerializerInterface.
func (sealedJSON) Scan(ctx context.Context, field *schema.Field, row reflect.Value, value any) error {
	target := field.ReflectValueOf(ctx, row).Addr().Interface()
	switch stored := value.(type) {
	case []byte:
		return unseal(ctx, stored, target)
	case string:
		return unseal(ctx, []byte(stored), target)
	}
	return nil
}

// Unseal opens such a column for a caller who has read it as JSON.
func (tx *Tx) Unseal(stored json.RawMessage) (plain json.RawMessage, err error) {
	err = unseal(tx.Context(), stored, &plain)
	return plain, err
}

func isSealed(field *schema.Field) bool {
	_, sealed := field.Serializer.(sealedJSON)
	return sealed
}

func unseal(ctx context.Context, stored []byte, target any) (err error) {
	plain := bytes.TrimPrefix(stored, []byte{1}) // the version of jsonb's binary format
	var envelope struct {
		Sealed []byte `json:"sealed"`
	}
	if json.Unmarshal(plain, &envelope) == nil && envelope.Sealed != nil {
		if plain, err = textKey(ctx).Open(envelope.Sealed, nil); err != nil {
			return err
		}
	}
	if json.Unmarshal(plain, target) != nil {
		return fmt.Errorf("a sealed column is not a %T", target)
	}
	return nil
}

func textKey(ctx context.Context) keyring.Key {
	return ctx.Value(keysKey{}).(*keyring.Keyring).TextKey()
}
