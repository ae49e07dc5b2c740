package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/org"
)

type billingAttributes struct {
	billing.Settings
	StripeSecretKeySet     bool   `json:"stripe_secret_key_set"`
	StripeWebhookSecretSet bool   `json:"stripe_webhook_secret_set"`
	StripeWebhookURL       string `json:"stripe_webhook_url" doc:"Where Stripe is to send its events"`
}

// serveBillingSettings serves one resource under the organisation's ID, which exists before it is first changed.
func serveBillingSettings(api *jsonapi.API) {
	settings := jsonapi.Serve(api, jsonapi.Resource[org.Organisation, billingAttributes]{
		Type:    "billing-settings",
		Name:    "BillingSettings",
		Readers: actor.Managers,
		ID:      func(o *org.Organisation) uuid.UUID { return o.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, _ *org.Organisation) (billingAttributes, error) {
			s, err := billing.Current(tx)
			if err != nil {
				return billingAttributes{}, err
			}
			return billingAttributes{
				Settings:               *s,
				StripeSecretKeySet:     s.HasStripe(),
				StripeWebhookSecretSet: len(s.StripeWebhookSecret) > 0,
				StripeWebhookURL:       api.App.Config.BaseURL + checkout.WebhookPath + s.ID.String(),
			}, nil
		}),
	})
	jsonapi.Update(settings, actor.Admins,
		func(tx *postgres.Tx, _ uuid.UUID, in *jsonapi.Input[billing.Changes]) error {
			return api.App.Checkout.Configure(tx, in.Attributes)
		})
	jsonapi.Action(settings, jsonapi.Verb{
		Name: "disconnect-stripe", Roles: actor.Admins, Summary: "Remove Stripe's keys, and end the payments under way",
	}, func(tx *postgres.Tx, _ uuid.UUID) error { return api.App.Checkout.DisconnectStripe(tx) })
}
