package automation

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const reachDays = 30

// Reach is whom an automation would let in.
type Reach struct {
	Basis     string           `json:"basis" enum:"next_30_days,last_30_days" doc:"Dates are known ahead. For events the recent past stands in; none of those people enter for it"`
	Count     int              `json:"count"`
	AtOnce    int              `json:"at_once" doc:"Those who enter as soon as it is on, because today is their day"`
	Reachable int64            `json:"reachable" doc:"Those of count who agree to marketing"`
	Sample    []segment.Person `json:"sample"`
	Late      *Late            `json:"late,omitempty" doc:"For a date: those who are past it, and enter only if they are let in"`
}

// eligible returns the query for the customers c whom the audience and the re-entry rule admit now.
func (a *Automation) eligible(tx *postgres.Tx) (*gorm.DB, error) {
	audience, err := cmp.Or(a.Definition.Audience, &segment.Rule{}).Compile(tx, "definition/audience")
	if err != nil {
		return nil, err
	}
	barred, args := a.barredSQL(tx.Now)
	return audience.Customers(tx).Where("NOT "+barred, args...), nil
}

// ReachOf returns whom an automation would let in if it were on.
func ReachOf(tx *postgres.Tx, id uuid.UUID) (Reach, error) {
	a, err := rows.Get(tx, id)
	if err != nil {
		return Reach{}, err
	}
	var (
		r    Reach
		ids  []uuid.UUID
		past []occasion
	)
	t := a.Definition.Trigger
	err = tx.AsSystem(func() (err error) {
		r, ids, err = a.reach(tx)
		if err != nil || t.Kind != OnDate {
			return err
		}
		past, err = a.pastDue(tx, tx.Now.AddDate(0, 0, -t.LookBack()), tx.Now)
		return err
	})
	if err != nil {
		return Reach{}, err
	}
	r.Sample, err = segment.People(tx, ids[:min(len(ids), segment.SampleSize)])
	if err != nil || t.Kind != OnDate {
		return r, err
	}
	late, err := describe(tx, past)
	r.Late = &late
	return r, err
}

// reach returns the Reach without its sample, and the IDs of those whom it counts. It runs as the system.
func (a *Automation) reach(tx *postgres.Tx) (r Reach, ids []uuid.UUID, err error) {
	if _, err := facts.Settle(tx); err != nil {
		return Reach{}, nil, fmt.Errorf("settle the facts: %w", err)
	}
	if a.Definition.Trigger.Kind == OnDate {
		today, err := a.dueUntil(tx, tx.Now)
		if err != nil {
			return Reach{}, nil, err
		}
		r.Basis, r.AtOnce = "next_30_days", len(today)
		ids, err = a.dueUntil(tx, tx.Now.AddDate(0, 0, reachDays))
		if err != nil {
			return Reach{}, nil, err
		}
	} else {
		r.Basis = "last_30_days"
		ids, err = a.recentlyTriggered(tx)
		if err != nil {
			return Reach{}, nil, err
		}
	}
	r.Count = len(ids)
	r.Reachable, err = countReachable(tx, ids)
	return r, ids, err
}

// countReachable counts those of some customers who agree to marketing, whoever asks.
func countReachable(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) (count int64, err error) {
	marketing := segment.Rule{Field: "consent", Key: "marketing", Op: segment.Equal, Value: []byte("true")}
	err = tx.AsSystem(func() error {
		agrees, err := marketing.Compile(tx, "")
		if err != nil {
			return err
		}
		count, err = postgres.Count(agrees.Customers(tx).Where("c.id = ANY (?)", ids))
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("count those who agree to marketing: %w", err)
	}
	return count, nil
}

func (a *Automation) dueUntil(tx *postgres.Tx, until time.Time) (ids []uuid.UUID, err error) {
	due, err := a.occasions(tx, tx.Now, until)
	if err != nil {
		return nil, err
	}
	for _, o := range due {
		ids = append(ids, o.CustomerID)
	}
	slices.SortFunc(ids, func(a, b uuid.UUID) int { return slices.Compare(a[:], b[:]) })
	return slices.Compact(ids), nil
}

func (a *Automation) recentlyTriggered(tx *postgres.Tx) (ids []uuid.UUID, err error) {
	customers, err := a.eligible(tx)
	if err != nil {
		return nil, err
	}
	t := a.Definition.Trigger
	events := tx.Table("events e").Select("customer_id").
		Where("type = ? AND created_at > ?", t.eventType(), tx.Now.AddDate(0, 0, -reachDays)).
		Where(countsSQL, t.countsArgs()...)
	if t.onSegment() {
		events = events.Where("entity_id = ?", t.SegmentID)
	}
	return postgres.Values[uuid.UUID](customers.Select("c.id").Where("c.id IN (?)", events))
}
