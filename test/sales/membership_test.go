package sales_test

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

var monthly = JSON{"name": "Unlimited", "kind": "membership", "price": 9300, "max_pause_days": 20}

func TestMembershipsOverTime(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t) // its tests share the clock, so they run one after the other
	join := func(t *testing.T, at string, funds int64, attributes JSON) (*kithtest.Org, *kithtest.Customer, string) {
		org := k.NewOrg(t)
		travel(org, at)
		jane := org.SignUp()
		if funds > 0 {
			credit(org, jane, funds)
		}
		return org, jane, org.Create("plan-subscriptions", attributes, jane.Link(), sell(org, monthly))
	}
	on := func(org *kithtest.Org, id, day, attribute, value string) *kithtest.Response {
		org.T.Helper()
		travel(org, day+" 00:00")
		wake(org, "Membership-"+id)
		return await(org, "plan-subscriptions", id, attribute, value)
	}

	t.Run("31 January renews on 28 February and 31 March, whatever the clocks do", func(t *testing.T) {
		org, jane, id := join(t, "2031-01-31 23:30", 4*9300, JSON{})
		sleep := func() (wait time.Duration) {
			org.Tx(func(tx *postgres.Tx) error {
				standing, err := k.App.Checkout.ReviewMembership(tx, uuid.MustParse(id))
				wait = standing.Wait.Round(time.Hour / 2)
				return err
			})
			return wait
		}
		has(show(org, "plan-subscriptions", id), JSON{"status": "active", "renews_on": "2031-02-28"})
		on(org, id, "2031-02-28", "renews_on", "2031-03-31")
		assert.Equal(t, 31*day-time.Hour, sleep(), "summer time begins on 30 March")
		travel(org, "2031-03-30 23:30")
		assert.Equal(t, time.Hour/2, sleep())
		on(org, id, "2031-03-31", "renews_on", "2031-04-30")
		assert.EqualValues(t, 9300, balance(org, jane))

		has(act(org, "plan-subscriptions", id, "cancel", nil).Is(200), JSON{"status": "active", "auto_renew": false})
		has(on(org, id, "2031-04-30", "status", "cancelled"), JSON{"end_reason": "ran_out"})
		assert.EqualValues(t, 9300, balance(org, jane))
		k.AwaitWorkflow(t, "Membership-"+id)
	})

	t.Run("dunning notifies, suspends, alerts staff and cancels", func(t *testing.T) {
		org, jane, id := join(t, "2031-05-01 10:00", 9300, JSON{"collection": "wallet"})
		configure(org, JSON{"retry_days": []int{2, 5}, "suspend_after_failures": 2})
		has(on(org, id, "2031-06-01", "status", "past_due"), JSON{"dunning.next_retry_on": "2031-06-03"})
		org.AwaitMessage(jane.Email, "CHF 93.00 for Unlimited")
		on(org, id, "2031-06-03", "status", "suspended")
		org.AwaitMessage(jane.Email, "is suspended")
		yin := class(org, org.Create("services", JSON{"name": "Yin", "price": 2500}), time.Hour, nil)
		org.Get("/api/v1/customers/" + jane.ID + "/access?class=" + yin).
			Has(JSON{"meta.with": "order", "meta.price": 2500})

		has(on(org, id, "2031-06-06", "status", "cancelled"), JSON{"end_reason": "unpaid"})
		assert.NotContains(t, org.AwaitMessage(org.Credentials.AdminEmail, "/admin/customers/"+jane.ID), "Jane")
		org.Get("/api/v1/orders").Has(JSON{"data.#.attributes.status": []string{"paid", "cancelled"}})
		assert.Equal(t, []string{
			"membership.created",
			"membership.started",
			"membership.activated",
			"membership.renewed",
			"membership.payment_failed",
			"membership.payment_failed",
			"membership.suspended",
			"membership.dunning_failed",
			"membership.cancelled",
		}, events(org, id))
	})

	t.Run("without Stripe or funds it is invoiced, and a manual payment ends dunning", func(t *testing.T) {
		org, jane, id := join(t, "2031-07-01 10:00", 0, JSON{})
		has(show(org, "plan-subscriptions", id), JSON{"status": "active"})
		org.AwaitMessage(jane.Email, "Please pay CHF 93.00 by 31 July 2031")
		on(org, id, "2031-08-01", "status", "past_due")
		org.Create(
			"payments",
			JSON{"method": "bank"},
			kithtest.To("order", "orders", org.Get("/api/v1/orders").Text("data.0.id")),
		)
		has(show(org, "plan-subscriptions", id), JSON{"status": "active", "renews_on": "2031-09-01"})
		org.Get("/api/v1/invoices").
			Has(JSON{"data.#.attributes.number": []string{"INV-2031-000001", "INV-2031-000002"}})
	})

	t.Run("a pause moves the renewal, and resuming gives the rest back", func(t *testing.T) {
		org, jane, id := join(t, "2031-09-01 10:00", 9300, JSON{})
		pause := func(from, until string) *kithtest.Response {
			return act(org, "plan-subscriptions", id, "pause", JSON{"starts_on": from, "resumes_on": until})
		}
		pause("2031-09-10", "2031-09-20").Is(200)
		pause("2031-09-19", "2031-09-22").Is(422).Says("overlaps")
		pause("2031-11-01", "2031-11-12").Is(422).Says("10 are left")
		service := org.Create("services", JSON{"name": "Yin"})
		access := func(in time.Duration) string {
			return org.Get("/api/v1/customers/" + jane.ID + "/access?class=" + class(org, service, in, nil)).
				Text("meta.with")
		}
		assert.Equal(
			t,
			[]string{"membership", "order", "membership"},
			[]string{access(8 * day), access(9 * day), access(19 * day)},
		)
		has(on(org, id, "2031-09-10", "status", "paused"), JSON{"renews_on": "2031-10-11"})
		travel(org, "2031-09-14 12:00")
		has(
			act(org, "plan-subscriptions", id, "resume", nil).Is(200),
			JSON{"status": "active", "renews_on": "2031-10-05"},
		)
	})

	t.Run("a change of plan is prorated by the day", func(t *testing.T) {
		org, jane, id := join(t, "2031-10-01 10:00", 200_000, JSON{})
		change := func(price int, interval string, atRenewal bool) *kithtest.Response {
			plan := org.Create(
				"products",
				JSON{"name": "Other", "kind": "membership", "price": price, "interval": interval},
			)
			return act(
				org,
				"plan-subscriptions",
				id,
				"change-plan",
				JSON{"product_id": plan, "at_renewal": atRenewal},
			).Is(200)
		}
		travel(org, "2031-10-22 10:00") // 10 of 31 days are left
		has(change(15500, "month", false), JSON{"renews_on": "2031-11-01", "price": 15500})
		assert.EqualValues(t, 200_000-9300-2000, balance(org, jane))
		change(3100, "month", false)
		assert.EqualValues(t, 200_000-9300+2000, balance(org, jane))
		has(change(100_000, "year", false), JSON{"renews_on": "2032-10-22"})
		assert.EqualValues(t, 200_000-9300+2000+1000-100_000, balance(org, jane))
		has(change(500, "week", true), JSON{"price": 100_000})
		has(on(org, id, "2032-10-22", "renews_on", "2032-10-29"), JSON{"price": 500})
	})
}

