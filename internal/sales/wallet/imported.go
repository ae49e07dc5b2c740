package wallet

import "github.com/kith-crm/kith/internal/platform/postgres"

// ImportAll enters opening balances, or their reversal. The caller has locked the customers.
func ImportAll(tx *postgres.Tx, entries []*Transaction) error {
	for _, t := range entries {
		t.Reason = OpeningBalance
	}
	return rows.ImportAll(tx, entries)
}
