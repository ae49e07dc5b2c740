package sandbox_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

const advance = "/api/v1/clock/advance"

var zurich = date.Zone("Europe/Zurich")

// onNewYear takes a sandbox to noon of the next 1 January, and returns that.
func onNewYear(org *kithtest.Org) time.Time {
	noon := time.Date(org.Now().In(zurich).Year()+1, time.January, 1, 12, 0, 0, 0, zurich)
	org.AdvanceTo(noon)
	return noon
}

// member returns a customer who pays a weekly plan from a wallet that covers so many weeks.
func member(org *kithtest.Org, weeks int) *kithtest.Customer {
	c := org.SignUp()
	org.Create("wallet-transactions", JSON{"amount": weeks * 2000, "reason": "top_up"}, c.Link())
	plan := org.Create("products", JSON{"name": "Weekly", "kind": "membership", "price": 2000, "interval": "week"})
	org.Create("plan-subscriptions", JSON{"collection": "wallet"}, c.Link(), kithtest.To("product", "products", plan))
	return c
}

// inbox returns when each message to an address was sent, and its subject, oldest first.
func inbox(org *kithtest.Org, to string) (lines []string) {
	for _, m := range slices.Backward(org.Messages(to)) {
		lines = append(lines, m.Get("sent_at").Time().In(zurich).Format("2 Jan 15h ")+m.Get("subject").Str)
	}
	return lines
}

var threeWeeksAndDunning = []string{
	"1 Jan 12h Your receipt from My Studio",
	"8 Jan 00h Your receipt from My Studio",
	"15 Jan 00h Your receipt from My Studio",
	"22 Jan 00h Your payment to My Studio is overdue",
	"25 Jan 00h Your payment to My Studio is overdue",
	"29 Jan 00h Your membership at My Studio is suspended",
	"5 Feb 00h Your membership at My Studio has ended",
}

func runningAdvance(org *kithtest.Org) string {
	return kithtest.Query[string](org.T, org.Kith,
		"SELECT 'AdvanceClock-' || advance_id FROM sandbox_clocks WHERE org_id = $1", org.OrgID)[0]
}

func TestOneAdvanceDoesEachThingAtItsOwnTime(t *testing.T) {
	org := kithtest.NewSandbox(t)
	start := onNewYear(org)
	jane, leaver := member(org, 3), org.SignUp()
	erasure := org.Create("erasures", JSON{}, leaver.Link())
	product := org.Create("products", JSON{"name": "Ten", "kind": "pass", "credits": 10, "validity_days": 9})
	pass := org.Create("passes", JSON{}, jane.Link(), kithtest.To("product", "products", product))

	org.Advance(40)

	assert.WithinDuration(t, start.AddDate(0, 0, 40), org.Now(), time.Hour)
	assert.Equal(t, threeWeeksAndDunning, inbox(org, jane.Email))
	erased := org.Get("/api/v1/erasures/" + erasure).Has(JSON{"data.attributes.status": "completed"})
	assert.WithinDuration(t, start.Add(30*day), erased.Get("data.attributes.finished_at").Time(), time.Hour)
	expired := org.Get("/api/v1/passes/" + pass).Has(JSON{"data.attributes.status": "expired"})
	assert.WithinDuration(t, start.Add(9*day-12*time.Hour), expired.Get("data.attributes.updated_at").Time(), time.Hour)
}

func TestJourneysAndQuietHoursFollowTheClock(t *testing.T) {
	org := kithtest.NewSandbox(t)
	onNewYear(org)
	org.Update("organisations", org.OrgID, JSON{
		"messaging": JSON{"quiet_hours": JSON{"from": "08:00", "until": "11:00"}},
	}).Is(200)
	for _, preset := range []string{"welcome", "birthday", "review_prompt"} {
		id := org.Get("/api/v1/automations").Text(`data.#(attributes.preset=="` + preset + `").id`)
		org.Update("automations", id, JSON{"active": true}).Is(200)
	}
	jane := org.SignUp(JSON{"marketing_consent": true})
	jane.Put("/api/v1/customers/profile", JSON{"date_of_birth": "1990-01-08"}).Is(200)
	org.SilenceBookings()
	org.Create("bookings", JSON{"starts_at": org.Now().Add(time.Hour)}, jane.Link())

	org.Advance(12)

	var times []string
	for _, line := range inbox(org, jane.Email) {
		times = append(times, line[:len("1 Jan 12h")])
	}
	assert.Equal(t, []string{"1 Jan 12h", "1 Jan 16h", "4 Jan 12h", "8 Jan 11h", "11 Jan 12"}, times)
}

