// Package idempotency makes a write happen once per Idempotency-Key. It remembers the ID that the
// write produced rather than the response, so it holds nothing personal.
package idempotency

import (
	"crypto/hmac"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{datamap.Impersonal("idempotency_keys", "keyed hashes and IDs")}}

const (
	maxKeyLength = 255
	retention    = 30 * 24 * time.Hour
)

var errReused = fault.New(fault.Invalid, "This Idempotency-Key was already used for a different request")

type idempotencyKey struct {
	Key         []byte
	Fingerprint []byte
	ResultID    *uuid.UUID
	CreatedAt   time.Time
}

// Once runs write, unless this actor has already done so with this key: then it returns the first
// result, waiting for it if need be. The request tells a repeat from a reuse of the key, which is
// refused. A write that failed does not use the key up. An empty key always runs write.
func Once(tx *postgres.Tx, key, request string, write func() (uuid.UUID, error)) (uuid.UUID, error) {
	if key == "" {
		return write()
	}
	if len(key) > maxKeyLength {
		return uuid.Nil, fault.New(fault.Malformed, "Idempotency-Key must be at most %d characters", maxKeyLength)
	}
	row := keyFor(tx, key, request)
	inserted := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&row)
	if inserted.Error != nil {
		return uuid.Nil, fmt.Errorf("store the idempotency key: %w", inserted.Error)
	}
	if inserted.RowsAffected == 0 {
		first, err := postgres.One[idempotencyKey](tx.Where("key = ?", row.Key), errReused)
		if err != nil {
			return uuid.Nil, err
		}
		if !hmac.Equal(first.Fingerprint, row.Fingerprint) {
			return uuid.Nil, errReused
		}
		return postgres.IDOf(first.ResultID), nil
	}
	id, err := write()
	if err != nil {
		return uuid.Nil, err
	}
	return id, tx.Exec("UPDATE idempotency_keys SET result_id = ? WHERE key = ?", id, postgres.Bytes(row.Key)).Error
}

// Done reports whether Once has run this request of this actor under the key.
func Done(tx *postgres.Tx, key, request string) (bool, error) {
	row := keyFor(tx, key, request)
	n, err := postgres.Count(tx.Model(new(idempotencyKey)).
		Where("key = ? AND fingerprint = ?", postgres.Bytes(row.Key), postgres.Bytes(row.Fingerprint)))
	return n > 0, err
}

func keyFor(tx *postgres.Tx, key, request string) idempotencyKey {
	return idempotencyKey{
		Key:         tx.Keys.Hash("idempotency", tx.Actor.ID.String(), key),
		Fingerprint: tx.Keys.Hash("request", key, request),
		CreatedAt:   tx.RealNow,
	}
}

// Purge forgets keys after 30 days.
func Purge(tx *postgres.Tx) (int64, error) {
	result := tx.Exec("DELETE FROM idempotency_keys WHERE created_at < ?", tx.RealNow.Add(-retention))
	return result.RowsAffected, result.Error
}
