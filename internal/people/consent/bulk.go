package consent

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// LatestOfAll returns each customer's latest decision per purpose, without its proof.
func LatestOfAll(tx *postgres.Tx, customerIDs []uuid.UUID) (map[uuid.UUID]map[Purpose]Consent, error) {
	rows, err := postgres.All[Consent](tx.Raw(`
		SELECT DISTINCT ON (customer_id, purpose) customer_id, purpose, granted, version, source, decided_at
		FROM consents WHERE customer_id = ANY (?)
		ORDER BY customer_id, purpose, decided_at DESC, id DESC`, postgres.Array[uuid.UUID](customerIDs)))
	if err != nil {
		return nil, err
	}
	latest := map[uuid.UUID]map[Purpose]Consent{}
	for _, row := range rows {
		if latest[row.CustomerID] == nil {
			latest[row.CustomerID] = map[Purpose]Consent{}
		}
		latest[row.CustomerID][row.Purpose] = row
	}
	return latest, nil
}

// AppendAll stores decisions that were made elsewhere. The caller has sealed their proofs, holds their
// customers' locks, and audits them.
func AppendAll(tx *postgres.Tx, decisions []Consent) error {
	return postgres.InsertAll(tx, "consents", decisions,
		postgres.IDColumn("id", func(Consent) uuid.UUID { return postgres.NewID() }),
		postgres.IDColumn("customer_id", func(c Consent) uuid.UUID { return c.CustomerID }),
		postgres.ColumnOf("purpose", "text", func(c Consent) string { return string(c.Purpose) }),
		postgres.ColumnOf("granted", "boolean", func(c Consent) bool { return c.Granted }),
		postgres.ColumnOf("version", "text", func(c Consent) string { return c.Version }),
		postgres.ColumnOf("source", "text", func(c Consent) string { return c.Source }),
		postgres.ColumnOf("proof", "bytea", func(c Consent) []byte { return c.Proof }),
		postgres.ColumnOf("decided_at", "timestamptz", func(c Consent) time.Time { return c.DecidedAt }),
		postgres.ColumnOf("created_at", "timestamptz", func(Consent) time.Time { return tx.Now }))
}
