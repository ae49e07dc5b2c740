package account

import (
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Snapshot is an account as it was when a customer record was unlinked from it.
type Snapshot struct {
	Account    Account    `json:"account"`
	Identities []Identity `json:"identities"`
}

// Release deletes an account if no customer record in any organisation is linked to it any more.
func Release(tx *postgres.Tx, id uuid.UUID) (*Snapshot, error) {
	a, err := Lock(tx, id)
	if err != nil {
		return nil, err
	}
	identities, err := postgres.All[Identity](tx.Where("account_id = ?", id))
	if err != nil {
		return nil, err
	}
	return &Snapshot{Account: *a, Identities: identities}, tx.Delete(a, "NOT account_in_use(id)").Error
}

// Restore returns the ID of the account that a restored record logs in with. That is nil if its email
// address now belongs to an account that may be someone else's; its owner claims the record by signing up.
func (s *Snapshot) Restore(tx *postgres.Tx) (*uuid.UUID, error) {
	a := s.Account
	if _, err := Lock(tx, a.ID); !errors.Is(err, ErrNotFound) {
		return &a.ID, err
	}
	for _, medium := range []contact.Medium{contact.Email, contact.Phone} {
		address, verifiedAt := a.Get(medium)
		other, err := ByAddress(tx, address)
		switch {
		case errors.Is(err, ErrNotFound):
		case err != nil:
			return nil, err
		case medium == contact.Phone:
			a.Put(contact.Address{Medium: medium}, nil)
		case verifiedAt != nil && other.EmailVerifiedAt != nil:
			return &other.ID, nil
		default:
			return nil, nil //nolint:nilnil // no login is a valid outcome
		}
	}
	if err := tx.Create(&a).Error; err != nil {
		return nil, refusals.Explain(err)
	}
	for _, identity := range s.Identities {
		if err := a.Link(tx, identity.Issuer, identity.Subject); err != nil {
			return nil, err
		}
	}
	return &a.ID, nil
}

// Outdated reports whether an account has got another password or another social login since the snapshot.
func (s *Snapshot) Outdated(tx *postgres.Tx, id uuid.UUID) (bool, error) {
	a, err := Lock(tx, id)
	if err != nil {
		return false, err
	}
	identities, err := postgres.All[Identity](tx.Where("account_id = ?", id))
	if err != nil {
		return false, fmt.Errorf("read the social logins: %w", err)
	}
	isNew := func(i Identity) bool { return !slices.Contains(s.Identities, i) }
	return a.PasswordHash != s.Account.PasswordHash || slices.ContainsFunc(identities, isNew), nil
}
