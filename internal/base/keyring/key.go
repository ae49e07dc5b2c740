package keyring

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
)

// Key is 256 secret bits.
type Key [32]byte

// ErrUnreadable means that sealed data was changed, or sealed under another key.
var ErrUnreadable = errors.New("sealed data does not open with this key")

// NewKey returns a random key.
func NewKey() Key {
	var k Key
	_, _ = rand.Read(k[:]) // never fails
	return k
}

// UnmarshalText reads a key in base64 or hexadecimal.
func (k *Key) UnmarshalText(text []byte) error {
	for _, decode := range []func(string) ([]byte, error){hex.DecodeString, base64.StdEncoding.DecodeString} {
		if raw, err := decode(string(text)); err == nil && len(raw) == len(k) {
			*k = Key(raw)
			return nil
		}
	}
	return errors.New(`must be 32 bytes in base64 or hex; make one with "openssl rand -base64 32"`)
}

// Encode returns the key as UnmarshalText reads it.
func (k Key) Encode() string { return base64.StdEncoding.EncodeToString(k[:]) }

// String keeps the key out of anything printed.
func (Key) String() string { return "[key]" }

// Derive returns an independent key for one purpose.
func (k Key) Derive(purpose string) Key { return Key(k.MAC("derive", purpose)) }

// MAC returns the HMAC-SHA-256 of parts, each prefixed with its length.
func (k Key) MAC(parts ...string) []byte {
	mac := hmac.New(sha256.New, k[:])
	for _, part := range parts {
		mac.Write(binary.BigEndian.AppendUint64(nil, uint64(len(part))))
		mac.Write([]byte(part))
	}
	return mac.Sum(nil)
}

// Seal encrypts with AES-256-GCM. Open must be given the same label.
func (k Key) Seal(plain, label []byte) []byte { return k.aead().Seal(nil, nil, plain, label) }

// Open reverses Seal.
func (k Key) Open(sealed, label []byte) ([]byte, error) {
	plain, err := k.aead().Open(nil, nil, sealed, label)
	if err != nil {
		return nil, ErrUnreadable
	}
	return plain, nil
}

func (k Key) aead() cipher.AEAD {
	// Neither call can fail with a key of this length.
	block, _ := aes.NewCipher(k[:])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return aead
}
