package message

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// referencePurpose is followed by the provider's kind, so that none can report on another's messages.
const referencePurpose = "message reference "

// Event is something that a provider says has happened to a message.
type Event string

// The events.
const (
	Accepted     Event = "accepted"
	Delivered    Event = "delivered"
	Undelivered  Event = "undelivered" // this message did not arrive, but the next one may
	Opened       Event = "opened"
	Clicked      Event = "clicked"
	Bounced      Event = "bounced" // the address or the push token is dead
	Complained   Event = "complained"
	Unsubscribed Event = "unsubscribed" // from marketing
	Stopped      Event = "stopped"      // from everything on this channel
	Muted        Event = "muted"        // from marketing on this channel
	Blocklisted  Event = "blocklisted"  // the provider keeps mail from the address, by a list of its own
)

// Callback is what one authenticated call from a provider says.
type Callback struct {
	Reports []Report
	Replies []Reply
	// ProvedByReference marks a call that has nothing else to show, so a wrong reference refuses it.
	ProvedByReference bool
}

// Report is an event of the message whose Outgoing.Reference it quotes. Kith ignores one without an Event.
type Report struct {
	Reference string
	Event     Event
	At        time.Time // zero if the provider does not say
}

// Reply is a text that someone sent to the provider's number.
type Reply struct {
	ID         string // the provider's, by which a repeat is recognised
	Channel    Channel
	From, Text string
}

var stopWords = []string{
	"STOP", "STOPALL", "STOP ALL", "UNSUBSCRIBE", "CANCEL", "END", "QUIT", "OPTOUT", "REVOKE", muteWords,
	"STOPP", "ABMELDEN", "ARRET", "ARRÊT", "BASTA", "BERHENTI",
}

// muteWords are those on the button with which WhatsApp lets people turn marketing down.
const muteWords = "STOP PROMOTIONS"

func normalised(reply string) string { return strings.ToUpper(oneLine(strings.Trim(reply, " .!\r\n"))) }

// SaysStop reports whether a reply is one of the words that ask for no more messages.
func SaysStop(reply string) bool {
	return slices.Contains(stopWords, normalised(reply))
}

