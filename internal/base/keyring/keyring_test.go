package keyring_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/keyring"
)

func TestTicketsAndWrappedSecretsResistChange(t *testing.T) {
	keys := keyring.New(keyring.NewMaster(keyring.NewKey()), keyring.NewKey())
	ticket := keyring.Ticket{OrgID: uuid.New(), ID: uuid.New(), Serial: 7}
	token := keys.Issue("a", ticket)
	redeemed, ok := keys.Redeem("a", token)
	require.True(t, ok)
	assert.Equal(t, ticket, redeemed)
	_, ok = keys.Redeem("b", token)
	assert.False(t, ok, "another purpose")

	raw, err := base64.RawURLEncoding.DecodeString(token)
	require.NoError(t, err)
	for i := range raw {
		_, ok := keys.Redeem("a", base64.RawURLEncoding.EncodeToString(flipped(raw, i)))
		assert.False(t, ok, i)
	}
	wrapped := keys.Wrap("a", []byte("secret"))
	for i := range wrapped {
		_, err := keys.Unwrap("a", flipped(wrapped, i))
		assert.ErrorIs(t, err, keyring.ErrUnreadable, i)
	}
}

func flipped(data []byte, i int) []byte {
	data = bytes.Clone(data)
	data[i] ^= 1
	return data
}

func TestHashesAndSignaturesOutliveTheMasterKey(t *testing.T) {
	root := keyring.NewKey()
	before, after := keyring.New(
		keyring.NewMaster(keyring.NewKey()),
		root,
	), keyring.New(
		keyring.NewMaster(keyring.NewKey()),
		root,
	)
	assert.Equal(t, before.Hash("a", "bc"), after.Hash("a", "bc"))
	assert.NotEqual(t, before.Hash("a", "bc"), before.Hash("ab", "c"))
	assert.True(t, ed25519.Verify(after.PublicKey(), []byte("receipt"), before.Sign([]byte("receipt"))))
}
