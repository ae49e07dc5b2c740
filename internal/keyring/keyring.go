// Package keyring derives the installation's keys from two secrets. The master key comes from the
// operator and wraps whatever is stored. The root key is random, lies wrapped in the database and
// keys what could not be recomputed under a new master key: the hashes of erased people and the
// signatures on their receipts.
package keyring

import (
	"bytes"
	"crypto/ed25519"
	"crypto/hmac"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/google/uuid"
)

// Keyring seals, hashes and signs.
type Keyring struct {
	Master
	tokens  Key
	hashes  Key
	signing ed25519.PrivateKey
}

// New returns the keyring of an installation.
func New(master, root Key) *Keyring {
	seed := root.Derive("receipts")
	return &Keyring{
		Master: NewMaster(master), tokens: master.Derive("tokens"),
		hashes: root.Derive("hashes"), signing: ed25519.NewKeyFromSeed(seed[:]),
	}
}

// Master wraps secrets under the master key. What it wraps starts with the key's fingerprint.
type Master struct {
	key         Key
	fingerprint []byte
}

// NewMaster returns the wrapping half of a keyring, which is enough to unwrap the root key.
func NewMaster(master Key) Master {
	return Master{key: master.Derive("wrap"), fingerprint: master.MAC("fingerprint")[:4]}
}

// Wrap encrypts a secret for one purpose.
func (m Master) Wrap(purpose string, plain []byte) []byte {
	return append(bytes.Clone(m.fingerprint), m.key.Seal(plain, []byte(purpose))...)
}

// Unwrap reverses Wrap.
func (m Master) Unwrap(purpose string, wrapped []byte) ([]byte, error) {
	sealed, ok := bytes.CutPrefix(wrapped, m.fingerprint)
	if !ok {
		return nil, ErrUnreadable
	}
	return m.key.Open(sealed, []byte(purpose))
}

// Pack encrypts a value into URL-safe text that a client hands back later, such as a cursor.
func (m Master) Pack(purpose string, value any) (string, error) {
	plain, err := json.Marshal(value)
	if err != nil {
		return "", fmt.Errorf("pack %s: %w", purpose, err)
	}
	return base64.RawURLEncoding.EncodeToString(m.Wrap(purpose, plain)), nil
}

// Unpack reverses Pack, and reports whether the text was genuine.
func (m Master) Unpack(purpose, text string, value any) bool {
	wrapped, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return false
	}
	plain, err := m.Unwrap(purpose, wrapped)
	return err == nil && json.Unmarshal(plain, value) == nil
}

// Hash returns a keyed hash, which allows a look-up but cannot be tested against guesses without the keys.
func (k *Keyring) Hash(parts ...string) []byte { return k.hashes.MAC(parts...) }

// Sign returns an Ed25519 signature.
func (k *Keyring) Sign(message []byte) []byte { return ed25519.Sign(k.signing, message) }

// PublicKey verifies what Sign signed.
func (k *Keyring) PublicKey() ed25519.PublicKey {
	return ed25519.PublicKey(k.signing[ed25519.SeedSize:])
}

// TokenKey returns the key for one kind of bearer token.
func (k *Keyring) TokenKey(purpose string) Key { return k.tokens.Derive(purpose) }

// A Ticket names one row. As text it is unguessable, so links can carry it and nothing is stored.
type Ticket struct {
	OrgID, ID uuid.UUID
	Serial    uint32 // lets the row retire earlier tickets
}

const (
	ticketSize    = 16 + 16 + 4
	ticketMACSize = 18
)

// Issue returns the ticket as URL-safe text, good for one purpose.
func (k *Keyring) Issue(purpose string, t Ticket) string {
	raw := binary.BigEndian.AppendUint32(append(t.OrgID[:], t.ID[:]...), t.Serial)
	return base64.RawURLEncoding.EncodeToString(append(raw, k.tokens.MAC(purpose, string(raw))[:ticketMACSize]...))
}

// Redeem reverses Issue, and reports whether the text was genuine.
func (k *Keyring) Redeem(purpose, text string) (Ticket, bool) {
	raw, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(raw) != ticketSize+ticketMACSize ||
		!hmac.Equal(raw[ticketSize:], k.tokens.MAC(purpose, string(raw[:ticketSize]))[:ticketMACSize]) {
		return Ticket{}, false
	}
	return Ticket{OrgID: uuid.UUID(raw[:16]), ID: uuid.UUID(raw[16:32]), Serial: binary.BigEndian.Uint32(raw[32:])}, true
}
