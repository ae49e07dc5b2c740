package app_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

func numberedAddress(n int) string { return fmt.Sprintf("%04d@example.com", n) }

// startBatch sends a notice to some new customers, who have the numbered addresses.
func startBatch(t *testing.T, k *kithtest.Kith, total int) {
	org, batch := k.NewOrg(t), postgres.NewID()
	k.Exec(t, `INSERT INTO customers (org_id, id, email, created_at, updated_at)
		SELECT $1, gen_random_uuid(), to_char(n, 'FM0000') || '@example.com', now(), now() FROM generate_series(0, $2 - 1) n`, org.OrgID, total)
	org.Tx(func(tx *postgres.Tx) error {
		everyone, err := postgres.All[customer.Customer](tx.Order("email"))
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
}

func TestAWorkerKilledDuringAThousandSendsSkipsNobody(t *testing.T) {
	t.Parallel()
	const total, firstHeld = 1000, 400
	mock := kithtest.NewProviders(t)
	k := kithtest.Install(t, append(kithtest.SharedProvider("sendgrid"), mock.Settings...)...)
	startBatch(t, k, total)

	// The provider takes some messages and does not answer, so that they are in flight at the crash.
	const held = message.BatchSenders / 2
	for n := range held {
		mock.Answer(numberedAddress(firstHeld+n), kithtest.Answer{Hang: true})
	}
	worker := k.Spawn(t, "worker")
	for n := range held {
		mock.Await(t, numberedAddress(firstHeld+n), 1)
	}
	worker.Kill()
	assert.Less(t, k.Count(t, "messages WHERE status = 'sent'"), total-held)
	for n := range held {
		mock.Answer(numberedAddress(firstHeld+n), kithtest.Answer{})
	}
	k.Spawn(t, "worker")

	kithtest.Eventually(t, "the batch", func() bool { return k.Count(t, "messages WHERE status = 'sent'") == total })
	repeats := 0
	for n := range total {
		calls := len(mock.Calls(numberedAddress(n)))
		assert.Contains(t, []int{1, 2}, calls, numberedAddress(n))
		repeats += calls - 1
	}
	assert.GreaterOrEqual(t, repeats, held)
	assert.LessOrEqual(t, repeats, message.BatchSenders, "only what was in flight is repeated")
}

func TestAnOrderlyStopLetsSendsInFlightFinish(t *testing.T) {
	t.Parallel()
	const total = 200
	mock := kithtest.NewProviders(t)
	k := kithtest.Install(t, append(kithtest.SharedProvider("sendgrid"), mock.Settings...)...)
	startBatch(t, k, total)
	for n := range total {
		mock.Answer(numberedAddress(n), kithtest.Answer{Delay: time.Second})
	}
	worker := k.Spawn(t, "worker")
	mock.Await(t, numberedAddress(0), 1)
	assert.Zero(t, worker.Stop())

	calls := 0
	for n := range total {
		calls += len(mock.Calls(numberedAddress(n)))
	}
	assert.Equal(t, calls, k.Count(t, "messages WHERE status = 'sent'"), "what the provider got is recorded")
	assert.Equal(t, total-calls, k.Count(t, "messages WHERE attempts = 0"), "the rest was not begun")
	assert.Less(t, calls, total/2, "the round ended early")
}
