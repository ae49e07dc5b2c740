package message

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// ErrNoAddress means that neither a customer nor any guardian of theirs can be written to.
var ErrNoAddress = fault.New(fault.Blocked, "The customer has neither an email address nor a phone number")

// Notify queues a notice for a customer, in place of the draft's To. It goes by email, which needs no consent, or else
// by SMS. On either channel a guardian stands in for a customer who has no address. Without any it returns
// ErrNoAddress.
func Notify(tx *postgres.Tx, customerID uuid.UUID, draft Draft) (uuid.UUID, error) {
	c, err := customer.Get(tx, customerID)
	if err != nil {
		return uuid.Nil, err
	}
	address := contact.Address{Medium: contact.Email, Value: c.Email}
	if c.Email == "" {
		guardians, err := customer.Guardians(tx, c.ID)
		if err != nil {
			return uuid.Nil, fmt.Errorf("read the guardians: %w", err)
		}
		switch {
		case slices.ContainsFunc(guardians, Email.reaches):
		case c.Phone != "" || slices.ContainsFunc(guardians, SMS.reaches):
			address = contact.Address{Medium: contact.Phone, Value: c.Phone}
		default:
			return uuid.Nil, ErrNoAddress
		}
	}
	draft.To = To(c, address) // the gate fills an empty address with the guardian's
	return Queue(tx, draft)
}

func (c Channel) reaches(person *customer.Customer) bool { return c.addressOf(person) != "" }

// guardianOn returns the first guardian whom a channel reaches, or nil. For a push it is nil also if the customer has a
// device of their own.
func guardianOn(tx *postgres.Tx, channel Channel, customerID uuid.UUID) (found *customer.Customer, err error) {
	guardians, err := customer.Guardians(tx, customerID)
	if err != nil || len(guardians) == 0 {
		return nil, err
	}
	if channel != Push {
		if i := slices.IndexFunc(guardians, channel.reaches); i >= 0 {
			found = guardians[i]
		}
		return found, nil
	}
	own, err := device.Reachable(tx, customerID)
	if err != nil || len(own) > 0 {
		return nil, err
	}
	for _, guardian := range guardians {
		devices, err := device.Reachable(tx, guardian.ID)
		if err != nil {
			return nil, err
		}
		if len(devices) > 0 {
			found = guardian
			break
		}
	}
	return found, nil
}

// findReader settles whether the message goes to its customer or to a guardian. Every attempt does so anew.
func (a *admission) findReader(tx *postgres.Tx) (err error) {
	if a.content.FollowsRecord || a.GuardianID != nil {
		a.content.To, a.GuardianID = a.Channel.addressOf(a.customer), nil
	}
	// Someone with a login decides for themselves whether they get pushes.
	if a.content.To != "" || a.Class == Internal || a.isCode() || a.Channel == Push && a.customer.AccountID != nil {
		return nil
	}
	a.guardian, err = guardianOn(tx, a.Channel, a.customer.ID)
	if err != nil || a.guardian == nil {
		return err
	}
	a.GuardianID, a.content.To = &a.guardian.ID, a.Channel.addressOf(a.guardian)
	return nil
}

// reader returns the customer who gets the message, or nil for someone who has no record.
func (a *admission) reader() *customer.Customer { return cmp.Or(a.guardian, a.customer) }

// readerID returns the ID of the customer who got the message.
func (m *Message) readerID() uuid.UUID { return postgres.IDOf(cmp.Or(m.GuardianID, m.CustomerID)) }

// consents returns what has been decided about the message. For one that goes to a guardian, a decision on either
// record counts, and a refusal outweighs a consent.
func (a *admission) consents(h history) (consent.State, error) {
	own, err := h.consents(a.customer.ID)
	if err != nil || a.guardian == nil {
		return own, err
	}
	guardians, err := h.consents(a.guardian.ID)
	if err != nil {
		return nil, err
	}
	joined := maps.Clone(own)
	for purpose, granted := range guardians {
		if _, decided := own[purpose]; !decided || !granted {
			joined[purpose] = granted
		}
	}
	return joined, nil
}

// guardianHasIt takes a lock, so that of several children's copies exactly one leaves.
func (h storedHistory) guardianHasIt(m *Message) (bool, error) {
	if err := h.tx.Serialise("copies for " + m.GuardianID.String()); err != nil {
		return false, err
	}
	return postgres.Value[bool](h.tx.Raw(`
		SELECT EXISTS (SELECT FROM messages
			WHERE (customer_id = ? OR guardian_id = ? AND attempts > 0) AND id <> ?
				AND batch_id = ? AND channel = ? AND status IN ('queued', 'sent'))`,
		m.GuardianID, m.GuardianID, m.ID, m.BatchID, m.Channel))
}

func mergeMessages(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	if err := datamap.Move(tx, table, source, target); err != nil {
		return err
	}
	return tx.Exec("UPDATE messages SET guardian_id = ? WHERE guardian_id = ?", target, source).Error
}
