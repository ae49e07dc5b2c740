package erasure

import (
	"github.com/jackc/pgx/v5"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Suppressed is Suppresses for many values. It returns those that are.
func Suppressed(tx *postgres.Tx, values []string) (map[string]bool, error) {
	suppressed := map[string]bool{}
	anyone, err := postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM erased_contacts)"))
	if err != nil {
		return nil, err
	}
	if !anyone {
		return suppressed, nil
	}
	hashes := make([][]byte, len(values))
	for i, value := range values {
		hashes[i] = SuppressionHash(tx, value)
	}
	//nolint:forbidigo // hot path: every imported row
	err = tx.Native(func(conn *pgx.Conn) error {
		var position int
		// ForEachRow reports the query's error.
		rows, _ := conn.Query(tx.Context(), `
			SELECT n FROM unnest($1::bytea[]) WITH ORDINALITY given (hash, n)
			JOIN erased_contacts USING (hash)`, hashes)
		_, err := pgx.ForEachRow(rows, []any{&position}, func() error {
			suppressed[values[position-1]] = true
			return nil
		})
		return err
	})
	return suppressed, err
}