func TestCustomersRunTheirOwnMembershipAndErasureEndsIt(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, other, plan := org.SignUp(), org.SignUp(), org.Create("products", monthly)
	const own = "/api/v1/customers/memberships"
	jane.Post(own, JSON{"product_id": plan}).Is(400).Says("cannot be paid")
	credit(org, jane, 9300)
	id := jane.Post(own, JSON{"product_id": plan}).Is(201).Has(JSON{"status": "active", "name": "Unlimited"}).Text("id")
	jane.Post(own, JSON{"product_id": plan}).Is(409)
	other.Post(own+"/"+id+"/cancel", nil).Is(404)
	other.Get(own + "?customer_id=" + jane.ID).Is(404)
	jane.Get(own).Has(JSON{"total": 1})
	org.Get("/api/v1/plan-subscriptions?include=customer.delivery_address").Is(200)

	renewsOn := org.Get("/api/v1/plan-subscriptions/" + id).Text("data.attributes.renews_on")
	erasure := org.Create("erasures", JSON{}, jane.Link())
	has(show(org, "plan-subscriptions", id), JSON{"status": "cancelled", "end_reason": "erased"})
	org.Kith.AwaitWorkflow(t, "Membership-"+id)

	for range 2 {
		org.Post("/api/v1/erasures/"+erasure+"/restore", nil).Is(200)
	}
	org.Get("/api/v1/plan-subscriptions?filter[status]=active").
		Has(JSON{
			"data.#.attributes.renews_on": []string{renewsOn}, "data.0.attributes.auto_renew": true, "data.0.id": id,
		})
	org.Get("/api/v1/orders").Has(JSON{"data.#": 1})
}

func TestAMergePreviewWarnsOfAPlanHeldTwice(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, double, plan := org.SignUp(), org.SignUp(), org.Create("products", monthly)
	for _, c := range []*kithtest.Customer{jane, double} {
		credit(org, c, 9300)
		c.Post("/api/v1/customers/memberships", JSON{"product_id": plan}).Is(201)
	}
	org.Post("/api/v1/customers/"+double.ID+"/merge-preview", JSON{"referenceId": jane.ID}).
		Is(200).
		Has(JSON{"meta.warnings": []string{"same_plan"}})
	org.Post("/api/v1/customers/"+double.ID+"/merge", JSON{"referenceId": jane.ID})
	kithtest.Eventually(t, "the old member code to name the survivor", func() bool {
		return org.Get("/api/v1/customers/resolve-code?code="+double.ID).Text("data.id") == jane.ID
	})
}
