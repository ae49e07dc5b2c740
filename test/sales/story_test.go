package sales_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/test/kithtest"
)

// inDunning is the query that docs/workflows.md gives.
const inDunning = `WorkflowType = "Membership" AND KithStatus IN ("past_due", "suspended") AND ExecutionStatus = "Running"`

func TestDunningReadsAsAStory(t *testing.T) {
	org, stripe := startWithStripe(t)
	k := org.Kith
	travel(org, "2031-05-01 10:00")
	configure(org, JSON{"retry_days": []int{2, 5}, "suspend_after_failures": 2})
	jane, john, plan := org.SignUp(), org.SignUp(), sell(org, monthly)
	credit(org, jane, 9300)
	id := org.Create("plan-subscriptions", JSON{}, jane.Link(), plan)
	org.Create("plan-subscriptions", JSON{"collection": "free"}, john.Link(), plan)
	stripe.save(org, jane, poorCard)
	run := "Membership-" + id
	on := func(day string) {
		travel(org, day+" 00:01")
		wake(org, run)
	}

	on("2031-06-01")
	org.AwaitMessage(jane.Email, "3 June 2031")
	kithtest.Eventually(t, "the search", func() bool {
		found := k.Workflows(t, inDunning)
		return len(found) == 1 && found[0].GetExecution().GetWorkflowId() == run
	})
	var summary, details string
	kithtest.Eventually(t, "the details", func() bool {
		summary, details = k.Details(t, run)
		return strings.Contains(details, "Waiting: Dunning")
	})
	assert.Contains(t, summary, "Renews a membership")
	for _, fact := range []string{
		"past_due", "Failed attempts: 1", "2031-06-03", k.URL + "/admin/customers/" + jane.ID,
	} {
		assert.Contains(t, details, fact)
	}

	on("2031-06-03")
	org.AwaitMessage(jane.Email, "is suspended")
	on("2031-06-06")
	history := k.AwaitWorkflow(t, run)
	assert.Equal(t, []string{
		"RenewMembership",
		"ChargeMember", "RecordFailedPayment", "NotifyMember",
		"ChargeMember", "SuspendMembership", "NotifyMember",
		"ChargeMember", "CancelUnpaidMembership",
	}, slices.DeleteFunc(kithtest.Activities(history), func(name string) bool { return name == "CheckMembership" }))
	assert.Contains(t, kithtest.Signals(history), "order_left_unpaid")
	assert.Zero(t, kithtest.OpenTimers(history))
	assert.Equal(t, 3, stripe.count(&stripe.attempts))
	kithtest.Eventually(t, "the last status", func() bool {
		return len(k.Workflows(t, `KithStatus = "cancelled"`)) == 1
	})
	for _, place := range k.Traces(t, jane.Email, "Jane") {
		assert.NotContains(t, place, "workflow")
	}
}

// No worker runs here. Each step is taken as its activity would take it: twice, as after a lost answer, and with
// nothing remembered in between.
func TestStepsCanBeRepeatedAndWhatTheyLeaveIsStillDue(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t)
	k.RunAPI(t)
	org := k.NewOrg(t)
	travel(org, "2031-05-01 10:00")
	configure(org, JSON{"retry_days": []int{2, 5}, "suspend_after_failures": 2})
	jane := org.SignUp()
	credit(org, jane, 9300)
	id := org.Create("plan-subscriptions", JSON{"collection": "wallet"}, jane.Link(), sell(org, monthly))
	take := func(day string, steps ...membership.Step) {
		t.Helper()
		travel(org, day+" 00:01")
		for _, step := range steps {
			org.Tx(func(tx *postgres.Tx) error {
				due, err := outbox.Due(tx, tx.Now)
				require.NoError(t, err)
				assert.True(t, slices.ContainsFunc(due, func(w outbox.Work) bool { return w.ID.String() == id }),
					"the reconciler must know that %s is due", step)
				standing, err := k.App.Checkout.TakeMembershipStep(tx, uuid.MustParse(id), membership.NoStep)
				assert.Equal(t, step, standing.Next)
				return err
			})
			for range 2 {
				org.Tx(func(tx *postgres.Tx) error {
					_, err := k.App.Checkout.TakeMembershipStep(tx, uuid.MustParse(id), step)
					return err
				})
			}
		}
	}
	notices := func() []string {
		return kithtest.Query[string](t, k, `SELECT template FROM messages
			WHERE template IN ('payment_overdue', 'membership_suspended') ORDER BY id`)
	}

	take("2031-06-01", membership.StepRenew, membership.StepCharge, membership.StepFallBehind)
	assert.Empty(t, notices())
	take("2031-06-01", membership.StepNotify)
	take("2031-06-03", membership.StepCharge, membership.StepSuspend)
	// A day late, the notice still comes before anything else.
	take("2031-06-04", membership.StepNotify)
	assert.Equal(t, []string{"payment_overdue", "membership_suspended"}, notices())

	credit(org, jane, 3*9300)
	take("2031-06-06", membership.StepCharge)
	has(show(org, "plan-subscriptions", id), JSON{"status": "active", "dunning.failures": 0})
	take("2031-07-01", membership.StepRenew)
	assert.EqualValues(t, 9300, balance(org, jane))

	act(org, "plan-subscriptions", id, "pause", JSON{"starts_on": "2031-07-10", "resumes_on": "2031-07-20"}).Is(200)
	take("2031-07-10", membership.StepPause)
	take("2031-07-20", membership.StepResume)
	has(act(org, "plan-subscriptions", id, "cancel", nil).Is(200), JSON{"renews_on": "2031-08-11"})
	take("2031-08-11", membership.StepEnd)
	has(show(org, "plan-subscriptions", id), JSON{"status": "cancelled", "end_reason": "ran_out"})
	assert.Equal(t, []string{"pause_planned", "cancellation_planned"}, kithtest.Query[string](t, k,
		"SELECT signal FROM outbox WHERE workflow_id = $1 AND signal <> '' ORDER BY id", "Membership-"+id))
}
