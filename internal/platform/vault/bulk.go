package vault

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// LoadKeys readies the transaction to seal for many customers without a query for each.
func LoadKeys(tx *postgres.Tx, customerIDs []uuid.UUID) error {
	stored, err := keysOf(tx, customerIDs)
	if err != nil {
		return err
	}
	found := map[uuid.UUID]bool{uuid.Nil: true}
	for _, row := range stored {
		found[row.CustomerID] = true
		row.remember(tx)
	}
	var missing []uuid.UUID
	for _, id := range customerIDs {
		if !found[id] {
			missing = append(missing, id)
			found[id] = true
		}
	}
	return MakeKeys(tx, missing)
}

// MakeKeys is LoadKeys for customers who are known to have no key yet.
func MakeKeys(tx *postgres.Tx, customerIDs []uuid.UUID) error {
	rows := make([]*customerKey, len(customerIDs))
	for i, id := range customerIDs {
		rows[i] = newKey(tx, id)
		rows[i].remember(tx)
	}
	return postgres.InsertAll(tx, "customer_keys", rows,
		postgres.IDColumn("id", func(k *customerKey) uuid.UUID { return k.ID }),
		postgres.IDColumn("customer_id", func(k *customerKey) uuid.UUID { return k.CustomerID }),
		postgres.ColumnOf("wrapped", "bytea", func(k *customerKey) []byte { return k.Wrapped }))
}

func newKey(tx *postgres.Tx, customerID uuid.UUID) *customerKey {
	key := keyring.NewKey()
	return &customerKey{ID: postgres.NewID(), CustomerID: customerID, Wrapped: tx.Keys.Wrap(keyPurpose, key[:])}
}

func (k *customerKey) remember(tx *postgres.Tx) {
	tx.Remember(keyOfCustomer(k.CustomerID), k)
}

// LoadKeysToOpen readies the transaction to open what is sealed for many customers, in one query.
func LoadKeysToOpen(tx *postgres.Tx, customerIDs []uuid.UUID) error {
	stored, err := keysOf(tx, customerIDs)
	if err != nil {
		return err
	}
	for _, row := range stored {
		tx.Remember(keyWithID(row.ID), row)
	}
	return nil
}

func keysOf(tx *postgres.Tx, customerIDs []uuid.UUID) ([]*customerKey, error) {
	return postgres.All[*customerKey](tx.Where("customer_id = ANY (?)", postgres.Array[uuid.UUID](customerIDs)))
}
