// Package vault encrypts data under a key of its customer. Erasure destroys the key, which is how
// append-only rows and old objects become unreadable without being touched.
//
// Sealed data is the key's 16-byte ID followed by AES-256-GCM ciphertext. It therefore still opens
// after a merge has given both row and key to another customer.
package vault

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "customer_keys",
	Export: datamap.Export{Withheld: "keys; what they seal is exported opened"},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge:  datamap.Move,
}}}

// ErrErased means that the key is destroyed, or hidden from the actor along with its customer.
var ErrErased = fault.New(fault.Gone, "This data has been erased")

const (
	keyPurpose        = "customer key"
	noCustomerPurpose = "no customer"
	keyIDSize         = len(uuid.UUID{})
)

type customerKey struct {
	ID         uuid.UUID
	CustomerID uuid.UUID
	Wrapped    []byte
}

type (
	keyOfCustomer uuid.UUID
	keyWithID     uuid.UUID
)

// Seal encrypts a value as JSON for a customer. Without one (uuid.Nil) the master key is used;
// erasure cannot reach such data, so it must be short-lived.
func Seal(tx *postgres.Tx, customerID uuid.UUID, value any) ([]byte, error) {
	plain, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("seal %T: cannot be written as JSON", value)
	}
	return SealBytes(tx, customerID, plain)
}

// SealBytes is Seal for raw data. It makes the customer's key if there is none yet.
func SealBytes(tx *postgres.Tx, customerID uuid.UUID, plain []byte) ([]byte, error) {
	if customerID == uuid.Nil {
		return append(make([]byte, keyIDSize), tx.Keys.Wrap(noCustomerPurpose, plain)...), nil
	}
	row, err := postgres.Memo(tx, keyOfCustomer(customerID), func() (*customerKey, error) {
		row, err := postgres.One[customerKey](tx.Where("customer_id = ?", customerID), ErrErased)
		if !errors.Is(err, ErrErased) {
			return row, err
		}
		row = newKey(tx, customerID)
		return row, tx.Create(row).Error
	})
	if err != nil {
		return nil, err
	}
	key, err := row.unwrap(tx)
	if err != nil {
		return nil, err
	}
	return append(row.ID[:], key.Seal(plain, nil)...), nil
}

// Prefetch has a customer's key come back with the transaction's next statement, for a Seal after it.
func Prefetch(tx *postgres.Tx, customerID uuid.UUID) error {
	if customerID == uuid.Nil || tx.Remembers(keyOfCustomer(customerID)) {
		return nil
	}
	//nolint:forbidigo // hot path: every audited update
	return postgres.Ahead(tx.Where("customer_id = ?", customerID).Limit(1), func(keys []*customerKey) {
		for _, key := range keys {
			tx.Remember(keyOfCustomer(customerID), key)
		}
	})
}

// Open reverses Seal. Nothing sealed opens as the zero value.
func Open[T any](tx *postgres.Tx, sealed []byte) (T, error) {
	var value T
	if len(sealed) == 0 {
		return value, nil
	}
	plain, err := OpenBytes(tx, sealed)
	if err != nil {
		return value, err
	}
	if json.Unmarshal(plain, &value) != nil {
		return value, fmt.Errorf("sealed data is not a %T", value)
	}
	return value, nil
}

// Peek is Open for rows that outlive their customer: what has been erased opens as the zero value.
func Peek[T any](tx *postgres.Tx, sealed []byte) (T, error) {
	value, err := Open[T](tx, sealed)
	if errors.Is(err, ErrErased) {
		return value, nil
	}
	return value, err
}

// OpenBytes reverses SealBytes.
func OpenBytes(tx *postgres.Tx, sealed []byte) ([]byte, error) {
	if len(sealed) < keyIDSize {
		return nil, keyring.ErrUnreadable
	}
	id, ciphertext := uuid.UUID(sealed[:keyIDSize]), sealed[keyIDSize:]
	if id == uuid.Nil {
		return tx.Keys.Unwrap(noCustomerPurpose, ciphertext)
	}
	row, err := postgres.Memo(tx, keyWithID(id), func() (*customerKey, error) {
		return postgres.One[customerKey](tx.Where("id = ?", id), ErrErased)
	})
	if err != nil {
		return nil, err
	}
	key, err := row.unwrap(tx)
	if err != nil {
		return nil, err
	}
	return key.Open(ciphertext, nil)
}

func (k *customerKey) unwrap(tx *postgres.Tx) (keyring.Key, error) {
	raw, err := tx.Keys.Unwrap(keyPurpose, k.Wrapped)
	if err != nil {
		return keyring.Key{}, err
	}
	return keyring.Key(raw), nil
}
