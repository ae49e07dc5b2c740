// Package password hashes and checks passwords with bcrypt. Both take tens of milliseconds, so
// callers do them outside transactions.
package password

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"sync"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/fault"
)

const (
	minLength   = 8
	maxLength   = 256
	bcryptLimit = 72
)

// Hash checks a new password's length and returns its hash.
func Hash(field, password string) (string, error) {
	if length := utf8.RuneCountInString(password); length < minLength || length > maxLength {
		return "", fault.Field(field, "%s must be %d to %d characters long", field, minLength, maxLength)
	}
	hash, err := bcrypt.GenerateFromPassword(prepare(password), bcrypt.DefaultCost)
	return string(hash), err
}

var decoy = sync.OnceValue(func() string {
	hash, _ := Hash("", rand.Text())
	return hash
})

// Matches reports whether the password fits the hash. An empty hash fits nothing, and takes as
// long to say so, so that timing does not tell who has a login.
func Matches(hash, password string) bool {
	if hash == "" {
		hash = decoy()
	}
	return bcrypt.CompareHashAndPassword([]byte(hash), prepare(password)) == nil
}

// prepare evens out how keyboards compose accents, and digests what bcrypt would cut off.
func prepare(password string) []byte {
	normal := []byte(norm.NFC.String(password))
	if len(normal) <= bcryptLimit {
		return normal
	}
	digest := sha256.Sum256(normal)
	return base64.StdEncoding.AppendEncode(nil, digest[:])
}