func TestAWebhookThatIsDownDoesNotHoldTheClock(t *testing.T) {
	t.Parallel()
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	t.Cleanup(receiver.Close)
	org := kithtest.Start(t, "KITH_EGRESS_ALLOWED=127.0.0.1/32").NewSandbox(t)
	onNewYear(org)
	org.Create("webhooks", JSON{"url": receiver.URL, "events": []string{"*"}})
	jane := member(org, 3)
	org.Advance(40)
	assert.Equal(t, threeWeeksAndDunning, inbox(org, jane.Email))
	assert.Positive(t, org.Kith.Count(t, "webhook_deliveries WHERE attempts > 1"))
}

func TestAdvancesThatAreRefused(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t)
	k.RunAPI(t)
	org, ordinary := k.NewSandbox(t), k.NewOrg(t)
	ordinary.Get("/api/v1/clock").Is(200).Has(JSON{"status": "ready", "sandbox": false})
	ordinary.Post(advance, JSON{"days": 1}).Is(409).Says("Only a sandbox")
	ordinary.As(org.Token).Post(advance, JSON{"days": 1}).Is(403)
	manager := org.Staff(actor.Manager)
	manager.Get("/api/v1/clock").Is(200).Has(JSON{"status": "ready", "sandbox": true})
	manager.Post(advance, JSON{"days": 1}).Is(403)

	now := org.Now()
	for _, c := range []struct {
		body JSON
		why  string
	}{
		{JSON{}, "either days or to"},
		{JSON{"days": 1, "to": now.Add(day)}, "either days or to"},
		{JSON{"days": 0}, "from 1 to 1096"},
		{JSON{"days": -3}, "from 1 to 1096"},
		{JSON{"days": 1097}, "from 1 to 1096"},
		{JSON{"to": now.Add(-time.Minute)}, "cannot go back"},
		{JSON{"to": now.AddDate(4, 0, 0)}, "at most 1096 days"},
	} {
		org.Post(advance, c.body).Is(422).Says(c.why)
	}

	statuses := kithtest.AtOnce(4, func(int) *kithtest.Response { return org.Post(advance, JSON{"days": 2}) })
	assert.Equal(t, map[int]int{202: 1, 409: 3}, statuses)
	org.Post(advance, JSON{"days": 1}).Is(409).Says("still advancing")
	org.Get("/api/v1/clock").Has(JSON{"status": "advancing"})
	run := runningAdvance(org)
	k.RunWorker(t)
	k.AwaitWorkflow(t, run)
	org.Get("/api/v1/clock").Has(JSON{"status": "ready"})

	for range 2 {
		org.With("Idempotency-Key", "three years").Post(advance, JSON{"days": 1096}).Is(202)
		org.AwaitClock()
	}
	assert.WithinDuration(t, now.Add(1098*day), org.Now(), day/2)
	for range 15 {
		org.Advance(1096)
	}
	org.Post(advance, JSON{"days": 1096}).Is(422).Says("at most 50 years ahead")
}

func TestAnAdvanceOutlivesItsWorkerAndItsRun(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t, "KITH_RECONCILE_INTERVAL=2s")
	k.Spawn(t, "api")
	worker := k.Spawn(t, "worker")
	org := k.NewSandbox(t)
	start := onNewYear(org)
	jane := member(org, 3)

	// The second receipt cannot be written while this lock is held, which keeps the clock on its day.
	held, err := k.SQL.Begin(t.Context())
	require.NoError(t, err)
	_, err = held.Exec(t.Context(), "SELECT FROM customers WHERE id = $1 FOR NO KEY UPDATE", jane.ID)
	require.NoError(t, err)
	org.Post(advance, JSON{"days": 40}).Is(202)
	kithtest.Eventually(t, "the first renewal's day", func() bool { return org.Now().After(start.Add(6 * day)) })
	worker.Kill()
	require.NoError(t, k.Temporal.TerminateWorkflow(t.Context(), runningAdvance(org), "", "an operator's mistake"))
	require.NoError(t, held.Rollback(t.Context()))
	org.Get("/api/v1/clock").Has(JSON{"status": "advancing"})

	k.Spawn(t, "worker")
	k.Spawn(t, "worker")
	org.AwaitClock()
	assert.Equal(t, threeWeeksAndDunning, inbox(org, jane.Email))
	org.Get("/api/v1/orders").
		Has(JSON{"data.#.attributes.status": []string{"paid", "paid", "paid", "cancelled"}})
}
