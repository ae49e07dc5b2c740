// Package password hashes and checks passwords with bcrypt. Both take tens of milliseconds, so
// callers do them outside transactions.
package password

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"runtime"
	"sync"
	"time"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/turn"
)

const (
	minLength   = 8
	maxLength   = 256
	bcryptLimit = 72
	// patience is how long a password waits for its turn.
	patience = 30 * time.Second
)

// cores keeps a burst of logins to half of the machine.
var cores = &turn.Queue{Size: max(1, runtime.GOMAXPROCS(0)/2)}

// Check refuses a new password of the wrong length.
func Check(field, password string) error {
	if length := utf8.RuneCountInString(password); length < minLength || length > maxLength {
		return fault.Field(field, "%s must be %d to %d characters long", field, minLength, maxLength)
	}
	return nil
}

// Hash checks a new password and returns its hash.
func Hash(ctx context.Context, field, password string) (string, error) {
	if err := Check(field, password); err != nil {
		return "", err
	}
	giveBack, err := cores.Take(ctx, 1, patience)
	if err != nil {
		return "", err
	}
	defer giveBack()
	hash, err := bcrypt.GenerateFromPassword(prepare(password), bcrypt.DefaultCost)
	return string(hash), err
}

var decoy = sync.OnceValue(func() string {
	hash, _ := bcrypt.GenerateFromPassword([]byte(rand.Text()), bcrypt.DefaultCost)
	return string(hash)
})

// Matches reports whether the password fits the hash. An empty hash fits nothing, and takes as
// long to say so, so that timing does not tell who has a login.
func Matches(ctx context.Context, hash, password string) (bool, error) {
	giveBack, err := cores.Take(ctx, 1, patience)
	if err != nil {
		return false, err
	}
	defer giveBack()
	if hash == "" {
		hash = decoy()
	}
	return bcrypt.CompareHashAndPassword([]byte(hash), prepare(password)) == nil, nil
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
