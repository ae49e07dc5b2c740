package bench_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/test/kithtest"
)

// BenchmarkBankStatement times one file that pays an invoice of each 100th customer, from its upload to its last match.
func BenchmarkBankStatement(b *testing.B) {
	k := spawnBoth(b)
	org, count := k.NewOrg(b), size/100
	org.UseAccount(kithtest.QRIBAN)
	k.Exec(b, `INSERT INTO customers (org_id, id, first_name, email, created_at, updated_at)
		SELECT $1, gen_random_uuid(), 'Payer', n || '@example.com', now(), now() FROM generate_series(1, $2::int) n`,
		org.OrgID, count)
	var transfers []kithtest.Transfer
	for batch := range slices.Chunk(kithtest.Query[uuid.UUID](b, k, "SELECT id FROM customers"), 500) {
		org.Tx(func(tx *postgres.Tx) error {
			for _, id := range batch {
				o := &order.Order{Total: 14900, DueOn: "2030-01-01"}
				require.NoError(b, order.Create(tx, id, o))
				i, err := invoice.Issue(tx, o)
				require.NoError(b, err)
				transfers = append(transfers, kithtest.Transfer{
					Amount: o.Total, Reference: i.Reference(), Payer: "Payer " + i.Number, ID: i.Number,
				})
			}
			return nil
		})
	}
	k.Exec(b, "ANALYZE")
	file := kithtest.Camt054(kithtest.QRIBAN, kithtest.Entry{
		Day: time.Now().Format(time.DateOnly), Transfers: transfers,
	})
	began := time.Now()
	org.TryStatement(file).Is(http.StatusCreated)
	until(b, "the matching", func() bool {
		time.Sleep(200 * time.Millisecond)
		return k.Count(b, "bank_statements WHERE status = 'completed'") == 1
	})
	b.ReportMetric(time.Since(began).Seconds(), "matched-s")
	b.ReportMetric(float64(count), "payments")
	require.Equal(b, count, k.Count(b, "orders WHERE status = 'paid'"))
}
