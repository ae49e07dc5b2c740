// Package message queues what Kith says to people, and is the one gate through which it leaves.
package message

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	{
		Name: "messages",
		// A dependent's message that went to a guardian holds the guardian's address.
		Owner: "customer_id = ? OR guardian_id = ?",
		Export: datamap.Export{
			Section: "messages",
			Omit:    []string{"secrets", "leased_until", "reply_hash", "settled_devices"},
			Sealed:  []string{"content"},
		},
		// The confirmation of an erasure has left, or been dropped, before this step runs.
		Erase: []datamap.Erase{datamap.Delete(datamap.DeleteNotifications)},
		Merge: mergeMessages,
	},
	{
		Name:   "suppressions",
		Export: datamap.Export{Section: "suppressed_addresses", Omit: []string{"hash"}, Sealed: []string{"address"}},
		Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteNotifications)},
		Merge:  datamap.Move,
	},
	{
		Name:   "letters",
		Export: datamap.Export{Section: "sandbox_mailbox", Omit: []string{"content"}},
		Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteNotifications)},
		Merge:  datamap.Move,
	},
	datamap.Impersonal("message_templates", "the organisation's wording, with placeholders").With(
		datamap.TypedIn("message_template", func(t *OwnTemplate) datamap.Text {
			return datamap.Text{ID: t.ID, Content: []any{t.Name, t.Wording, t.WhatsApp}}
		})),
}}

// Workflow delivers one message.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "DeliverMessage", Queue: outbox.Outbound}

// Channel is how a message travels.
type Channel string

// The channels.
const (
	Email    Channel = "email"
	SMS      Channel = "sms"
	WhatsApp Channel = "whatsapp"
	Push     Channel = "push"
)

// Channels lists them all. Each is also the name of the consent that allows it.
var Channels = []Channel{Email, SMS, WhatsApp, Push}

// Class decides which consents a message needs. Each template declares its own.
type Class string

// The classes.
const (
	Security      Class = "security"      // codes and alerts: needs no consent
	Transactional Class = "transactional" // always by email; elsewhere it needs the channel's consent
	Marketing     Class = "marketing"     // needs the marketing consent and the channel's
	Internal      Class = "internal"      // goes to the organisation's own people: needs no consent
)

// Status is where a message stands.
type Status string

// The statuses.
const (
	Queued  Status = "queued"
	Sent    Status = "sent"
	Failed  Status = "failed"  // the provider refused it for good
	Dropped Status = "dropped" // Kith decided not to send it
)

// Outcome is the furthest that a message has come: its Status, or the Event that a provider has reported.
type Outcome string

// Reason says why a message was not sent. It is a fixed word, never a provider's text.
type Reason string

// Kith's own reasons.
const (
	Erased       Reason = "erased"
	NoConsent    Reason = "no_consent"
	TopicOff     Reason = "topic_off"
	Suppressed   Reason = "suppressed"
	FrequencyCap Reason = "frequency_cap"
	QuietHours   Reason = "quiet_hours"
	NoAddress    Reason = "no_address"
	NoTemplate   Reason = "no_template"
	NoProvider   Reason = "no_provider"
	Cancelled    Reason = "cancelled"
	Expired      Reason = "expired"
	Superseded   Reason = "superseded"
	ProviderDown Reason = "provider_down"
	NoAttachment Reason = "no_attachment"
	SameReader   Reason = "same_reader" // the guardian gets another copy
	underWay     Reason = "attempt_under_way"
)

const defaultLifetime = 48 * time.Hour

var errNotFound = fault.New(fault.NotFound, "Message not found")

// Message is the record of one thing said to one person.
type Message struct {
	ID         uuid.UUID
	CustomerID *uuid.UUID
	GuardianID *uuid.UUID // who got it in the customer's place
	BatchID    *uuid.UUID
	Channel    Channel
	Template   string // empty if the content has its own wording
	Class      Class
	Topic      customer.Topic
	Status     Status
	Reason     Reason
	Content    []byte // a sealed Content
	Secrets    []byte // sealed Values
	CreatedAt  time.Time

	Provider       string
	Attempts       int
	NotBefore      time.Time
	LeasedUntil    *time.Time
	ExpiresAt      time.Time
	SettledDevices postgres.Array[uuid.UUID]
	ReplyHash      []byte

	Outcome                                                 Outcome `gorm:"->"`
	SentAt, DeliveredAt, UndeliveredAt, OpenedAt, ClickedAt *time.Time
	// BlocklistedAt is when the provider reported that the address is on its own block list.
	BlocklistedAt                           *time.Time
	BouncedAt, ComplainedAt, UnsubscribedAt *time.Time
}

// Content is the personal part of a message.
type Content struct {
	To       string        `json:"to"`
	Language text.Language `json:"language"`
	Values   Values        `json:"values"`
	ReplyTo  string        `json:"reply_to,omitempty"`
	// FollowsRecord sends the message to the address that its customer has by then.
	FollowsRecord bool `json:"follows_record,omitempty"`
	// Concealed is the Recipient's.
	Concealed bool `json:"concealed,omitempty"`
	// Wording and Approved stand in for a template.
	Wording  *Wording  `json:"wording,omitempty"`
	Approved *Approved `json:"approved,omitempty"`
	// Trial marks a test.
	Trial       bool         `json:"trial,omitempty"`
	Attachments []Attachment `json:"attachments,omitempty"`
	// Said is the message as it left, without its secrets.
	Said *Wording `json:"said,omitempty"`
}

