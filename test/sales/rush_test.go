package sales_test

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestTheInvoicesOfARushLeaveInOneBatch(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t)
	k.RunAPI(t)
	org := k.NewOrg(t)
	travel(org, "2031-03-01 00:01")
	org.SeedMembers(103, "2031-03-01")
	for _, id := range kithtest.Query[uuid.UUID](t, k, "SELECT id FROM memberships LIMIT 4") {
		org.Tx(func(tx *postgres.Tx) error {
			_, err := k.App.Checkout.TakeMembershipStep(tx, id, membership.StepRenew)
			return err
		})
	}
	assert.Equal(t, 3, k.Count(t, "messages WHERE batch_id IS NOT NULL"), "while more than 100 were waiting")
	assert.Equal(t, 1,
		k.Count(t, "(SELECT DISTINCT workflow_id FROM outbox WHERE workflow_id LIKE 'DeliverBatch%') runs"))
	assert.Equal(t, 1, k.Count(t, "outbox WHERE workflow = 'DeliverMessage'"))

	k.Exec(t, "UPDATE memberships SET status = 'cancelled' WHERE renews_on = '2031-03-01'")
	k.Clock.Advance(20 * time.Second)
	k.RunWorker(t)
	kithtest.Eventually(t, "the invoices", func() bool { return k.Count(t, "messages WHERE status = 'sent'") == 4 })
	assert.Len(t, org.Messages(""), 4)
}
