package automation

import (
	"cmp"
	"context"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	// SweepInterval is how often dates are looked at.
	SweepInterval = 5 * time.Minute
	// catchUp is the longest outage that a sweep makes up for.
	catchUp = 7 * day
	day     = 24 * time.Hour
	// zoneSlack covers the difference between any two zones, and a whole local day.
	zoneSlack  = 3 * day
	entryBatch = 100
)

// A dated occasion is one whose moment depends on the customer's clock.
type dated struct {
	Occasion occasion `gorm:"embedded"`
	Timezone string
	Day      date.Date // of a birthday's trigger
}

// due returns when the trigger goes off, on the customer's clock.
func (t Trigger) due(d dated, zone *time.Location) time.Time {
	if t.Date == VisitEnd {
		return d.Occasion.AnchorAt.Add(time.Duration(t.Days*24+t.Hours) * time.Hour)
	}
	if d.Day == "" {
		d.Day = date.Of(d.Occasion.AnchorAt.In(zone)).AddDays(t.Days)
	}
	year, month, dayOfMonth := d.Day.Start(time.UTC).Date()
	return time.Date(year, month, dayOfMonth, t.Hours, 0, 0, 0, zone)
}

// near narrows a query for customers to those whose trigger goes off about between two moments, and
// returns the SQL of their occasion's name.
func (t Trigger) near(customers *gorm.DB, from, to time.Time) (*gorm.DB, string) {
	const who = "c.id AS customer_id, c.timezone, "
	from, to = from.Add(-zoneSlack), to.Add(zoneSlack)
	if t.Date == Birthday {
		var keys, days, years postgres.Array[string]
		for d := date.Of(from); d <= date.Of(to); d = d.AddDays(1) {
			birthday := d.AddDays(-t.Days)
			keys, days, years = append(keys, string(birthday[5:7]+birthday[8:])), append(days, string(d)), append(years, string(birthday[:4]))
			if birthday[5:] == "02-28" && birthday.AddDays(1)[5:] == "03-01" { // stands in for the 29th
				keys, days, years = append(keys, "0229"), append(days, string(d)), append(years, string(birthday[:4]))
			}
		}
		return customers.Select(who+"b.year AS occasion, b.day").Joins(`JOIN unnest(?::int[], ?::date[], ?::text[]) b (key, day, year)
			ON b.key = (date_part('month', c.birth_date) * 100 + date_part('day', c.birth_date))::int`, keys, days, years), "b.year"
	}
	from, to = from.AddDate(0, 0, -t.Days), to.AddDate(0, 0, -t.Days)
	if t.Date == VisitEnd {
		return customers.Select(who+"b.id::text AS occasion, b.id AS subject_id, coalesce(b.ends_at, b.starts_at + interval '1 hour') AS anchor_at").
			Joins("JOIN bookings b ON b.customer_id = c.id AND b.status NOT IN ('cancelled', 'no_show') AND b.starts_at BETWEEN ? AND ?", from, to.Add(-zoneSlack)), "b.id::text"
	}
	column := map[Anchor]string{LastVisit: "f.last_visit_at", FirstVisit: "f.first_visit_at", SignUp: "c.created_at"}[t.Date]
	if t.Date == LastVisit {
		customers = customers.Where("f.next_visit_at IS NULL")
	}
	return customers.Select(who+column+"::text AS occasion, "+column+" AS anchor_at").Where(column+" BETWEEN ? AND ?", from, to), column + "::text"
}

// occasions returns the unused ones that fall due from the customer's own start of the day of from, until to.
func (a *Automation) occasions(tx *postgres.Tx, from, to time.Time) ([]occasion, error) {
	o, orgErr := org.Current(tx)
	customers, err := a.eligible(tx)
	if err := fault.First(orgErr, err, facts.Scanning(tx)); err != nil {
		return nil, err
	}
	t := a.Definition.Trigger
	customers, name := t.near(customers, from, to)
	found, err := postgres.All[dated](customers.Where("NOT EXISTS (SELECT FROM journeys j WHERE j.customer_id = c.id AND j.automation_id = ? AND j.occasion = "+name+")", a.ID))
	var due []occasion
	for _, d := range found {
		zone := date.Zone(cmp.Or(d.Timezone, o.Timezone))
		if at := t.due(d, zone); !at.After(to) && date.Of(at.In(zone)) >= date.Of(from.In(zone)) {
			due = append(due, d.Occasion)
		}
	}
	return due, err
}

// EnterByDate lets in everyone whose date has come since the last time. An occasion lets a customer in
// once, so it can run twice; and it begins where it last ended, so it can run late. It runs as the system.
func (s Service) EnterByDate(ctx context.Context) (entered int, err error) {
	automations, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]Automation, error) {
		return postgres.All[Automation](tx.Where("active AND definition #>> '{trigger,kind}' = ?", OnDate))
	})
	if err != nil || len(automations) == 0 {
		return 0, err
	}
	err = facts.SettleAll(ctx, s.DB)
	for i := 0; i < len(automations) && err == nil; i++ {
		var n int
		n, err = s.sweep(ctx, &automations[i])
		entered += n
	}
	return entered, err
}

func (s Service) sweep(ctx context.Context, a *Automation) (entered int, err error) {
	now := s.DB.Clock.Now()
	from := slices.MaxFunc([]time.Time{*a.SweptAt, now.Add(-catchUp)}, time.Time.Compare)
	due, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]occasion, error) { return a.occasions(tx, from, now) })
	if fault.Has(err, fault.Invalid) {
		return 0, nil // its audience names a field that has been removed; the preview says so
	} else if err != nil {
		return 0, err
	}
	unchanged := func(tx *postgres.Tx) *gorm.DB {
		return tx.Locked().Model(&Automation{}).Where("id = ? AND active AND activated_at = ?", a.ID, a.ActivatedAt)
	}
	for batch := range slices.Chunk(due, entryBatch) {
		n, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (n int, err error) {
			current, err := postgres.One[Automation](unchanged(tx), rows.Missing)
			for i := 0; i < len(batch) && err == nil; i++ {
				var admitted bool
				if admitted, err = current.enter(tx, batch[i]); admitted {
					n++
				}
			}
			return n, err
		})
		if fault.Has(err, fault.NotFound) {
			return entered, nil // switched off meanwhile, or given another trigger
		} else if err != nil {
			return entered, err
		}
		entered += n
	}
	return entered, s.DB.Tx(ctx, func(tx *postgres.Tx) error { return unchanged(tx).UpdateColumn("swept_at", now).Error })
}
