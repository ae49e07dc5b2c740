package audit

import (
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Search narrows the audit trail. What is zero does not count.
type Search struct {
	// Subject is an entity, or one of the subjects that Actions knows.
	Subject string
	ActorID uuid.UUID
	// CustomerIDs count unless they are nil.
	CustomerIDs []uuid.UUID
	Before      time.Time
}

// Actions returns the actions that make up a subject whose entries are about the entity customer, such as consent.
func Actions(subject string) []string {
	switch subject {
	case "consent":
		return []string{"CUSTOMER_CONSENT_UPDATED"}
	case "erasure":
		return []string{
			"CUSTOMER_ERASURE_REQUESTED", "CUSTOMER_ERASURE_HASTENED", "CUSTOMER_RESTORED", "CUSTOMER_ACCOUNT_DELETED",
		}
	}
	return nil
}

// List returns the entries that match, in no order.
func (s Search) List() postgres.List[Entry] {
	list := postgres.Ordered[Entry]("")
	if s.Subject == "message" { // a message is its own record, which the timeline shows as an entry
		list = func(tx *postgres.Tx) *gorm.DB {
			return tx.Table("(SELECT *, subject AS entity_type, subject_id AS entity_id FROM timeline) audit_entries")
		}
	}
	if s.Subject != "" {
		list = list.Where("entity_type = ? OR action = ANY (?)", s.Subject, postgres.Array[string](Actions(s.Subject)))
	}
	if s.ActorID != uuid.Nil {
		list = list.Where("actor_id = ?", s.ActorID)
	}
	if s.CustomerIDs != nil {
		list = list.Where("customer_id = ANY (?)", postgres.Array[uuid.UUID](s.CustomerIDs))
	}
	if !s.Before.IsZero() {
		list = list.Where("created_at < ?", s.Before)
	}
	return list
}

// Latest opens the last entry of a customer that has a change's entity, verb and ID. It runs as the system.
func Latest(tx *postgres.Tx, like Change) (Snapshot, error) {
	matching := tx.Where("customer_id = ? AND entity_id = ? AND action = ?", like.CustomerID, like.ID, like.action())
	entry, err := postgres.One[Entry](matching.Order("id DESC"), postgres.ErrNoRow)
	if err != nil {
		return Snapshot{}, fmt.Errorf("find the entry %s: %w", like.action(), err)
	}
	return entry.Snapshot(tx)
}
