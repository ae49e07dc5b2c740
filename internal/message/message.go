// Package message queues what Kith says to people, and is the one gate through which it leaves.
package message

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/contact"
	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/datamap"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/outbox"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/text"
	"github.com/kith-crm/kith/internal/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "messages",
	Export: datamap.Export{Section: "messages", Omit: []string{"secrets", "leased_until"}, Sealed: []string{"content"}},
	// The confirmation of an erasure has left, or been dropped, before this step runs.
	Erase: []datamap.Erase{datamap.Delete(datamap.DeleteNotifications)},
	Merge: datamap.Move,
}}}

// Workflow delivers one message.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "DeliverMessage", Queue: outbox.Interactive}

// Channel is how a message travels.
type Channel string

// The channels.
const (
	Email Channel = "email"
	SMS   Channel = "sms"
)

// Class decides which consents a message needs. Each template declares its own.
type Class string

// The classes.
const (
	Security      Class = "security"      // codes and alerts: needs no consent
	Transactional Class = "transactional" // always by email; elsewhere it needs the channel's consent
	Marketing     Class = "marketing"     // needs the marketing consent and the channel's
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

// Reason says why a message was not sent. It is a fixed word, never a provider's text.
type Reason string

// Kith's own reasons.
const (
	Erased       Reason = "erased"
	NoConsent    Reason = "no_consent"
	NoProvider   Reason = "no_provider"
	Expired      Reason = "expired"
	Superseded   Reason = "superseded"
	ProviderDown Reason = "provider_down"
)

const defaultLifetime = 48 * time.Hour

var errNotFound = fault.New(fault.NotFound, "Message not found")

// Message is the record of one thing said to one person.
type Message struct {
	ID          uuid.UUID
	CustomerID  *uuid.UUID
	Channel     Channel
	Template    string
	Class       Class
	Status      Status
	Reason      Reason
	Content     []byte // a sealed Content
	Secrets     []byte // sealed Values
	LeasedUntil *time.Time
	ExpiresAt   time.Time
	SentAt      *time.Time
	CreatedAt   time.Time
}

// Values fill a template's {placeholders}.
type Values map[string]string

// Content is the personal part of a message.
type Content struct {
	To       string        `json:"to"`
	Language text.Language `json:"language"`
	Values   Values        `json:"values"`
}

// Recipient is whom a message is for.
type Recipient struct {
	CustomerID uuid.UUID // uuid.Nil for someone who has no record
	Address    contact.Address
	Name       string
	Language   text.Language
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
	// Lifetime is how long delivery is attempted; 48 hours by default.
	Lifetime time.Duration
}

// Queue stores a message and starts the workflow that delivers it.
func Queue(tx *postgres.Tx, draft Draft) (uuid.UUID, error) {
	id, err := Stage(tx, draft)
	if err != nil {
		return uuid.Nil, err
	}
	return id, Workflow.Start(tx, id, draft.To.CustomerID, outbox.RefTo(tx, id))
}

// Stage stores a message for a workflow that delivers it as one of its own steps.
func Stage(tx *postgres.Tx, draft Draft) (uuid.UUID, error) {
	template, known := templates[draft.Template]
	if !known {
		return uuid.Nil, fmt.Errorf("no message template is called %q", draft.Template)
	}
	to := draft.To
	m := &Message{
		ID: postgres.NewID(), CustomerID: postgres.NullID(to.CustomerID), Channel: Email, Template: draft.Template,
		Class: template.Class, Status: Queued, ExpiresAt: tx.Now.Add(cmp.Or(draft.Lifetime, defaultLifetime)),
	}
	if to.Address.Medium == contact.Phone {
		m.Channel = SMS
	}
	content := Content{To: to.Address.Value, Language: to.Language, Values: Values{"name": to.Name}.with(draft.Values)}
	var contentErr, secretsErr error
	m.Content, contentErr = vault.Seal(tx, to.CustomerID, content)
	if len(draft.Secrets) > 0 {
		m.Secrets, secretsErr = vault.Seal(tx, to.CustomerID, draft.Secrets)
	}
	if err := fault.First(contentErr, secretsErr); err != nil {
		return uuid.Nil, err
	}
	return m.ID, tx.Create(m).Error
}

// Drop gives a message up, unless it has left or is gone, and returns its status.
func Drop(tx *postgres.Tx, id uuid.UUID, reason Reason) (Status, error) {
	m, err := postgres.One[Message](tx.Locked().Where("id = ?", id), errNotFound)
	if fault.Has(err, fault.NotFound) {
		return Dropped, nil
	} else if err != nil {
		return "", err
	}
	if m.Status == Queued {
		err = m.settle(tx, Dropped, reason)
	}
	return m.Status, err
}

// settle gives the message its final status and forgets what only sending needed.
func (m *Message) settle(tx *postgres.Tx, status Status, reason Reason) error {
	m.Status, m.Reason, m.Secrets, m.LeasedUntil = status, reason, nil, nil
	if status == Sent {
		m.SentAt = &tx.Now
	}
	if m.CustomerID == nil {
		m.Content = nil // no erasure would ever reach it
	}
	return tx.Rewrite(m)
}
