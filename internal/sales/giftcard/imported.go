package giftcard

import (
	"encoding/hex"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// ImportAll stores cards from another system, with their value as an opening balance. It runs as the system.
func ImportAll(tx *postgres.Tx, cards []*Card) error {
	if err := rows.ImportAll(tx, cards); err != nil {
		return err
	}
	return enterAll(tx, cards, 1)
}

// UnimportAll deletes imported cards, and brings their ledgers to nothing. It runs as the system.
func UnimportAll(tx *postgres.Tx, cards []*Card) error {
	if err := rows.UnimportAll(tx, cards); err != nil {
		return err
	}
	return enterAll(tx, cards, -1)
}

func enterAll(tx *postgres.Tx, cards []*Card, sign int64) error {
	var entries []*Entry
	for _, c := range cards {
		if c.Balance > 0 {
			entries = append(entries, &Entry{
				ID: postgres.NewID(), GiftCardID: c.ID, Amount: sign * c.Balance, Reason: openingBalance,
			})
		}
	}
	return postgres.CreateAll(tx, entries)
}

// Restate gives an imported card the value and the expiry of another statement of it. It runs as the system.
func Restate(tx *postgres.Tx, to *Card, verb string) error {
	_, err := rows.Modify(tx, to.ID, verb, func(c *Card) error {
		difference := to.Balance - c.Balance
		c.Amount, c.Balance, c.Status, c.ExpiresOn = to.Amount, to.Balance, to.Status, to.ExpiresOn
		return c.addEntry(tx, difference, openingBalance)
	})
	return err
}

// Taken returns those of some codes that a card has. It runs as the system.
func Taken(tx *postgres.Tx, codes []string) (map[string]bool, error) {
	byHash, hashes := map[string]string{}, postgres.Array[string]{}
	for _, code := range codes {
		hash := hex.EncodeToString(Hash(tx, code))
		byHash[hash], hashes = code, append(hashes, hash)
	}
	found, err := postgres.Values[string](tx.Raw(`
		SELECT given FROM unnest(?::text[]) given JOIN gift_cards ON code_hash = decode(given, 'hex')`, hashes))
	if err != nil {
		return nil, err
	}
	taken := map[string]bool{}
	for _, hash := range found {
		taken[byHash[hash]] = true
	}
	return taken, nil
}
