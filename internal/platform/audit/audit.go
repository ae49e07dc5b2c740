// Package audit writes a change's audit entry and its event, in the change's own transaction.
package audit

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "audit_entries",
	Export: datamap.Export{Section: "activity", Sealed: []string{"sealed"}},
	Erase:  []datamap.Erase{datamap.Keep("append-only; snapshots are sealed under the destroyed key")},
	Merge:  datamap.Move,
}, {
	Name:   "events",
	Export: datamap.Export{Withheld: "IDs that repeat the audit entries"},
	Erase:  []datamap.Erase{datamap.Keep("IDs only; other systems learn of the erasure from them")},
	Merge:  datamap.Stay,
}, textData}}

// Change describes what happened. Entity "customer" and Verb "consent_updated" give the action
// CUSTOMER_CONSENT_UPDATED and the event customer.consent_updated.
type Change struct {
	Entity string
	Verb   string
	ID     uuid.UUID
	// CustomerID is whom the change is about, if anyone. The snapshot is sealed under their key.
	CustomerID uuid.UUID
	// Before and After are written as JSON objects. If there are both, only what differs is kept.
	Before, After any
	Details       any
	// Impersonal stores the snapshot unsealed although there is a customer.
	Impersonal bool
	// Typed marks the snapshot of a text that staff type, which has no customer but may name one. See datamap.Typed.
	Typed bool
}

// Snapshot is what an entry says beyond who did what and when.
type Snapshot struct {
	Before  map[string]json.RawMessage `json:"before,omitempty"`
	After   map[string]json.RawMessage `json:"after,omitempty"`
	Details json.RawMessage            `json:"details,omitempty"`
}

func (s Snapshot) empty() bool { return s.Before == nil && s.After == nil && s.Details == nil }

// Entry is one line of the audit trail.
type Entry struct {
	ID         uuid.UUID
	Action     string
	EntityType string
	EntityID   uuid.UUID
	CustomerID *uuid.UUID
	ActorKind  actor.Kind
	ActorID    *uuid.UUID
	Sealed     []byte
	Plain      Snapshot `gorm:"serializer:json"`
	CreatedAt  time.Time
}

// TableName implements GORM's Tabler.
func (Entry) TableName() string { return "audit_entries" }

// Snapshot opens the entry. It is empty once the customer is erased.
func (e *Entry) Snapshot(tx *postgres.Tx) (Snapshot, error) {
	switch {
	case e.Sealed != nil:
		return vault.Peek[Snapshot](tx, e.Sealed)
	case e.ID != uuid.Nil && e.CustomerID == nil && e.Plain.empty():
		return typedSnapshot(tx, e.ID)
	}
	return e.Plain, nil
}

// Record appends the change to the audit trail and emits its event.
func Record(tx *postgres.Tx, change Change) error {
	sealed, plain, err := change.protect(tx)
	if err != nil {
		return err
	}
	id := postgres.NewID()
	if change.Typed && plain != nil {
		if err := storeTyped(tx, id, change.ID, plain); err != nil {
			return fmt.Errorf("audit %s: %w", change.event(), err)
		}
		plain = nil
	}
	//nolint:forbidigo // hot path: every audited write
	return tx.Later(`
		WITH entry AS (
			INSERT INTO audit_entries
				(id, action, entity_type, entity_id, customer_id, actor_kind, actor_id, sealed, plain, created_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10))
		INSERT INTO events (id, type, entity_id, customer_id, created_at) VALUES ($1, $11, $4, $5, $10)`,
		id, change.action(), change.Entity, change.ID,
		postgres.NullID(change.CustomerID), tx.Actor.Kind, postgres.NullID(tx.Actor.ID), sealed, plain, tx.Now,
		change.event())
}

// RecordReading notes that the actor has seen something of a customer's. It emits no event: a system that answers
// events by reading would never stop.
func RecordReading(tx *postgres.Tx, entity string, id, customerID uuid.UUID) error {
	return tx.Exec(`
		INSERT INTO audit_entries (id, action, entity_type, entity_id, customer_id, actor_kind, actor_id, created_at)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?)`,
		postgres.NewID(), Change{Entity: entity, Verb: "read"}.action(), entity, id, customerID,
		tx.Actor.Kind, postgres.NullID(tx.Actor.ID), tx.Now).Error
}

func (c Change) action() string { return strings.ToUpper(c.Entity + "_" + c.Verb) }
func (c Change) event() string  { return c.Entity + "." + c.Verb }

// protect returns the snapshot as it is stored: sealed, plain, or neither if it is empty.
func (c Change) protect(tx *postgres.Tx) (sealed, plain []byte, err error) {
	snapshot, err := c.snapshot()
	switch {
	case err != nil:
		return nil, nil, fmt.Errorf("audit %s: the snapshot is not a JSON object", c.event())
	case string(snapshot) == "{}":
		return nil, nil, nil
	case c.CustomerID == uuid.Nil || c.Impersonal:
		return nil, snapshot, nil
	}
	sealed, err = vault.SealBytes(tx, c.CustomerID, snapshot)
	return sealed, nil, err
}

func (c Change) snapshot() ([]byte, error) {
	if c.Before == nil { // nothing to compare, so nothing to take apart
		return json.Marshal(struct {
			After   any `json:"after,omitempty"`
			Details any `json:"details,omitempty"`
		}{c.After, c.Details})
	}
	var (
		s   Snapshot
		err error
	)
	s.Before, err = fields(c.Before)
	if err != nil {
		return nil, err
	}
	s.After, err = fields(c.After)
	if err != nil {
		return nil, err
	}
	for name, value := range s.After {
		if bytes.Equal(value, s.Before[name]) {
			delete(s.Before, name)
			delete(s.After, name)
		}
	}
	if c.Details != nil {
		s.Details, err = json.Marshal(c.Details)
		if err != nil {
			return nil, err
		}
	}
	return json.Marshal(s)
}

func fields(value any) (map[string]json.RawMessage, error) {
	encoded, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	var object map[string]json.RawMessage
	if err := json.Unmarshal(encoded, &object); err != nil {
		return nil, err
	}
	delete(object, "updated_at")
	return object, nil
}
