package erasure

import (
	"github.com/jackc/pgx/v5"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Suppressed is Suppresses for many values. It returns those that are.
func Suppressed(tx *postgres.Tx, values []string) (map[string]bool, error) {
	suppressed := map[string]bool{}
	if anyone, err := postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM erased_contacts)")); !anyone {
		return suppressed, err
	}
	hashes := make([][]byte, len(values))
	for i, value := range values {
		hashes[i] = SuppressionHash(tx, value)
	}
	err := tx.Native(func(conn *pgx.Conn) error {
		var position int
		rows, _ := conn.Query(tx.Context(), "SELECT n FROM unnest($1::bytea[]) WITH ORDINALITY given (hash, n) JOIN erased_contacts USING (hash)", hashes)
		_, err := pgx.ForEachRow(rows, []any{&position}, func() error {
			suppressed[values[position-1]] = true
			return nil
		})
		return err
	})
	return suppressed, err
}