// Receive applies a callback from a provider of the given kind, which is one organisation's or, with
// uuid.Nil, the installation's. It is safe to repeat, and the order of callbacks does not matter.
func (g *Gate) Receive(ctx context.Context, orgID uuid.UUID, kind string, callback Callback) error {
	for _, report := range callback.Reports {
		ticket, ours := g.DB.Keys.Redeem(referencePurpose+kind, report.Reference)
		if !ours && callback.ProvedByReference {
			return fault.New(fault.Unauthenticated, "This call names no message of Kith's")
		}
		if !ours || report.Event == "" || orgID != uuid.Nil && orgID != ticket.OrgID {
			continue // an account's other traffic
		}
		apply := func(tx *postgres.Tx) error { return report.apply(tx, ticket.ID) }
		err := g.DB.Tx(actor.AsSystem(ctx, ticket.OrgID), apply)
		if err != nil && !errors.Is(err, errNotFound) {
			return err
		}
	}
	for _, reply := range callback.Replies {
		if SaysStop(reply.Text) {
			if err := g.stop(ctx, orgID, reply); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r Report) apply(tx *postgres.Tx, id uuid.UUID) error {
	m, err := lock(tx, id)
	if err != nil {
		return err
	}
	if r.At.Before(m.CreatedAt.Truncate(time.Second)) || r.At.After(tx.Now) {
		r.At = tx.Now
	}
	if err := m.note(tx, r.Event, r.At); err != nil {
		return err
	}
	// Any report proves that the provider has the message, which spares a repeat after a lost answer.
	if m.Status == Queued || m.Status == Dropped {
		return m.settle(tx, Sent, "")
	}
	return tx.Rewrite(m)
}

// note keeps the earliest time of an event, and acts on it the first time only. The caller stores the message.
func (m *Message) note(tx *postgres.Tx, event Event, at time.Time) error {
	switch event {
	case Clicked:
		earliest(&m.ClickedAt, at)
		fallthrough
	case Opened:
		earliest(&m.OpenedAt, at)
		fallthrough
	case Delivered:
		earliest(&m.DeliveredAt, at)
	case Undelivered:
		earliest(&m.UndeliveredAt, at)
	case Bounced:
		if earliest(&m.BouncedAt, at) {
			return m.suppress(tx, event)
		}
	case Complained:
		if earliest(&m.ComplainedAt, at) {
			if err := m.suppress(tx, event); err != nil {
				return fmt.Errorf("suppress the address: %w", err)
			}
			return m.withdraw(tx, consent.Marketing, "complaint")
		}
	case Blocklisted:
		earliest(&m.BlocklistedAt, at)
	case Muted:
		if earliest(&m.UnsubscribedAt, at) {
			return m.suppress(tx, event)
		}
	case Unsubscribed:
		if earliest(&m.UnsubscribedAt, at) {
			return m.withdraw(tx, consent.Marketing, "unsubscribe_link")
		}
	case Stopped:
		if earliest(&m.UnsubscribedAt, at) {
			return m.withdraw(tx, consent.Purpose(m.Channel), stopSource)
		}
	}
	return nil
}

// earliest moves a time back to at, and reports whether it had none.
func earliest(field **time.Time, at time.Time) (first bool) {
	first = *field == nil
	if first || at.Before(**field) {
		*field = &at
	}
	return first
}

// toCustomer reports whether the message went to its customer, rather than being about them.
func (m *Message) toCustomer() bool { return m.CustomerID != nil && m.Class != Internal }

func (m *Message) withdraw(tx *postgres.Tx, purpose consent.Purpose, source string) error {
	if !m.toCustomer() {
		return nil
	}
	err := consent.Record(tx, m.readerID(), source, consent.Choices{purpose: false})
	if errors.Is(err, customer.ErrNotFound) {
		return nil // being erased, so nothing is sent anyway
	}
	return err
}

const stopSource = "stop_reply"

func replyHash(tx *postgres.Tx, number string) []byte { return tx.Keys.Hash("reply", number) }

// stop withdraws the channel's consent: in one organisation, or in all that have texted the sender
// from the installation's number.
func (g *Gate) stop(ctx context.Context, orgID uuid.UUID, reply Reply) error {
	if orgID != uuid.Nil {
		return g.DB.Tx(actor.AsSystem(ctx, orgID), reply.withdraw)
	}
	orgIDs, err := postgres.Get(actor.AsPlatform(ctx), g.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) {
		hash := postgres.Bytes(replyHash(tx, reply.From))
		return postgres.Value[postgres.Array[uuid.UUID]](tx.Raw("SELECT organisations_that_texted(?)", hash))
	})
	if err != nil {
		return fmt.Errorf("find the organisations that texted the sender: %w", err)
	}
	for _, id := range orgIDs {
		if err := g.DB.Tx(actor.AsSystem(ctx, id), reply.withdraw); err != nil {
			return fmt.Errorf("withdraw the consent: %w", err)
		}
	}
	return nil
}

// withdraw withdraws the channel's consent of the customer who sent the reply, if there is one.
func (r Reply) withdraw(tx *postgres.Tx) error {
	c, err := customer.ByAddress(tx, contact.Address{Medium: contact.Phone, Value: r.From})
	if errors.Is(err, customer.ErrNotFound) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("find the sender: %w", err)
	}
	// A repeat must not undo a consent that the customer has given again since.
	_, err = idempotency.Once(tx, r.ID, stopSource, func() (uuid.UUID, error) {
		if r.Channel == WhatsApp && normalised(r.Text) == muteWords {
			return c.ID, suppress(tx, c.ID, r.Channel, r.From, Muted)
		}
		return c.ID, consent.Record(tx, c.ID, stopSource, consent.Choices{consent.Purpose(r.Channel): false})
	})
	return err
}
