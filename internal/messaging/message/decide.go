package message

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// A decision is what the gate does with a message. The zero value lets it leave.
type decision struct {
	// reason says why the message does not leave now.
	reason Reason
	// wait is how long it is held back. Without one, it is dropped.
	wait time.Duration
}

// history is what the gate may have to look up about a recipient. Most messages need only some of it, and a
// one-time code needs none.
type history interface {
	consents(customerID uuid.UUID) (consent.State, error)
	suppressed(channel Channel, address string, class Class) (bool, error)
	// marketingSince counts the customer's other marketing messages that were sent after a time or are being sent.
	marketingSince(customerID, exceptID uuid.UUID, since time.Time) (int64, error)
	// guardianHasIt reports whether the message's guardian gets another message of its batch.
	guardianHasIt(m *Message) (bool, error)
}

// decide applies the gate's rules in order. The first one that stops the message gives the reason.
func (a *admission) decide(now time.Time, h history) (decision, error) {
	switch {
	case !now.Before(a.ExpiresAt):
		return decision{reason: Expired}, nil
	case a.customer != nil && a.customer.DeletedAt != nil && !builtIn[a.Template].ReachesErased:
		return decision{reason: Erased}, nil
	case a.Channel != Push && a.content.To == "":
		return decision{reason: NoAddress}, nil
	}
	reason, err := a.unwanted(h)
	if err != nil {
		return decision{}, fmt.Errorf("read the consents: %w", err)
	}
	if reason != "" {
		return decision{reason: reason}, nil
	}
	// A code goes to a suppressed address too: entering it is how someone shows that the address works again.
	if a.Channel != Push && !a.isCode() {
		suppressed, err := h.suppressed(a.Channel, a.content.To, a.Class)
		if err != nil {
			return decision{}, fmt.Errorf("look up the suppressions: %w", err)
		}
		if suppressed {
			return decision{reason: Suppressed}, nil
		}
	}
	// A batch of compositions says the same to everyone, so a family needs it once.
	if a.guardian != nil && a.BatchID != nil && a.content.FollowsRecord {
		repeated, err := h.guardianHasIt(a.Message)
		if err != nil {
			return decision{}, fmt.Errorf("look for the guardian's copy: %w", err)
		}
		if repeated {
			return decision{reason: SameReader}, nil
		}
	}
	if a.Class == Marketing {
		return a.limitMarketing(now, h)
	}
	return decision{}, nil
}

func (a *admission) isCode() bool { return a.secrets[codeName] != "" }

// unwanted returns why the customer's choices and consents do not allow the message, or "" if they do.
func (a *admission) unwanted(h history) (Reason, error) {
	switch {
	case a.Class == Security, a.Class == Internal:
		return "", nil
	case a.customer == nil:
		return NoConsent, nil
	case a.Topic != "" && !a.reader().Preferences.Wants(a.Topic), a.refuses(a.Topic):
		return TopicOff, nil
	case a.Class == Marketing && a.refuses(customer.PromotionalOffers):
		return TopicOff, nil
	case a.Class == Transactional && a.Channel == Email:
		return "", nil
	}
	state, err := a.consents(h)
	if err != nil {
		return "", err
	}
	// Marketing that goes to many at once counts as a newsletter, which a customer can refuse by itself.
	wantsNewsletter, decided := state[consent.Newsletter]
	refusedNewsletter := a.BatchID != nil && decided && !wantsNewsletter
	switch {
	case !state.Granted(consent.Purpose(a.Channel)):
		return NoConsent, nil
	case a.Class == Marketing && (!state.AllowsMarketing() || refusedNewsletter):
		return NoConsent, nil
	}
	return "", nil
}

func (a *admission) refuses(topic customer.Topic) bool {
	return a.customer.Preferences.Refuses(topic) || a.reader().Preferences.Refuses(topic)
}

// limitMarketing applies the organisation's quiet hours and frequency cap.
func (a *admission) limitMarketing(now time.Time, h history) (decision, error) {
	zone := date.Zone(cmp.Or(a.reader().Timezone, a.org.Timezone))
	if wait := a.org.Messaging.QuietHours.End(now.In(zone)).Sub(now); wait > 0 {
		return decision{reason: QuietHours, wait: wait}, nil
	}
	limit := a.org.Messaging.FrequencyCap
	if limit == nil {
		return decision{}, nil
	}
	count, err := h.marketingSince(a.reader().ID, a.ID, now.AddDate(0, 0, -limit.Days))
	if err != nil {
		return decision{}, fmt.Errorf("count the recent marketing: %w", err)
	}
	if count >= int64(limit.Messages) {
		return decision{reason: FrequencyCap}, nil
	}
	return decision{}, nil
}

// storedHistory is the history in the database.
type storedHistory struct{ tx *postgres.Tx }

func (h storedHistory) consents(customerID uuid.UUID) (consent.State, error) {
	return consent.Current(h.tx, customerID)
}

func (h storedHistory) suppressed(channel Channel, address string, class Class) (bool, error) {
	return IsSuppressed(h.tx, channel, address, class)
}

// marketingSince takes a lock and also counts the messages that are being sent, so that two campaigns cannot both
// take the last place under the cap.
func (h storedHistory) marketingSince(customerID, exceptID uuid.UUID, since time.Time) (int64, error) {
	subject := "frequency cap " + customerID.String()
	if err := h.tx.Exec("SELECT pg_advisory_xact_lock(hashtextextended(?, 0))", subject).Error; err != nil {
		return 0, err
	}
	return postgres.Value[int64](h.tx.Raw(`
		SELECT count(*) FROM messages
		WHERE (customer_id = ? OR guardian_id = ?) AND id <> ? AND class = ?
			AND (sent_at > ? OR leased_until IS NOT NULL)`,
		customerID, customerID, exceptID, Marketing, since))
}
