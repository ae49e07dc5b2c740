package keyring

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
)

// Master wraps secrets under the master key, and unwraps those of its predecessors too.
//
// A wrapped secret is the key's fingerprint, a tag for its purpose, and AES-256-GCM ciphertext that
// authenticates the tag. A rotation can therefore find and rewrap secrets without knowing what they are.
type Master struct{ keys []wrappingKey }

type wrappingKey struct {
	Key
	fingerprint []byte
}

const (
	fingerprintSize = 8
	tagSize         = 8
)

// NewMaster returns the wrapping half of a keyring, which is enough to unwrap the root key.
func NewMaster(current Key, others ...Key) Master {
	var m Master
	for _, key := range append([]Key{current}, others...) {
		m.keys = append(m.keys, wrappingKey{key.Derive("wrap"), key.MAC("fingerprint")[:fingerprintSize]})
	}
	return m
}

func tagOf(purpose string) []byte {
	digest := sha256.Sum256([]byte(purpose))
	return digest[:tagSize]
}

// Wrap encrypts a secret for one purpose. Store it as a whole bytea value, where a rotation finds it.
func (m Master) Wrap(purpose string, plain []byte) []byte { return m.wrap(tagOf(purpose), plain) }

func (m Master) wrap(tag, plain []byte) []byte {
	return slices.Concat(m.keys[0].fingerprint, tag, m.keys[0].Seal(plain, tag))
}

// Unwrap reverses Wrap.
func (m Master) Unwrap(purpose string, wrapped []byte) ([]byte, error) {
	tag, plain, err := m.open(wrapped)
	if err != nil || !bytes.Equal(tag, tagOf(purpose)) {
		return nil, ErrUnreadable
	}
	return plain, nil
}

func (m Master) open(wrapped []byte) (tag, plain []byte, err error) {
	for _, key := range m.keys {
		if rest, ok := bytes.CutPrefix(wrapped, key.fingerprint); ok && len(rest) >= tagSize {
			plain, err = key.Open(rest[tagSize:], rest[:tagSize])
			return rest[:tagSize], plain, err
		}
	}
	return nil, nil, ErrUnreadable
}

// Rewrap returns a secret wrapped under the current key.
func (m Master) Rewrap(wrapped []byte) ([]byte, error) {
	tag, plain, err := m.open(wrapped)
	if err != nil {
		return nil, err
	}
	return m.wrap(tag, plain), nil
}

// Has reports whether one of the keys has a fingerprint.
func (m Master) Has(fingerprint []byte) bool {
	return slices.ContainsFunc(m.keys, func(key wrappingKey) bool { return bytes.Equal(key.fingerprint, fingerprint) })
}

// Retiring returns the fingerprints of the other keys. A secret begins with the fingerprint of its key.
func (m Master) Retiring() (fingerprints [][]byte) {
	for _, key := range m.keys[1:] {
		if !bytes.Equal(key.fingerprint, m.keys[0].fingerprint) {
			fingerprints = append(fingerprints, key.fingerprint)
		}
	}
	return fingerprints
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
