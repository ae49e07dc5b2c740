package message

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/consent"
	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/org"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/vault"
)

// sendTimeout bounds one call to a provider.
const sendTimeout = 15 * time.Second

// Outgoing is a message ready to leave.
type Outgoing struct {
	OrgID, ID     uuid.UUID
	Channel       Channel
	From          string // the organisation's name
	To            string
	Subject, Text string
}

// A Sender hands messages to a provider. It returns a *Refusal when it knows what went wrong.
type Sender interface {
	Send(ctx context.Context, m Outgoing) error
}

// Refusal is a provider's answer without its text, which often quotes the recipient.
type Refusal struct {
	Reason    Reason // a fixed word, such as smtp_550
	Permanent bool
}

func (r *Refusal) Error() string { return "message not sent: " + string(r.Reason) }

// Gate is the only way out. It decides at the moment of sending, so a withdrawal or an erasure also
// stops what was queued before it.
type Gate struct {
	DB      *postgres.DB
	Senders map[Channel]Sender
}

// Deliver makes one attempt and returns the message's status. An error means that another attempt
// may succeed. It runs as the system.
func (g *Gate) Deliver(ctx context.Context, id uuid.UUID) (Status, error) {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	deadline, _ := ctx.Deadline()

	var (
		m   *Message
		out Outgoing
	)
	err := g.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
		if m, err = postgres.One[Message](tx.Locked().Where("id = ?", id), errNotFound); err != nil || m.Status != Queued {
			return err
		}
		out, err = g.admit(tx, m, time.Until(deadline))
		return err
	})
	switch {
	case errors.Is(err, errNotFound):
		return Dropped, nil // erased along with its customer
	case err != nil:
		return Queued, err
	case m.Status != Queued:
		return m.Status, nil
	}

	refusal := sanitise(g.Senders[m.Channel].Send(ctx, out))
	// What the provider did must be recorded even if the caller has given up.
	ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	status, err := postgres.Get(ctx, g.DB, func(tx *postgres.Tx) (Status, error) { return record(tx, id, refusal) })
	if err == nil && status == Queued {
		return status, refusal
	}
	return status, err
}

// admit drops the message, or leases it, so that two attempts never overlap, and renders it.
func (g *Gate) admit(tx *postgres.Tx, m *Message, lease time.Duration) (Outgoing, error) {
	if m.LeasedUntil != nil && m.LeasedUntil.After(tx.Now) {
		return Outgoing{}, &Refusal{Reason: "attempt_under_way"}
	}
	reason, err := g.objection(tx, m)
	if err != nil {
		return Outgoing{}, err
	}
	if reason != "" {
		return Outgoing{}, m.settle(tx, Dropped, reason)
	}
	content, contentErr := vault.Open[Content](tx, m.Content)
	secrets, secretsErr := vault.Open[Values](tx, m.Secrets)
	o, err := org.Current(tx)
	if err := fault.First(contentErr, secretsErr, err); err != nil {
		return Outgoing{}, err
	}
	out := Outgoing{OrgID: o.ID, ID: m.ID, Channel: m.Channel, From: o.Name, To: content.To}
	out.Subject, out.Text = templates[m.Template].render(m.Channel, content.Language, content.Values.with(secrets).with(Values{"org": o.Name}))
	m.LeasedUntil = new(tx.Now.Add(lease))
	return out, tx.Rewrite(m)
}

// objection returns why the message may not leave now, if there is a reason.
func (g *Gate) objection(tx *postgres.Tx, m *Message) (Reason, error) {
	switch {
	case !tx.Now.Before(m.ExpiresAt):
		return Expired, nil
	case g.Senders[m.Channel] == nil:
		return NoProvider, nil
	case m.CustomerID == nil && m.Class == Security:
		return "", nil
	case m.CustomerID == nil:
		return NoConsent, nil
	}
	c, err := customer.Get(tx, *m.CustomerID)
	if err != nil {
		return "", err
	}
	if c.DeletedAt != nil && !templates[m.Template].Farewell {
		return Erased, nil
	}
	if m.Class == Security || m.Class == Transactional && m.Channel == Email {
		return "", nil
	}
	state, err := consent.Current(tx, c.ID)
	if !state.Granted(consent.Purpose(m.Channel)) || m.Class == Marketing && !state.Granted(consent.Marketing) {
		return NoConsent, err
	}
	return "", err
}

func record(tx *postgres.Tx, id uuid.UUID, refusal *Refusal) (Status, error) {
	m, err := postgres.One[Message](tx.Locked().Where("id = ?", id), errNotFound)
	switch {
	case errors.Is(err, errNotFound):
		return Dropped, nil
	case err != nil:
		return "", err
	case refusal == nil:
		err = m.settle(tx, Sent, "")
	case m.Status != Queued:
	case refusal.Permanent:
		err = m.settle(tx, Failed, refusal.Reason)
	default:
		m.Reason, m.LeasedUntil = refusal.Reason, nil
		err = tx.Rewrite(m)
	}
	return m.Status, err
}

// sanitise keeps a sender's own words from reaching logs and Temporal.
func sanitise(err error) *Refusal {
	if refusal, ok := errors.AsType[*Refusal](err); ok || err == nil {
		return refusal
	}
	return &Refusal{Reason: ProviderDown}
}

// DeliverOrDrop tries for as long as patience allows and then gives the message up.
func (g *Gate) DeliverOrDrop(ctx context.Context, id uuid.UUID, patience time.Duration) (Status, error) {
	attempts, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for attempts.Err() == nil {
		if status, err := g.Deliver(attempts, id); err == nil {
			return status, nil
		}
		select {
		case <-attempts.Done():
		case <-time.After(patience / 6):
		}
	}
	return postgres.Get(ctx, g.DB, func(tx *postgres.Tx) (Status, error) { return Drop(tx, id, ProviderDown) })
}
