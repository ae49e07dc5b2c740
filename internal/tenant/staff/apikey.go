package staff

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const keyPrefix = "kith_"

// APIKey lets a program act in a staff role. Its secret is random, so a plain hash protects it.
type APIKey struct {
	ID        uuid.UUID  `json:"-"`
	Name      string     `json:"name"`
	Role      actor.Role `json:"role" enum:"admin,manager,front_desk"`
	Hint      string     `json:"hint" doc:"The secret's last four characters"`
	Hash      []byte     `json:"-"`
	CreatedAt time.Time  `json:"created_at"`
	RevokedAt *time.Time `json:"revoked_at"`
}

var keys = audit.Rows[APIKey]{
	Entity: "api_key", Missing: fault.New(fault.NotFound, "API key not found"),
	IDs: func(k *APIKey) (uuid.UUID, uuid.UUID) { return k.ID, uuid.Nil },
}

// CreateKey returns a new key and its secret, which cannot be read again.
func CreateKey(tx *postgres.Tx, name string, role actor.Role) (*APIKey, string, error) {
	name, err := text.RequiredLine("name", 200)(name)
	if err != nil {
		return nil, "", err
	}
	if _, err := text.OneOf("role", actor.Desk...)(role); err != nil {
		return nil, "", err
	}
	secret := keyPrefix + rand.Text() + rand.Text()
	key := &APIKey{ID: postgres.NewID(), Name: name, Role: role, Hint: secret[len(secret)-4:], Hash: hashKey(secret)}
	return key, secret, keys.Create(tx, key)
}

// RevokeKey stops a key from working.
func RevokeKey(tx *postgres.Tx, id uuid.UUID) error {
	_, err := keys.Modify(tx, id, "revoked", func(k *APIKey) error {
		if k.RevokedAt == nil {
			k.RevokedAt = &tx.Now
		}
		return nil
	})
	return err
}

// IsKey reports whether a bearer token has the form of an API key.
func IsKey(token string) bool { return strings.HasPrefix(token, keyPrefix) }

// AuthenticateKey returns who a secret acts as.
func AuthenticateKey(tx *postgres.Tx, secret string) (actor.Actor, error) {
	a := actor.Actor{Kind: actor.KindAPIKey}
	const query = "SELECT org_id, id, role FROM authenticate_key($1)"
	//nolint:forbidigo // hot path: every request with an API key
	err := tx.Fetch(tx.Context(), query, []any{hashKey(secret)}, &a.OrgID, &a.ID, &a.Role)
	if errors.Is(err, postgres.ErrNoRow) {
		return actor.Actor{}, fault.New(fault.Unauthenticated, "Invalid or revoked API key")
	}
	if err != nil {
		return actor.Actor{}, err
	}
	return a, nil
}

func hashKey(secret string) []byte {
	digest := sha256.Sum256([]byte(secret))
	return digest[:]
}
