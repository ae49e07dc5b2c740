// Package keyring derives the installation's keys from two secrets. The master key comes from the
// operator and wraps whatever is stored. The root key is random, lies wrapped in the database and
// keys what could not be recomputed under a new master key: the hashes of erased people, the
// signatures on their receipts, and the links in messages that have been sent.
package keyring

import (
	"crypto/ed25519"
	"crypto/hmac"
	"encoding/base64"
	"encoding/binary"

	"github.com/google/uuid"
)

// Keyring seals, hashes and signs.
type Keyring struct {
	Master
	tokens  Key
	hashes  Key
	texts   Key
	signing ed25519.PrivateKey
}

// New returns the keyring of an installation.
func New(master Master, root Key) *Keyring {
	seed := root.Derive("receipts")
	return &Keyring{
		Master: master, tokens: root.Derive("tokens"), texts: root.Derive("texts"),
		hashes: root.Derive("hashes"), signing: ed25519.NewKeyFromSeed(seed[:]),
	}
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

// TextKey returns the key for what staff type that is about nobody in particular, such as a campaign's wording.
func (k *Keyring) TextKey() Key { return k.texts }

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

// ClaimedOrganisation returns the organisation that a ticket's text names. That proves nothing: see Redeem.
func ClaimedOrganisation(text string) (uuid.UUID, bool) {
	raw, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(raw) != ticketSize+ticketMACSize {
		return uuid.Nil, false
	}
	return uuid.UUID(raw[:16]), true
}

// ClaimedID is ClaimedOrganisation for the row. It is for a ticket whose purpose depends on that row.
func ClaimedID(text string) uuid.UUID {
	raw, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(raw) != ticketSize+ticketMACSize {
		return uuid.Nil
	}
	return uuid.UUID(raw[16:32])
}

// Redeem reverses Issue, and reports whether the text was genuine.
func (k *Keyring) Redeem(purpose, text string) (Ticket, bool) {
	raw, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(raw) != ticketSize+ticketMACSize ||
		!hmac.Equal(raw[ticketSize:], k.tokens.MAC(purpose, string(raw[:ticketSize]))[:ticketMACSize]) {
		return Ticket{}, false
	}
	return Ticket{
		OrgID:  uuid.UUID(raw[:16]),
		ID:     uuid.UUID(raw[16:32]),
		Serial: binary.BigEndian.Uint32(raw[32:]),
	}, true
}
