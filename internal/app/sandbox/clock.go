// Package sandbox advances the clock of an organisation that has one of its own. It keeps no list of what time sets
// off: it stops wherever package outbox says that something is due, and lets the real workflows do it.
package sandbox

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Workflow carries one advance out. It mostly waits for other runs, so it takes none of their room.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "AdvanceClock", Queue: outbox.Outbound}

const (
	// MaxDays is the longest advance: three years.
	MaxDays = 1096
	// maxYearsAhead is how far all advances together may take a clock from the real time.
	maxYearsAhead = 50
)

// Status says whether a clock is being advanced.
type Status string

// The statuses.
const (
	Ready     Status = "ready"
	Advancing Status = "advancing"
)

// Clock is an organisation's time.
type Clock struct {
	Now         time.Time  `json:"now"`
	Status      Status     `json:"status" enum:"ready,advancing"`
	AdvancingTo *time.Time `json:"advancing_to,omitempty"`
	Sandbox     bool       `json:"sandbox" doc:"Only a sandbox's clock can be advanced"`
}

var (
	errNoSandbox = fault.New(fault.Conflict, "Only a sandbox's clock can be advanced")
	errAdvancing = fault.New(fault.Conflict, "The clock is still advancing. Try again when it is ready")
)

type sandboxClock struct {
	AdvanceID   *uuid.UUID
	AdvancingTo *time.Time
}

// Read returns the clock of the transaction's organisation. That of any other than a sandbox is the real one.
func Read(tx *postgres.Tx) (Clock, error) {
	c := Clock{Now: tx.Now, Status: Ready, Sandbox: tx.InSandbox()}
	if !c.Sandbox {
		return c, nil
	}
	row, err := postgres.One[sandboxClock](tx.DB, errNoSandbox)
	if err != nil {
		return Clock{}, err
	}
	if row.AdvanceID != nil {
		c.Status, c.AdvancingTo = Advancing, row.AdvancingTo
	}
	return c, nil
}

// Advance asks for a later time, in one of two ways.
type Advance struct {
	Days *int       `json:"days,omitempty" doc:"Calendar days, from 1 to 1096. The time of day stays"`
	To   *time.Time `json:"to,omitempty" doc:"A moment that is later than the clock's"`
}

// target returns the time that an advance leads to. Now is in the organisation's zone.
func (a Advance) target(now, realNow time.Time) (time.Time, error) {
	var (
		to    time.Time
		field string
	)
	switch {
	case (a.Days == nil) == (a.To == nil):
		return to, fault.Field("days", "Give either days or to")
	case a.To != nil:
		to, field = *a.To, "to"
	case *a.Days < 1 || *a.Days > MaxDays:
		return to, fault.Field("days", "days must be from 1 to %d", MaxDays)
	default:
		to, field = now.AddDate(0, 0, *a.Days), "days"
	}
	switch {
	case !to.After(now):
		return to, fault.Field(field, "A clock cannot go back. It is already %s", now.Format("2006-01-02 15:04 MST"))
	case to.After(now.AddDate(0, 0, MaxDays)):
		return to, fault.Field(field, "A clock advances by at most %d days at a time", MaxDays)
	case to.After(realNow.AddDate(maxYearsAhead, 0, 0)):
		return to, fault.Field(field, "A clock can be at most %d years ahead", maxYearsAhead)
	}
	return to.UTC().Truncate(time.Microsecond), nil
}

// Start begins an advance, and returns its ID.
func Start(tx *postgres.Tx, a Advance) (uuid.UUID, error) {
	row, err := postgres.One[sandboxClock](tx.Locked(), errNoSandbox)
	if err != nil {
		return uuid.Nil, err
	}
	if row.AdvanceID != nil {
		return uuid.Nil, errAdvancing
	}
	o, err := org.Current(tx)
	if err != nil {
		return uuid.Nil, fmt.Errorf("read the organisation: %w", err)
	}
	to, err := a.target(tx.Now.In(o.Zone()), tx.RealNow)
	if err != nil {
		return uuid.Nil, err
	}
	id := postgres.NewID()
	if err := tx.Exec("UPDATE sandbox_clocks SET advance_id = ?, advancing_to = ?", id, to).Error; err != nil {
		return uuid.Nil, fmt.Errorf("store the advance: %w", err)
	}
	change := audit.Change{Entity: "organisation", Verb: "clock_advanced", ID: o.ID, Details: Advance{To: &to}}
	if err := audit.Record(tx, change); err != nil {
		return uuid.Nil, fmt.Errorf("audit the advance: %w", err)
	}
	return id, Workflow.Start(tx, id, uuid.Nil, outbox.RefTo(tx, id))
}