// Recipient is whom a message is for.
type Recipient struct {
	CustomerID uuid.UUID // uuid.Nil for someone who has no record
	Address    contact.Address
	Name       string
	Language   text.Language
	// Concealed keeps the message's secrets out of the mailbox, which the organisation's admins read.
	Concealed bool
}

// To returns a customer as the recipient at an address.
func To(c *customer.Customer, address contact.Address) Recipient {
	return Recipient{CustomerID: c.ID, Address: address, Name: c.FirstName, Language: c.Language}
}

// Draft describes a new message.
type Draft struct {
	To       Recipient
	Template string
	Values   Values
	// Secrets are values that grant access, such as codes. They are forgotten when the message leaves.
	Secrets Values
	// Attachments go with it if it leaves by email.
	Attachments []Attachment
	// Lifetime is how long delivery is attempted; 48 hours by default.
	Lifetime time.Duration
	// Until, if it is set, ends those attempts earlier, also in a batch.
	Until time.Time
	// ReplyTo replaces the organisation's support address.
	ReplyTo string
	// BatchID, if it is set, leaves the message to that batch's workflow.
	BatchID *uuid.UUID

	id uuid.UUID
}

// Queue stores a message and starts the workflow that delivers it.
func Queue(tx *postgres.Tx, draft Draft) (uuid.UUID, error) {
	if batchID, gathered := postgres.Recall[uuid.UUID](tx, gatherKey{}); gathered {
		draft.BatchID = &batchID
	}
	id, err := Stage(tx, draft)
	if err != nil || draft.BatchID != nil {
		return id, err
	}
	delivery := Workflow
	if builtIn[draft.Template].Class == Security {
		delivery = Workflow.Awaited()
	}
	return id, delivery.Start(tx, id, draft.To.CustomerID, outbox.RefTo(tx, id))
}

// Stage stores a message for a workflow that delivers it as one of its own steps.
func Stage(tx *postgres.Tx, draft Draft) (uuid.UUID, error) {
	template, known := builtIn[draft.Template]
	if !known {
		return uuid.Nil, fmt.Errorf("no message template is called %q", draft.Template)
	}
	to := draft.To
	m := newMessage(tx, to.CustomerID, Email, draft.Template, template)
	m.ID, m.ExpiresAt = cmp.Or(draft.id, m.ID), tx.Now.Add(cmp.Or(draft.Lifetime, defaultLifetime))
	if m.BatchID = draft.BatchID; m.BatchID != nil {
		m.ExpiresAt = tx.Now.Add(batchLifetime)
	}
	if turn, pooled := postgres.Recall[time.Time](tx, poolKey{}); pooled {
		m.NotBefore = turn
	}
	if !draft.Until.IsZero() && draft.Until.Before(m.ExpiresAt) {
		m.ExpiresAt = draft.Until
	}
	if to.Address.Medium == contact.Phone {
		m.Channel = SMS
	}
	content := Content{
		To:          to.Address.Value,
		Language:    to.Language,
		Values:      Values{"name": to.Name}.with(draft.Values),
		ReplyTo:     draft.ReplyTo,
		Concealed:   to.Concealed,
		Attachments: draft.Attachments,
	}
	if err := m.seal(tx, content, draft.Secrets); err != nil {
		return uuid.Nil, err
	}
	return m.ID, tx.Create(m).Error
}

func newMessage(tx *postgres.Tx, customerID uuid.UUID, channel Channel, name string, t Template) *Message {
	return &Message{
		ID:         postgres.NewID(),
		CustomerID: postgres.NullID(customerID),
		Channel:    channel,
		Template:   name,
		Class:      t.Class,
		Topic:      t.Topic,
		Status:     Queued,
		NotBefore:  tx.Now,
		ExpiresAt:  tx.Now.Add(defaultLifetime),
	}
}

func (m *Message) seal(tx *postgres.Tx, content Content, secrets Values) error {
	customerID := postgres.IDOf(m.CustomerID)
	var err error
	m.Content, err = vault.Seal(tx, customerID, content)
	if err != nil {
		return fmt.Errorf("seal the content: %w", err)
	}
	if len(secrets) == 0 {
		return nil
	}
	m.Secrets, err = vault.Seal(tx, customerID, secrets)
	if err != nil {
		return fmt.Errorf("seal the secrets: %w", err)
	}
	return nil
}

// Drop gives a message up, unless it has left or is gone, and returns its status.
func Drop(tx *postgres.Tx, id uuid.UUID, reason Reason) (Status, error) {
	m, err := lock(tx, id)
	if fault.Has(err, fault.NotFound) {
		return Dropped, nil
	}
	if err != nil {
		return "", err
	}
	if m.Status != Queued {
		return m.Status, nil
	}
	return Dropped, m.settle(tx, Dropped, reason)
}

// settle gives the message its final status and forgets what only sending needed.
func (m *Message) settle(tx *postgres.Tx, status Status, reason Reason) error {
	m.Status, m.Reason, m.Secrets, m.LeasedUntil = status, reason, nil, nil
	if status == Sent && m.SentAt == nil {
		m.SentAt = &tx.Now
	}
	if m.CustomerID == nil {
		m.Content = nil // no erasure would ever reach it
	}
	return tx.Rewrite(m)
}
