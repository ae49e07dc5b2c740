package automation

import (
	"cmp"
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
	// maxEntriesPerDay ends the loop of an automation whose own steps set it off.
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
}

// lockActive returns the automations that are on. The lock keeps them so, and makes entries take turns.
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
	active, activeErr := lockActive(tx)
	concerned, err := postgres.Value[postgres.Array[uuid.UUID]](tx.Raw(
		"SELECT array(SELECT DISTINCT customer_id FROM journeys WHERE customer_id = ANY (?) AND (ended_at IS NULL OR ended_at > ?))", customerIDs, events[0].CreatedAt.Add(-goalWindow)))
	if err := fault.First(activeErr, err); err != nil {
		return err
	}
	for _, e := range events {
		if slices.Contains(concerned, *e.CustomerID) {
			if err := affect(tx, e); err != nil {
				return err
			}
		}
		for i := range active {
			if entered, err := active[i].enterOn(tx, e); err != nil {
				return err
			} else if entered {
				concerned = append(concerned, *e.CustomerID)
			}
		}
	}
	return nil
}

// affect applies an event to the customer's latest journey in each automation.
func affect(tx *postgres.Tx, e event.Event) error {
	journeys, err := postgres.All[Journey](tx.Locked().Where(`id IN (SELECT DISTINCT ON (automation_id) id FROM journeys
		WHERE customer_id = ? AND since_id < ? AND (ended_at IS NULL OR ended_at > ?) ORDER BY automation_id, id DESC)`, e.CustomerID, e.ID, e.CreatedAt.Add(-goalWindow)))
	for i := 0; i < len(journeys) && err == nil; i++ {
		j := &journeys[i]
		exit, trigger := j.Definition.Exit, j.Definition.Trigger
		left := exit.LeavesSegment && e.EntityID == trigger.SegmentID && e.Type != trigger.eventType()
		if left || slices.Contains(exit.Events, e.Type) {
			err = j.interrupt(tx, Exited)
		}
		if err == nil && j.ConvertedAt == nil && slices.Contains(j.Definition.Goal, e.Type) {
			err = tx.Exec("UPDATE journeys j SET converted_at = ? WHERE id = ? AND EXISTS (SELECT FROM messages m WHERE m.id = ANY (j.message_ids) AND m.sent_at <= ?)",
				e.CreatedAt, j.ID, e.CreatedAt).Error
		}
	}
	return err
}

// newsSQL is the condition that the event e is news for a trigger, whose arguments newsArgs returns. A
// booking that is entered days after it took place is history. A first booking must also be the first in
// the table of bookings, which can hold more than the audit trail knows of.
const newsSQL = `NOT EXISTS (SELECT FROM bookings b WHERE b.id = e.entity_id AND b.starts_at < e.created_at - interval '7 days')
	AND NOT (?::boolean AND (EXISTS (SELECT FROM audit_entries a WHERE a.customer_id = e.customer_id AND a.id < e.id AND a.action = ?)
		OR e.type = 'booking.created' AND EXISTS (SELECT FROM bookings b WHERE b.customer_id = e.customer_id AND b.id < e.entity_id)))`

func (t Trigger) newsArgs() []any { return []any{t.First, event.Action(t.Event)} }

func (a *Automation) enterOn(tx *postgres.Tx, e event.Event) (bool, error) {
	t := a.Definition.Trigger
	if e.Type != t.eventType() || t.onSegment() && e.EntityID != t.SegmentID || e.CreatedAt.Before(*a.ActivatedAt) {
		return false, nil
	}
	news, err := postgres.Value[bool](tx.Raw("SELECT "+newsSQL+" FROM (VALUES (?::uuid, ?::text, ?::uuid, ?::uuid, ?::timestamptz)) e (id, type, entity_id, customer_id, created_at)",
		append(t.newsArgs(), e.ID, e.Type, e.EntityID, e.CustomerID, e.CreatedAt)...))
	if !news {
		return false, err
	}
	return a.enter(tx, occasion{CustomerID: *e.CustomerID, Occasion: e.ID.String(), SinceID: e.ID, SubjectID: &e.EntityID})
}

// barredSQL is the condition that the re-entry rule keeps the customer c out at a moment.
func (a *Automation) barredSQL(at time.Time) (string, []any) {
	reentry := a.Definition.Reentry
	return "EXISTS (SELECT FROM journeys j WHERE j.customer_id = c.id AND j.automation_id = ? AND (?::boolean OR j.status = 'running' OR j.created_at > ?))",
		[]any{a.ID, !reentry.Allowed, at.AddDate(0, 0, -reentry.AfterDays)}
}

// enter starts a journey, if the audience and the re-entry rule let it. The caller has locked the automation.
func (a *Automation) enter(tx *postgres.Tx, o occasion) (bool, error) {
	barred, args := a.barredSQL(tx.Now)
	admitted, err := postgres.Value[bool](tx.Raw(`SELECT EXISTS (SELECT FROM customers c WHERE NOT `+barred+` AND id = ? AND deleted_at IS NULL
		AND (SELECT count(*) < ? AND bool_or(occasion = ?) IS NOT TRUE FROM journeys WHERE customer_id = c.id AND automation_id = ? AND (occasion = ? OR created_at > ?))
		FOR KEY SHARE)`, append(args, o.CustomerID, maxEntriesPerDay, o.Occasion, a.ID, o.Occasion, tx.Now.AddDate(0, 0, -1))...))
	if admitted && a.Definition.Audience != nil {
		if admitted, err = a.Definition.Audience.Holds(tx, o.CustomerID); fault.Has(err, fault.Invalid) {
			return false, nil // it names a field that has been removed; the preview says so
		}
	}
	if !admitted {
		return false, err
	}
	id := postgres.NewID()
	j := &Journey{
		ID: id, AutomationID: a.ID, CustomerID: o.CustomerID, Occasion: o.Occasion, SinceID: cmp.Or(o.SinceID, id), SubjectID: o.SubjectID, AnchorAt: o.AnchorAt,
		Definition: a.Definition, DueAt: tx.Now, Status: Running,
	}
	return true, fault.First(
		tx.Create(j).Error,
		audit.Record(tx, audit.Change{Entity: "automation", Verb: "entered", ID: a.ID, CustomerID: j.CustomerID}),
		Workflow.Start(tx, j.ID, j.CustomerID, outbox.RefTo(tx, j.ID)),
	)
}
