package kithtest

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
)

// LockCustomer holds a customer's row, as a forgotten session in psql would, until unlock or the test's end.
func (k *Kith) LockCustomer(t testing.TB, id string) (unlock func()) {
	t.Helper()
	tx, err := k.SQL.Begin(t.Context())
	require.NoError(t, err)
	unlock = func() { _ = tx.Rollback(context.Background()) }
	t.Cleanup(unlock)
	_, err = tx.Exec(t.Context(), "SELECT FROM customers WHERE id = $1 FOR UPDATE", id)
	require.NoError(t, err)
	return unlock
}
