package automation

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// maxEntriesPerDay stops an automation from looping when its own steps fire its trigger.
	maxEntriesPerDay = 10
	// goalWindow is how long after its end a journey can still convert.
	goalWindow = 30 * 24 * time.Hour
)

// Reader lets customers in, and ends and converts their journeys, as events say.
var Reader = event.Reader{Name: "automations", Handle: handle}

// An occasion is one reason for one customer to enter.
type occasion struct {
	CustomerID uuid.UUID
	Occasion   string
	SinceID    uuid.UUID
	SubjectID  *uuid.UUID
	AnchorAt   *time.Time

	at time.Time // when a date's trigger fires
}

// lockActive returns the automations that are on. The lock keeps them on, and lets one customer enter at a time.
func lockActive(tx *postgres.Tx) ([]Automation, error) {
	return postgres.All[Automation](tx.Locked().Where("active").Order("id"))
}

func handle(tx *postgres.Tx, events []event.Event) error {
	events = slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return e.CustomerID == nil })
	if len(events) == 0 {
		return nil
	}
	var customerIDs postgres.Array[uuid.UUID]
	for _, e := range events {
		customerIDs = append(customerIDs, *e.CustomerID)
	}
	active, err := lockActive(tx)
	if err != nil {
		return fmt.Errorf("lock the automations: %w", err)
	}
	concerned, err := postgres.Values[uuid.UUID](tx.Raw(`
		SELECT DISTINCT customer_id FROM journeys WHERE customer_id = ANY (?) AND (ended_at IS NULL OR ended_at > ?)`,
		customerIDs, events[0].CreatedAt.Add(-goalWindow)))
	if err != nil {
		return fmt.Errorf("find the customers with journeys: %w", err)
	}
	for _, e := range events {
		if slices.Contains(concerned, *e.CustomerID) {
			if err := applyEvent(tx, e); err != nil {
				return err
			}
		}
		for i := range active {
			entered, err := active[i].enterOn(tx, e)
			if err != nil {
				return err
			}
			if entered {
				concerned = append(concerned, *e.CustomerID)
			}
		}
	}
	return nil
}

// applyEvent applies an event to the customer's latest journey in each automation.
func applyEvent(tx *postgres.Tx, e event.Event) error {
	journeys, err := postgres.All[Journey](tx.Locked().Where(`id IN (
		SELECT DISTINCT ON (automation_id) id FROM journeys
		WHERE customer_id = ? AND since_id < ? AND (ended_at IS NULL OR ended_at > ?)
		ORDER BY automation_id, id DESC)`, e.CustomerID, e.ID, e.CreatedAt.Add(-goalWindow)))
	if err != nil {
		return fmt.Errorf("lock the journeys: %w", err)
	}
	for i := range journeys {
		j := &journeys[i]
		if j.Definition.exitsOn(e) {
			if err := j.interrupt(tx, Exited); err != nil {
				return err
			}
		}
		if j.ConvertedAt != nil || !slices.Contains(j.Definition.Goal, e.Type) {
			continue
		}
		err := tx.Exec(`
			UPDATE journeys j SET converted_at = ?
			WHERE id = ? AND EXISTS (SELECT FROM messages m WHERE m.id = ANY (j.message_ids) AND m.sent_at <= ?)`,
			e.CreatedAt, j.ID, e.CreatedAt).Error
		if err != nil {
			return fmt.Errorf("record a conversion: %w", err)
		}
	}
	return nil
}

// exitsOn reports whether an event about its customer ends a journey.
func (d Definition) exitsOn(e event.Event) bool {
	left := d.Exit.LeavesSegment && e.EntityID == d.Trigger.SegmentID && e.Type != d.Trigger.eventType()
	return left || slices.Contains(d.Exit.Events, e.Type)
}

// countsSQL is the condition that the event e counts for a trigger; countsArgs returns its arguments. A booking that
// was entered over a week after it took place does not count, nor does what an import has done. A first booking must
// also be the first in the table of bookings, which can hold some that are not in the audit trail.
const countsSQL = `
	NOT EXISTS (SELECT FROM bookings b WHERE b.id = e.entity_id AND b.starts_at < e.created_at - interval '7 days')
	AND NOT EXISTS (SELECT FROM imported_rows r WHERE r.row_id = e.entity_id AND r.created_at = e.created_at)
	AND NOT (?::boolean AND (
		EXISTS (SELECT FROM audit_entries a WHERE a.customer_id = e.customer_id AND a.id < e.id AND a.action = ?)
		OR e.type = 'booking.created'
			AND EXISTS (SELECT FROM bookings b WHERE b.customer_id = e.customer_id AND b.id < e.entity_id)))`

