package pass

import "github.com/kith-crm/kith/internal/platform/postgres"

// ImportAll stores passes from another system, with their credits as an opening balance.
func ImportAll(tx *postgres.Tx, passes []*Pass) error {
	if err := rows.ImportAll(tx, passes); err != nil {
		return err
	}
	return enterAll(tx, passes, 1)
}

// UnimportAll deletes imported passes, and brings their ledgers to nothing.
func UnimportAll(tx *postgres.Tx, passes []*Pass) error {
	if err := rows.UnimportAll(tx, passes); err != nil {
		return err
	}
	return enterAll(tx, passes, -1)
}

func enterAll(tx *postgres.Tx, passes []*Pass, sign int) error {
	var entries []*Entry
	for _, p := range passes {
		if p.CreditsLeft > 0 {
			entries = append(entries, &Entry{
				ID: postgres.NewID(), CustomerID: p.CustomerID, PassID: p.ID,
				Credits: sign * p.CreditsLeft, Reason: openingBalance,
			})
		}
	}
	return postgres.CreateAll(tx, entries)
}

// Restate gives an imported pass the product, the credits and the expiry of another statement of it.
func Restate(tx *postgres.Tx, to *Pass, verb string) error {
	_, err := rows.Modify(tx, to.ID, verb, func(p *Pass) error {
		difference := to.CreditsLeft - p.CreditsLeft
		p.ProductID, p.Status, p.ExpiresOn = to.ProductID, to.Status, to.ExpiresOn
		p.CreditsTotal, p.CreditsUsed, p.CreditsLeft = to.CreditsTotal, to.CreditsUsed, to.CreditsLeft
		return p.addEntry(tx, difference, openingBalance, nil)
	})
	return err
}
