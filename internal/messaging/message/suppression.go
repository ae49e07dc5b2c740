package message

import (
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Suppression flags an address that has bounced or complained, or has muted marketing.
type Suppression struct {
	ID         uuid.UUID `json:"-"`
	CustomerID uuid.UUID `json:"-"`
	Channel    Channel   `json:"channel"`
	Hash       []byte    `json:"-"`
	Address    []byte    `json:"-"` // a sealed string
	Cause      Event     `json:"cause" enum:"bounced,complained,muted"`
	CreatedAt  time.Time `json:"created_at"`
}

var suppressions = audit.Rows[Suppression]{
	Entity: "suppression", Missing: fault.New(fault.NotFound, "Suppression not found"),
	IDs: func(s *Suppression) (uuid.UUID, uuid.UUID) { return s.ID, s.CustomerID },
}

func suppressionHash(tx *postgres.Tx, address string) postgres.Bytes {
	return tx.Keys.Hash("suppression", address)
}

// IsSuppressed reports whether messages of a class are kept from an address. A complaint does not
// stop security messages, since nobody can turn those off.
func IsSuppressed(tx *postgres.Tx, channel Channel, address string, class Class) (bool, error) {
	causes := []Event{Bounced}
	if class != Security {
		causes = append(causes, Complained)
	}
	if class == Marketing {
		causes = append(causes, Muted)
	}
	return postgres.Value[bool](tx.Raw(
		"SELECT EXISTS (SELECT FROM suppressions WHERE hash = ? AND channel = ? AND cause = ANY (?))",
		suppressionHash(tx, address), channel, postgres.Array[Event](causes)))
}

func (m *Message) suppress(tx *postgres.Tx, cause Event) error {
	if !m.toCustomer() {
		return nil
	}
	content, err := vault.Open[Content](tx, m.Content)
	if err != nil {
		return err
	}
	return suppress(tx, m.readerID(), m.Channel, content.To, cause)
}

func suppress(tx *postgres.Tx, customerID uuid.UUID, channel Channel, address string, cause Event) error {
	sealed, err := vault.Seal(tx, customerID, address)
	if err != nil {
		return err
	}
	s := &Suppression{
		ID:         postgres.NewID(),
		CustomerID: customerID,
		Channel:    channel,
		Hash:       suppressionHash(tx, address),
		Address:    sealed,
		Cause:      cause,
	}
	inserted := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(s)
	switch {
	case inserted.Error != nil:
		return fmt.Errorf("store the suppression: %w", inserted.Error)
	case inserted.RowsAffected == 0 && cause != Bounced:
		return nil
	case inserted.RowsAffected == 0: // a bounce outranks a complaint, whichever is reported first
		const upgrade = "UPDATE suppressions SET cause = ? WHERE hash = ? AND channel = ?"
		return tx.Exec(upgrade, cause, postgres.Bytes(s.Hash), s.Channel).Error
	}
	return audit.Record(tx, audit.Change{
		Entity: suppressions.Entity, Verb: "created", ID: s.ID, CustomerID: s.CustomerID, After: s,
	})
}

// Lift lets messages go to a suppressed address again.
func Lift(tx *postgres.Tx, id uuid.UUID) error { return suppressions.Delete(tx, id) }

// LiftProved lifts the suppression of an address at which a code has just arrived.
func LiftProved(tx *postgres.Tx, address string) error {
	return tx.AsSystem(func() error {
		all, err := postgres.All[Suppression](tx.Where("hash = ? AND cause <> ?", suppressionHash(tx, address), Muted))
		if err != nil {
			return fmt.Errorf("find the suppressions: %w", err)
		}
		for _, s := range all {
			if err := Lift(tx, s.ID); err != nil {
				return fmt.Errorf("lift a suppression: %w", err)
			}
		}
		return nil
	})
}
