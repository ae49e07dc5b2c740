package bench_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

// BenchmarkBatch times a message to a hundredth of the customers, through a provider that answers at once.
func BenchmarkBatch(b *testing.B) {
	k := kithtest.Install(b, append(kithtest.SharedProvider("sendgrid"), kithtest.NewProviders(b).Settings...)...)
	k.Spawn(b, "worker")
	org, recipients := k.NewOrg(b), size/100
	k.Exec(b, `INSERT INTO customers (org_id, id, email, created_at, updated_at)
		SELECT $1, gen_random_uuid(), n || '@example.com', now(), now() FROM generate_series(1, $2::integer) n`,
		org.OrgID, recipients)
	for b.Loop() {
		batch := postgres.NewID()
		org.Tx(func(tx *postgres.Tx) error {
			everyone, err := postgres.All[customer.Customer](tx.DB)
			notice := message.Composition{
				Channel: message.Email, Class: message.Transactional, Text: "We are closed on Monday.",
			}
			if err != nil {
				return err
			}
			if err := message.AddToBatch(tx, batch, everyone, notice); err != nil {
				return err
			}
			return message.StartBatch(tx, batch)
		})
		for k.Count(b, "messages WHERE batch_id = $1 AND status = 'queued'", batch) > 0 {
			time.Sleep(250 * time.Millisecond)
		}
		require.Equal(b, recipients, k.Count(b, "messages WHERE batch_id = $1 AND status = 'sent'", batch))
	}
	b.ReportMetric(float64(recipients*b.N)/b.Elapsed().Seconds(), "messages/s")
}
