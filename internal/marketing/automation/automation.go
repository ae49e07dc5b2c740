// Package automation takes customers through steps that are stored as data. Each journey keeps the
// definition that it began with, and has a workflow that does its waiting.
package automation

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{definitionData, {
	Name:   "journeys",
	Export: datamap.Export{Section: "automations", Omit: []string{"definition", "since_id"}},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteNotifications)},
	Merge:  mergeJourneys,
	Hide: func(tx *postgres.Tx, customerID uuid.UUID) error {
		return stopAll(tx, Cancelled, tx.Where("customer_id = ?", customerID))
	},
}}}

var definitionData = datamap.Impersonal("automations", "the organisation's definitions").With(
	datamap.TypedIn("automation", func(a *Automation) datamap.Text {
		return datamap.Text{ID: a.ID, Content: []any{a.Name, a.Definition}}
	}))

const maxAutomations = 200

// Automation is one definition, switched on or off.
type Automation struct {
	ID          uuid.UUID  `json:"-"`
	Name        string     `json:"name"`
	Preset      string     `json:"preset" doc:"Which of Kith's own it began as, if any"`
	Definition  Definition `json:"definition" gorm:"serializer:json"`
	Active      bool       `json:"active"`
	ActivatedAt *time.Time `json:"activated_at"`
	SweptAt     *time.Time `json:"-"`
	// LateFrom and LateUntil bound the past dates of those who are still being let in on purpose.
	LateFrom  *time.Time `json:"-"`
	LateUntil *time.Time `json:"-"`
	CreatedAt time.Time  `json:"created_at"`
	UpdatedAt time.Time  `json:"updated_at"`
}

var rows = audit.Rows[Automation]{
	Entity: "automation", Typed: true, Missing: fault.New(fault.NotFound, "Automation not found"),
	IDs: func(a *Automation) (uuid.UUID, uuid.UUID) { return a.ID, uuid.Nil },
}

// Changes is a partial update of an Automation.
type Changes struct {
	Name       patch.Field[string] `json:"name,omitempty"`
	Definition *Definition         `json:"definition,omitempty" doc:"Those under way go on with the one that they began with"`
	Active     patch.Field[bool]   `json:"active,omitempty" doc:"Switching it off also stops those under way"`
}

func (c Changes) apply(tx *postgres.Tx, a *Automation) error {
	before := *a
	c.Name.Apply(&a.Name)
	c.Active.Apply(&a.Active)
	patch.From(c.Definition).Apply(&a.Definition)
	if err := patch.Parse(patch.To(a.Name), &a.Name, text.RequiredLine("name", 200)); err != nil {
		return err
	}
	if c.Definition != nil || a.Active && !before.Active {
		if err := a.Definition.check(tx); err != nil {
			return err
		}
	}
	switch {
	case a.Active && (!before.Active || a.Definition.Trigger != before.Definition.Trigger):
		a.ActivatedAt, a.SweptAt, a.LateFrom, a.LateUntil = &tx.Now, &tx.Now, nil, nil
		return event.Subscribe(tx, Reader.Name)
	case before.Active && !a.Active:
		return stopAutomation(tx, a.ID)
	}
	return nil
}

// Get returns an automation.
func Get(tx *postgres.Tx, id uuid.UUID) (*Automation, error) { return rows.Get(tx, id) }

// Create adds an automation, switched off unless the changes say otherwise.
func Create(tx *postgres.Tx, changes Changes) (*Automation, error) {
	a := &Automation{ID: postgres.NewID()}
	existing, err := tx.CountForLimit("automations", tx.Model(&Automation{}))
	if err != nil {
		return nil, fmt.Errorf("count the automations: %w", err)
	}
	if existing >= maxAutomations {
		return nil, fault.New(fault.Invalid, "An organisation can have at most %d automations", maxAutomations)
	}
	if changes.Definition == nil {
		return nil, fault.Field("definition", "definition is required")
	}
	if err := changes.apply(tx, a); err != nil {
		return nil, err
	}
	return a, rows.Create(tx, a)
}

// Update changes an automation, or switches it on or off.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Automation, error) {
	return rows.Modify(tx, id, "updated", func(a *Automation) error { return changes.apply(tx, a) })
}

// Delete removes an automation with its journeys. One of Kith's own comes back as it first was, switched off.
func Delete(tx *postgres.Tx, id uuid.UUID) error {
	if _, err := rows.Lock(tx, id); err != nil {
		return err
	}
	if err := stopAutomation(tx, id); err != nil {
		return fmt.Errorf("stop the journeys: %w", err)
	}
	return rows.Delete(tx, id)
}

// stopAutomation cancels the running journeys. There may be very many, so it sends no signals: each workflow ends
// when it next wakes.
func stopAutomation(tx *postgres.Tx, id uuid.UUID) error {
	return tx.AsSystem(func() error {
		return tx.Exec("UPDATE journeys SET status = ?, ended_at = ? WHERE automation_id = ? AND status = ?",
			Cancelled, tx.Now, id, Running).Error
	})
}

// Counts say what an automation has done.
type Counts struct {
	Entered   int64 `json:"entered"`
	UnderWay  int64 `json:"under_way"`
	Sent      int64 `json:"sent" doc:"Messages that have left"`
	Converted int64 `json:"converted"`
}

// Report is an automation with its counts.
type Report struct {
	Automation
	Counts Counts `json:"counts"`
}

// ReportOn returns an automation with its counts.
func ReportOn(tx *postgres.Tx, a *Automation) (Report, error) {
	r := Report{Automation: *a}
	err := tx.AsSystem(func() error {
		counts, err := postgres.One[Counts](tx.Raw(`
			SELECT count(*) AS entered,
				count(*) FILTER (WHERE status = 'running') AS under_way,
				count(converted_at) AS converted,
				(SELECT count(*) FROM messages WHERE sent_at IS NOT NULL
					AND id IN (SELECT unnest(message_ids) FROM journeys WHERE automation_id = ?)) AS sent
			FROM journeys WHERE automation_id = ?`, a.ID, a.ID), postgres.ErrNoRow)
		if err != nil {
			return err
		}
		r.Counts = *counts
		return nil
	})
	return r, err
}
