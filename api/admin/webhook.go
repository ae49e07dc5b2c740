package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/webhook"
)

type webhookAttributes struct {
	webhook.Webhook
	URL    string `json:"url"`
	Secret string `json:"secret,omitempty" doc:"Only in the response that creates the webhook"`
}

func serveWebhooks(api *jsonapi.API) {
	id := func(w *webhook.Webhook) uuid.UUID { return w.ID }
	webhooks := jsonapi.Serve(api, jsonapi.Resource[webhook.Webhook, webhookAttributes]{
		Type: "webhooks", Name: "Webhook", Readers: actor.Admins, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, w *webhook.Webhook) (webhookAttributes, error) {
			url, err := w.Destination(tx)
			if err != nil {
				return webhookAttributes{}, err
			}
			return webhookAttributes{Webhook: *w, URL: url}, nil
		}),
	})
	jsonapi.Create(webhooks, actor.Admins,
		func(tx *postgres.Tx, in *jsonapi.Input[webhook.Changes]) (uuid.UUID, error) {
			w, secret, err := webhook.Create(tx, in.Attributes)
			if err != nil {
				return uuid.Nil, err
			}
			in.Reveal("secret", secret)
			return w.ID, nil
		})
	jsonapi.Update(webhooks, actor.Admins,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[webhook.Changes]) error {
			return webhook.Update(tx, id, in.Attributes)
		})
	jsonapi.Delete(webhooks, actor.Admins, webhook.Delete)
	jsonapi.Action(webhooks, jsonapi.Verb{
		Name: "resend-failed", Roles: actor.Admins, Summary: "Try again all that was given up",
	}, webhook.ResendFailed)

	type row = webhook.Delivery
	deliveries := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:        "webhook-deliveries",
		Name:        "WebhookDelivery",
		Readers:     actor.Admins,
		DefaultSort: "-created_at",
		Attributes:  jsonapi.Plain[row],
		ID:          func(d *row) uuid.UUID { return d.ID },
		Filters: map[string]jsonapi.Filter{
			"status": jsonapi.AnyOf("status"), "event_type": jsonapi.AnyOf("event_type"),
		},
		ToOne: map[string]jsonapi.ToOne[row]{
			"webhook": {
				Type:    "webhooks",
				Column:  "webhook_id",
				Inverse: "deliveries",
				ID:      func(d *row) *uuid.UUID { return &d.WebhookID },
			},
		},
	})
	jsonapi.Action(deliveries, jsonapi.Verb{
		Name: "resend", Roles: actor.Admins, Summary: "Deliver an event again",
	}, webhook.Resend)
}
