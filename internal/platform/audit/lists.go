package audit

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Search narrows the audit trail. What is zero does not count.
type Search struct {
	Entity  string
	ActorID uuid.UUID
	Before  time.Time
}

// List returns the entries that match, in no order.
func (s Search) List() postgres.List[Entry] {
	list := postgres.Ordered[Entry]("")
	if s.Entity != "" {
		list = list.Where("entity_type = ?", s.Entity)
	}
	if s.ActorID != uuid.Nil {
		list = list.Where("actor_id = ?", s.ActorID)
	}
	if !s.Before.IsZero() {
		list = list.Where("created_at < ?", s.Before)
	}
	return list
}
