package automation

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// briefly is for how many days it makes sense to come late to a birthday or to the end of a visit.
const briefly = 7

// Late is who is already past an automation's date, and so does not enter by themselves.
type Late struct {
	Count     int              `json:"count"`
	Reachable int64            `json:"reachable" doc:"Those of count who agree to marketing"`
	Sample    []segment.Person `json:"sample"`
}

// Admission says whom to let in late.
type Admission struct {
	WithinDays *int `json:"within_days,omitempty" doc:"Only those whose date is at most so many days ago. For a birthday or the end of a visit, 7 is the most"`
}

// LookBack returns how many days a customer can be past the trigger's date and still be let in.
func (t Trigger) LookBack() int {
	if t.Date == Birthday || t.Date == VisitEnd {
		return briefly
	}
	return maxDays
}

// pastDue returns the latest occasion of each eligible customer that fell due from the day of one moment until the day
// before another's. Those who have entered since are left out, and those who were imported are not.
func (a *Automation) pastDue(tx *postgres.Tx, from, until time.Time) ([]occasion, error) {
	customers, err := a.eligible(tx)
	if err != nil {
		return nil, err
	}
	due, err := a.dueAmong(tx, customers, from, until)
	if err != nil || len(due) == 0 {
		return nil, err
	}
	entries, err := postgres.All[struct {
		CustomerID uuid.UUID
		At         time.Time
	}](tx.Raw("SELECT customer_id, max(created_at) AS at FROM journeys WHERE automation_id = ? GROUP BY 1", a.ID))
	if err != nil {
		return nil, fmt.Errorf("read the last entries: %w", err)
	}
	enteredAt := map[uuid.UUID]time.Time{}
	for _, entry := range entries {
		enteredAt[entry.CustomerID] = entry.At
	}
	due = slices.DeleteFunc(due, func(o occasion) bool {
		return date.Of(o.at) >= date.Of(until.In(o.at.Location())) || !enteredAt[o.CustomerID].Before(o.at)
	})
	slices.SortFunc(due, func(x, y occasion) int {
		return cmp.Or(slices.Compare(x.CustomerID[:], y.CustomerID[:]), y.at.Compare(x.at))
	})
	return slices.CompactFunc(due, func(x, y occasion) bool { return x.CustomerID == y.CustomerID }), nil
}

// describe counts the customers of some occasions, and names the first that the actor may see.
func describe(tx *postgres.Tx, occasions []occasion) (Late, error) {
	ids := make([]uuid.UUID, len(occasions))
	for i, o := range occasions {
		ids[i] = o.CustomerID
	}
	reachable, err := countReachable(tx, ids)
	if err != nil {
		return Late{}, err
	}
	sample, err := segment.People(tx, ids[:min(len(ids), segment.SampleSize)])
	return Late{Count: len(ids), Reachable: reachable, Sample: sample}, err
}

// LetInLate switches an automation on, if it is off, and lets in those who are past its date. The first hundred enter
// at once, and the others with the next sweep.
func LetInLate(tx *postgres.Tx, id uuid.UUID, admission Admission) (Late, error) {
	a, err := rows.Modify(tx, id, "updated", func(a *Automation) error {
		t := a.Definition.Trigger
		if t.Kind != OnDate {
			return fault.New(fault.Conflict, "Only an automation that starts on a date can let people in late")
		}
		days := *cmp.Or(admission.WithinDays, new(t.LookBack()))
		if days < 1 || days > t.LookBack() {
			return fault.Field("within_days", "within_days must be %d to %d", 1, t.LookBack())
		}
		if err := (Changes{Active: patch.To(true)}).apply(tx, a); err != nil {
			return err
		}
		a.LateFrom, a.LateUntil = new(tx.Now.AddDate(0, 0, -days)), &tx.Now
		return nil
	})
	if err != nil {
		return Late{}, err
	}
	var due []occasion
	err = tx.AsSystem(func() (err error) {
		if _, err := facts.Settle(tx); err != nil {
			return fmt.Errorf("settle the facts: %w", err)
		}
		due, err = a.pastDue(tx, *a.LateFrom, *a.LateUntil)
		if err != nil {
			return err
		}
		return a.enterFirst(tx, due)
	})
	if err != nil {
		return Late{}, err
	}
	return describe(tx, due)
}

func (a *Automation) enterFirst(tx *postgres.Tx, due []occasion) error {
	for _, o := range due[:min(len(due), entryBatch)] {
		if _, err := a.enter(tx, o); err != nil {
			return err
		}
	}
	if len(due) > entryBatch {
		return nil
	}
	return tx.Exec("UPDATE automations SET late_from = NULL, late_until = NULL WHERE id = ?", a.ID).Error
}

// toLetIn returns the occasions that fall due between two moments, and those of the customers who are let in late.
func (a *Automation) toLetIn(tx *postgres.Tx, from, to time.Time) ([]occasion, error) {
	due, err := a.occasions(tx, from, to)
	if err != nil || a.LateFrom == nil {
		return due, err
	}
	late, err := a.pastDue(tx, *a.LateFrom, *a.LateUntil)
	return append(due, late...), err
}

// finishLate notes that everyone has been let in, unless more have been asked for during the sweep.
func (a *Automation) finishLate(tx *postgres.Tx) error {
	if a.LateUntil == nil {
		return nil
	}
	return tx.Exec("UPDATE automations SET late_from = NULL, late_until = NULL WHERE id = ? AND late_until = ?",
		a.ID, a.LateUntil).Error
}
