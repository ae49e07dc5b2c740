// Package webhook tells other systems what has happened, by the Standard Webhooks convention. Payloads
// carry IDs only. A trigger on the events table queues the deliveries.
package webhook

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{datamap.Impersonal("webhooks", "other systems' addresses"), {
	Name:   "webhook_deliveries",
	Export: datamap.Export{Withheld: "IDs that repeat the audit entries"},
	Erase:  []datamap.Erase{datamap.Keep("IDs only; they are how other systems learn of the erasure")},
	Merge:  datamap.Stay,
}}}

// Workflow delivers to one webhook for as long as that exists.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "Webhook", Queue: outbox.Outbound}

const (
	maxWebhooks   = 20
	maxURLLength  = 2000
	urlPurpose    = "webhook URL"
	secretPurpose = "webhook secret"
)

var errNotFound = fault.New(fault.NotFound, "Webhook not found")

// Webhook is one destination.
type Webhook struct {
	ID        uuid.UUID              `json:"-"`
	URL       []byte                 `json:"-"`
	Secret    []byte                 `json:"-"`
	Events    postgres.Array[string] `json:"events"`
	Active    bool                   `json:"active" doc:"An inactive webhook gets no new events, and its pending ones wait"`
	CreatedAt time.Time              `json:"created_at"`
	UpdatedAt time.Time              `json:"updated_at"`
}

var rows = audit.Rows[Webhook]{
	Entity: "webhook", Missing: errNotFound,
	IDs: func(w *Webhook) (uuid.UUID, uuid.UUID) { return w.ID, uuid.Nil },
}

// Destination returns the webhook's URL.
func (w *Webhook) Destination(tx *postgres.Tx) (string, error) {
	plain, err := tx.Keys.Unwrap(urlPurpose, w.URL)
	return string(plain), err
}

// Changes is a partial update of a Webhook.
type Changes struct {
	URL    patch.Field[string]   `json:"url,omitempty"`
	Events patch.Field[[]string] `json:"events,omitempty" doc:"Types such as customer.merged, whole subjects such as customer.*, or *"`
	Active patch.Field[bool]     `json:"active,omitempty"`
}

func (c Changes) apply(tx *postgres.Tx, w *Webhook) error {
	c.Active.Apply(&w.Active)
	if c.URL.Set || w.URL == nil {
		if !isWebURL(c.URL.Value) {
			return fault.Field("url", "url must be an http or https URL of at most %d characters", maxURLLength)
		}
		w.URL = tx.Keys.Wrap(urlPurpose, []byte(c.URL.Value))
	}
	return patch.Parse(c.Events, &w.Events, parseEvents)
}

func isWebURL(address string) bool {
	u, err := url.Parse(address)
	if err != nil || len(address) > maxURLLength {
		return false
	}
	return (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() != ""
}

// Create adds a webhook, and returns it with the secret that signs its deliveries.
func Create(tx *postgres.Tx, changes Changes) (*Webhook, string, error) {
	key := keyring.NewKey()
	w := &Webhook{
		ID:     postgres.NewID(),
		Secret: tx.Keys.Wrap(secretPurpose, key[:]),
		Events: DefaultEvents,
		Active: true,
	}
	if err := changes.apply(tx, w); err != nil {
		return nil, "", err
	}
	if err := tx.Serialise("webhooks"); err != nil {
		return nil, "", fmt.Errorf("lock the webhooks: %w", err)
	}
	count, err := postgres.Count(tx.Model(&Webhook{}))
	if err != nil {
		return nil, "", fmt.Errorf("count the webhooks: %w", err)
	}
	if count >= maxWebhooks {
		return nil, "", fault.New(fault.Conflict, "An organisation can have %d webhooks", maxWebhooks)
	}
	// The start comes first, since creating it is an event whose signal must find the run.
	if err := Workflow.Start(tx, w.ID, uuid.Nil, outbox.RefTo(tx, w.ID)); err != nil {
		return nil, "", fmt.Errorf("start the deliveries: %w", err)
	}
	if err := rows.Create(tx, w); err != nil {
		return nil, "", fmt.Errorf("store the webhook: %w", err)
	}
	return w, "whsec_" + base64.StdEncoding.EncodeToString(key[:]), nil
}

// Update changes a webhook. Its pending deliveries are tried again at once.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) error {
	if _, err := rows.Modify(tx, id, "updated", func(w *Webhook) error { return changes.apply(tx, w) }); err != nil {
		return err
	}
	err := tx.Exec(`
		UPDATE webhook_deliveries SET due_at = ?
		WHERE webhook_id = ? AND status = 'pending' AND due_at > ?`, tx.Now, id, tx.Now).Error
	if err != nil {
		return fmt.Errorf("make the pending deliveries due: %w", err)
	}
	return Workflow.SignalThat(tx, id, "webhook_updated")
}

// Delete removes a webhook and its log.
func Delete(tx *postgres.Tx, id uuid.UUID) error {
	if err := rows.Delete(tx, id); err != nil {
		return err
	}
	return Workflow.SignalThat(tx, id, "webhook_deleted")
}