func (t Trigger) countsArgs() []any { return []any{t.First, event.Action(t.Event)} }

func (a *Automation) enterOn(tx *postgres.Tx, e event.Event) (bool, error) {
	t := a.Definition.Trigger
	if e.Type != t.eventType() || t.onSegment() && e.EntityID != t.SegmentID || e.CreatedAt.Before(*a.ActivatedAt) {
		return false, nil
	}
	counts, err := postgres.Value[bool](tx.Raw(`
		SELECT `+countsSQL+`
		FROM (VALUES (?::uuid, ?::text, ?::uuid, ?::uuid, ?::timestamptz))
			e (id, type, entity_id, customer_id, created_at)`,
		append(t.countsArgs(), e.ID, e.Type, e.EntityID, e.CustomerID, e.CreatedAt)...))
	if err != nil {
		return false, fmt.Errorf("check the event: %w", err)
	}
	if !counts {
		return false, nil
	}
	return a.enter(tx, occasion{
		CustomerID: *e.CustomerID, Occasion: e.ID.String(), SinceID: e.ID, SubjectID: &e.EntityID,
	})
}

// barredSQL is the condition that the re-entry rule keeps the customer c out at a moment.
func (a *Automation) barredSQL(at time.Time) (string, []any) {
	reentry := a.Definition.Reentry
	const barred = `EXISTS (
		SELECT FROM journeys j
		WHERE j.customer_id = c.id AND j.automation_id = ?
			AND (?::boolean OR j.status = 'running' OR j.created_at > ?))`
	return barred, []any{a.ID, !reentry.Allowed, at.AddDate(0, 0, -reentry.AfterDays)}
}

// enter starts a journey, if the audience and the re-entry rule let it. The caller has locked the automation.
func (a *Automation) enter(tx *postgres.Tx, o occasion) (bool, error) {
	admitted, err := a.admits(tx, o)
	if err != nil || !admitted {
		return false, err
	}
	id := postgres.NewID()
	j := &Journey{
		ID: id, AutomationID: a.ID, CustomerID: o.CustomerID, Definition: a.Definition, DueAt: tx.Now, Status: Running,
		Occasion: o.Occasion, SinceID: cmp.Or(o.SinceID, id), SubjectID: o.SubjectID, AnchorAt: o.AnchorAt,
	}
	if err := tx.Create(j).Error; err != nil {
		return false, fmt.Errorf("store the journey: %w", err)
	}
	change := audit.Change{Entity: "automation", Verb: "entered", ID: a.ID, CustomerID: j.CustomerID}
	if err := audit.Record(tx, change); err != nil {
		return false, fmt.Errorf("audit the entry: %w", err)
	}
	return true, Workflow.Start(tx, j.ID, j.CustomerID, outbox.RefTo(tx, j.ID))
}

// admits checks the re-entry rule, the daily limit and the audience, and that the occasion has not been used.
func (a *Automation) admits(tx *postgres.Tx, o occasion) (bool, error) {
	barred, args := a.barredSQL(tx.Now)
	args = append(args, o.CustomerID, maxEntriesPerDay, o.Occasion, a.ID, o.Occasion, tx.Now.AddDate(0, 0, -1))
	admitted, err := postgres.Value[bool](tx.Raw(`SELECT EXISTS (
		SELECT FROM customers c
		WHERE NOT `+barred+` AND id = ? AND deleted_at IS NULL
			AND (SELECT count(*) < ? AND bool_or(occasion = ?) IS NOT TRUE FROM journeys
				WHERE customer_id = c.id AND automation_id = ? AND (occasion = ? OR created_at > ?))
		FOR KEY SHARE)`, args...))
	if err != nil {
		return false, fmt.Errorf("check the re-entry rule: %w", err)
	}
	if !admitted || a.Definition.Audience == nil {
		return admitted, nil
	}
	admitted, err = a.Definition.Audience.Holds(tx, o.CustomerID)
	if fault.Has(err, fault.Invalid) {
		return false, nil // it names a field that has been removed; the preview says so
	}
	return admitted, err
}
