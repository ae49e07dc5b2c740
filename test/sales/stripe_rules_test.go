package sales_test

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestADisputeThatOvertakesARefundReturnsTheMoneyOnce(t *testing.T) {
	org, stripe := startWithStripe(t)
	jane := org.SignUp()
	orderID, paymentID := charge(org, jane, stripe.save(org, jane, goodCard))
	paid := await(org, "payments", paymentID, "status", "completed").Get("data.attributes")
	act(org, "orders", orderID, "refund", JSON{}).Is(200)
	refundID := org.Get("/api/v1/refunds").Text("data.0.id")
	atStripe := await(org, "refunds", refundID, "status", "completed").Text("data.attributes.provider_id")
	var dispute JSON
	stripe.do(func() {
		dispute = stripe.add("dispute", JSON{
			"amount":         paid.Get("amount").Int(),
			"status":         "needs_response",
			"payment_intent": paid.Get("provider_id").Str,
		})
	})
	failed := stripe.change(org, atStripe, JSON{
		"status": "failed", "failure_reason": "charge_for_pending_refund_disputed",
	})
	org.Kith.AwaitWorkflow(t, checkout.PaymentWorkflow.ID(uuid.NewSHA1(uuid.MustParse(org.OrgID), []byte(failed))))
	has(show(org, "orders", orderID), JSON{"status": "refunded"})
	assert.Zero(t, balance(org, jane))

	stripe.change(org, dispute["id"].(string), JSON{"status": "won"})
	kithtest.Eventually(t, "the promised refund", func() bool { return balance(org, jane) == paid.Get("amount").Int() })
	has(show(org, "orders", orderID), JSON{"status": "refunded"})
}

func TestWhatStripeHasLostOrRefusesBlocksNobody(t *testing.T) {
	org, stripe := startWithStripe(t)
	stripe.do(func() { stripe.inactive = "twint" })
	jane := org.SignUp()
	card := stripe.save(org, jane, goodCard)

	// A difference under Stripe's minimum stays in the wallet as a debt.
	plan := func(price int) string {
		return org.Create("products", JSON{"name": "Plan", "kind": "membership", "price": price})
	}
	id := org.Create("plan-subscriptions", JSON{}, jane.Link(), kithtest.To("product", "products", plan(9300)))
	await(org, "plan-subscriptions", id, "status", "active")
	has(act(org, "plan-subscriptions", id, "change-plan", JSON{"product_id": plan(9330)}), JSON{"status": "active"})
	assert.EqualValues(t, -30, balance(org, jane))
	jane.Post("/api/v1/customers/wallet/top-ups", JSON{"amount": 49}).Says("at least CHF 0.50")

	// Everything is deleted in Stripe's dashboard while a debit is under way.
	_, underWay := charge(org, jane, stripe.save(org, jane, mandate))
	await(org, "payments", underWay, "status", "processing")
	stripe.do(func() { clear(stripe.objects) })
	wake(org, checkout.PaymentWorkflow.Name+"-"+underWay)
	has(await(org, "payments", underWay, "status", "failed"), JSON{"failure": "resource_missing"})
	_, onLostCard := charge(org, jane, card)
	await(org, "payments", onLostCard, "status", "failed")
	org.Get("/api/v1/payment-methods").Has(JSON{"data.#": 0})
	paidOrder, again := charge(org, jane, stripe.save(org, jane, goodCard))
	await(org, "payments", again, "status", "completed")

	_, underWay = charge(org, jane, stripe.save(org, jane, mandate))
	await(org, "payments", underWay, "status", "processing")
	has(act(org, "billing-settings", org.OrgID, "disconnect-stripe", nil), JSON{"stripe_secret_key_set": false})
	has(await(org, "payments", underWay, "status", "failed"), JSON{"failure": "stripe_disconnected"})
	org.Get("/api/v1/payment-methods").Has(JSON{"data.#": 0}) // they were made in test mode
	total := act(org, "orders", paidOrder, "refund", JSON{}).Is(200).Get("data.attributes.total").Int()
	assert.Equal(t, total-30, balance(org, jane))
}
