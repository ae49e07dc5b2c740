package account

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// UsedElsewhere reports whether the account also logs in to another organisation's record.
func (a *Account) UsedElsewhere(tx *postgres.Tx) (bool, error) {
	return postgres.Value[bool](tx.Raw("SELECT account_used_elsewhere(?)", a.ID))
}

// LimitElsewhere follows an entry into the account through an address, without its password. Other organisations'
// records that lack the address stay shut until they get a code of their own. So do all of them if the proof is not
// trusted, because this organisation could have read it.
func (a *Account) LimitElsewhere(tx *postgres.Tx, proved contact.Address, trusted bool) error {
	return tx.Exec("SELECT limit_account_elsewhere(?, ?, ?, ?)", a.ID, proved.Medium, proved.Value, trusted).Error
}

// foreignColumns names the account's addresses that a record does not have. They may have been given to another
// organisation, which may since have erased its own record.
func foreignColumns(tx *postgres.Tx, customerID uuid.UUID) ([]string, error) {
	return postgres.Values[string](tx.Raw(`
		SELECT unnest(CASE WHEN a.email NOT IN ('', c.email) THEN '{email,email_verified_at}'::text[] END
			|| CASE WHEN a.phone NOT IN ('', c.phone) THEN '{phone,phone_verified_at}'::text[] END)
		FROM customers c JOIN accounts a ON a.id = c.account_id WHERE c.id = ?`, customerID))
}
