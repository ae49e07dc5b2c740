package message

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// sendTimeout bounds one attempt.
	sendTimeout = 15 * time.Second
	// StopTimeout is how long a worker that stops has to wait, so that an attempt can end and be recorded.
	StopTimeout = sendTimeout + 5*time.Second
	// maxBackoff is the longest pause between a batch's attempts at a provider that is down.
	maxBackoff = 10 * time.Minute
)

// Gate is the only way out. It decides at the moment of sending, so a withdrawal or an erasure also
// stops what was queued before it.
type Gate struct {
	DB        *postgres.DB
	Providers Directory
	// Mailbox, if there is one, catches what has no provider.
	Mailbox *Mailbox
	BaseURL string
	// Attachers make the files that go with mail.
	Attachers map[AttachmentKind]Attacher
}

// A parcel is one call to a provider. A push has one for each device, any other message has one.
type parcel struct {
	provider    Provider
	out         Outgoing
	attachments []Attachment
	deviceID    uuid.UUID
	refusal     *Refusal
}

// Deliver makes one attempt and returns the message's status. An error means that another attempt
// may succeed; a RateLimited one says when. It runs as the system.
func (g *Gate) Deliver(ctx context.Context, id uuid.UUID) (Status, error) {
	status, refusal, err := g.attempt(ctx, id)
	switch {
	case err != nil || refusal == nil:
		return status, err
	case refusal.RetryAfter > 0:
		return status, errors.Join(refusal, &fault.Error{Kind: fault.RateLimited, RetryAfter: refusal.RetryAfter})
	}
	return status, refusal
}

// attempt returns the message's status and, if it is still queued, what keeps it waiting.
func (g *Gate) attempt(ctx context.Context, id uuid.UUID) (Status, *Refusal, error) {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	deadline, _ := ctx.Deadline()

	var (
		m       *Message
		parcels []parcel
		waiting *Refusal
	)
	err := g.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
		m, err = lock(tx, id)
		if err != nil || m.Status != Queued {
			return err
		}
		parcels, waiting, err = g.admit(tx, m, time.Until(deadline))
		return err
	})
	switch {
	case errors.Is(err, errNotFound):
		return Dropped, nil, nil // erased along with its customer
	case err != nil:
		return Queued, nil, err
	case m.Status != Queued || waiting != nil:
		return m.Status, waiting, nil
	}

	for i := range parcels {
		p := &parcels[i]
		if p.refusal = g.attach(ctx, p, m.Attempts); p.refusal == nil {
			p.refusal = asRefusal(p.provider.Send(ctx, p.out))
		}
	}
	// What the provider did must be recorded even if the caller has given up.
	ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	err = g.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
		m, err = lock(tx, id)
		if err != nil {
			return err
		}
		waiting, err = m.record(tx, parcels)
		return err
	})
	switch {
	case errors.Is(err, errNotFound):
		return Dropped, nil, nil
	case err != nil:
		return Queued, nil, err
	}
	return m.Status, waiting, nil
}

// record stores what the providers said, and returns the refusal that calls for another attempt.
func (m *Message) record(tx *postgres.Tx, parcels []parcel) (*Refusal, error) {
	var temporary, permanent *Refusal
	for _, p := range parcels {
		switch {
		case p.refusal == nil:
			earliest(&m.SentAt, tx.Now)
		case p.refusal.Permanent:
			permanent = p.refusal
			if err := m.flagRecipient(tx, p); err != nil {
				return nil, err
			}
		default:
			temporary = p.refusal
			continue
		}
		if p.deviceID != uuid.Nil {
			m.SettledDevices = append(m.SettledDevices, p.deviceID)
		}
	}
	switch {
	case m.Status == Queued && temporary != nil:
		m.postpone(tx, temporary)
		return temporary, tx.Rewrite(m)
	case m.Status == Sent: // a report from the provider was quicker
		return nil, tx.Rewrite(m)
	case m.SentAt != nil:
		return nil, m.settle(tx, Sent, "")
	case m.Status == Queued:
		return nil, m.settle(tx, Failed, permanent.Reason)
	}
	return nil, tx.Rewrite(m)
}

// flagRecipient acts on what a permanent refusal says of its recipient.
func (m *Message) flagRecipient(tx *postgres.Tx, p parcel) error {
	switch {
	case p.refusal.Means == "":
		return nil
	case p.deviceID != uuid.Nil:
		return device.RetireToken(tx, p.deviceID, p.out.To)
	}
	return m.note(tx, p.refusal.Means, tx.Now)
}

// postpone sets the time of the next attempt. Waiting as told does not use up a message's lifetime,
// unless it is a code or an alert, which are worthless when late.
func (m *Message) postpone(tx *postgres.Tx, why *Refusal) {
	const afterWaiting, longestWait = 24 * time.Hour, 30 * 24 * time.Hour
	m.Reason, m.LeasedUntil = why.Reason, nil
	if why.RetryAfter == 0 {
		m.NotBefore = tx.Now.Add(min(time.Second<<min(m.Attempts, 10), maxBackoff))
		return
	}
	m.NotBefore = tx.Now.Add(why.RetryAfter)
	end := m.NotBefore.Add(afterWaiting)
	if m.Class != Security && end.After(m.ExpiresAt) && end.Sub(m.CreatedAt) < longestWait {
		m.ExpiresAt = end
	}
}

// asRefusal drops the text of a sender's other errors, which must not reach logs and Temporal.
func asRefusal(err error) *Refusal {
	if refusal, ok := errors.AsType[*Refusal](err); ok || err == nil {
		return refusal
	}
	return &Refusal{Reason: ProviderDown}
}

// DeliverOrDrop tries until the timeout and then drops the message.
func (g *Gate) DeliverOrDrop(ctx context.Context, id uuid.UUID, timeout time.Duration) (Status, error) {
	attempts, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	for {
		if status, err := g.Deliver(attempts, id); err == nil {
			return status, nil
		}
		select {
		case <-attempts.Done():
			return postgres.Get(ctx, g.DB, func(tx *postgres.Tx) (Status, error) { return Drop(tx, id, ProviderDown) })
		case <-time.After(timeout / 6):
		}
	}
}

// BeingSent reports whether an attempt at one of the organisation's messages is under way. It runs as the system.
func BeingSent(tx *postgres.Tx) (bool, error) {
	return postgres.Value[bool](tx.Raw(
		"SELECT EXISTS (SELECT FROM messages WHERE status = 'queued' AND leased_until > ?)", tx.RealNow))
}
