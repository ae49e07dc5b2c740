package automation

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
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
	Day      date.Date // on which the trigger of a birthday or a pass fires
}

// due returns when the trigger fires, in the customer's time zone.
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

// near narrows a query for customers to those whose trigger fires between two moments, give or take zoneSlack. It
// also returns the SQL for the name of their occasion.
func (t Trigger) near(customers *gorm.DB, from, to time.Time) (*gorm.DB, string) {
	const who = "c.id AS customer_id, c.timezone, "
	from, to = from.Add(-zoneSlack), to.Add(zoneSlack)
	if t.Date == Birthday {
		keys, days, years := t.birthdays(date.Of(from), date.Of(to))
		return customers.Select(who+"b.year AS occasion, b.day").Joins(`
			JOIN unnest(?::int[], ?::date[], ?::text[]) b (key, day, year)
			ON b.key = (date_part('month', c.birth_date) * 100 + date_part('day', c.birth_date))::int`,
			keys, days, years), "b.year"
	}
	from, to = from.AddDate(0, 0, -t.Days), to.AddDate(0, 0, -t.Days)
	var column string
	switch t.Date {
	case VisitEnd:
		const visit = `b.id::text AS occasion, b.id AS subject_id,
			coalesce(b.ends_at, b.starts_at + interval '1 hour') AS anchor_at`
		return customers.Select(who+visit).Joins(`
			JOIN bookings b ON b.customer_id = c.id AND counts_as_visit(b.status)
			AND b.starts_at BETWEEN ? AND ?`, from, to.Add(-zoneSlack)), "b.id::text"
	case PassExpiry:
		// A pass that has been extended runs out anew.
		const name = "p.id::text || ' ' || p.expires_on::text"
		return customers.Select(who+name+" AS occasion, p.id AS subject_id, p.expires_on + ?::int AS day", t.Days).
			Joins(`
			JOIN passes p ON p.customer_id = c.id AND p.status = 'active' AND p.credits_left > 0
			AND p.expires_on BETWEEN ? AND ?`, date.Of(from), date.Of(to)), name
	case LastVisit:
		column = "f.last_visit_at"
		customers = customers.Where("f.next_visit_at IS NULL")
	case FirstVisit:
		column = "f.first_visit_at"
	case SignUp:
		column = "c.created_at"
	}
	name := column + "::text"
	customers = customers.Select(who + name + " AS occasion, " + column + " AS anchor_at")
	return customers.Where(column+" BETWEEN ? AND ?", from, to), name
}

// birthdays lists the birthdays for which the trigger fires from first to last: each one's month and day as MMDD, the
// day on which it fires, and the birthday's year. In a year with no 29 February, the 28th stands in for it.
func (t Trigger) birthdays(first, last date.Date) (keys, days, years postgres.Array[string]) {
	for d := first; d <= last; d = d.AddDays(1) {
		birthday := d.AddDays(-t.Days)
		add := func(key string) {
			keys = append(keys, key)
			days = append(days, string(d))
			years = append(years, string(birthday[:4]))
		}
		add(string(birthday[5:7] + birthday[8:]))
		if birthday[5:] == "02-28" && birthday.AddDays(1)[5:] == "03-01" {
			add("0229")
		}
	}
	return keys, days, years
}

// occasions returns the unused occasions that fall due between from and to. The whole day of from counts, in each
// customer's time zone.
func (a *Automation) occasions(tx *postgres.Tx, from, to time.Time) ([]occasion, error) {
	customers, err := a.eligible(tx)
	if err != nil {
		return nil, err
	}
	return a.occasionsAmong(tx, customers, from, to)
}

func (a *Automation) occasionsAmong(tx *postgres.Tx, customers *gorm.DB, from, to time.Time) ([]occasion, error) {
	due, err := a.dueAmong(tx, customers, from, to)
	if err != nil {
		return nil, err
	}
	return a.Definition.Trigger.withoutImported(tx, due)
}

// dueAmong also returns the occasions that belong to the time before an import.
func (a *Automation) dueAmong(tx *postgres.Tx, customers *gorm.DB, from, to time.Time) ([]occasion, error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	if err := facts.Scanning(tx); err != nil {
		return nil, fmt.Errorf("prepare the scan: %w", err)
	}
	t := a.Definition.Trigger
	customers, name := t.near(customers, from, to)
	found, err := postgres.All[dated](customers.Where(`NOT EXISTS (
		SELECT FROM journeys j WHERE j.customer_id = c.id AND j.automation_id = ? AND j.occasion = `+name+`)`, a.ID))
	if err != nil {
		return nil, fmt.Errorf("find the occasions: %w", err)
	}
	var due []occasion
	for _, d := range found {
		zone := date.Zone(cmp.Or(d.Timezone, o.Timezone))
		if at := t.due(d, zone); !at.After(to) && date.Of(at.In(zone)) >= date.Of(from.In(zone)) {
			d.Occasion.at = at.In(zone)
			due = append(due, d.Occasion)
		}
	}
	return due, nil
}

// withoutImported drops the occasions that belong to the time before Kith. An import is no sign-up, and what was due
// before it was the old system's business.
func (t Trigger) withoutImported(tx *postgres.Tx, due []occasion) ([]occasion, error) {
	subject := func(o occasion) uuid.UUID { return *cmp.Or(o.SubjectID, &o.CustomerID) }
	var ids postgres.Array[uuid.UUID]
	for _, o := range due {
		ids = append(ids, subject(o))
	}
	if len(ids) == 0 {
		return nil, nil
	}
	rows, err := postgres.All[struct {
		RowID     uuid.UUID
		CreatedAt time.Time
	}](tx.Raw("SELECT row_id, created_at FROM imported_rows WHERE row_id = ANY (?) AND created", ids))
	if err != nil {
		return nil, fmt.Errorf("find what was imported: %w", err)
	}
	importedAt := map[uuid.UUID]time.Time{}
	for _, row := range rows {
		importedAt[row.RowID] = row.CreatedAt
	}
	return slices.DeleteFunc(due, func(o occasion) bool {
		at, imported := importedAt[subject(o)]
		return imported && (o.at.Before(at) || t.Date == SignUp && o.AnchorAt.Equal(at) ||
			t.Date == VisitEnd && o.AnchorAt.Before(at))
	}), nil
}

func activeOnDates(tx *postgres.Tx) ([]Automation, error) {
	return postgres.All[Automation](tx.Where("active AND definition #>> '{trigger,kind}' = ?", OnDate))
}

// EnterByDate lets in everyone whose date has come since the last time. An occasion lets a customer in
// once, so it can run twice; and it begins where it last ended, so it can run late. It runs as the system.
func (s Service) EnterByDate(ctx context.Context) (entered int, err error) {
	automations, err := postgres.Get(ctx, s.DB, activeOnDates)
	if err != nil {
		return 0, fmt.Errorf("list the automations: %w", err)
	}
	if len(automations) == 0 {
		return 0, nil
	}
	if err := facts.SettleAll(ctx, s.DB); err != nil {
		return 0, fmt.Errorf("settle the facts: %w", err)
	}
	for i := range automations {
		n, err := s.sweep(ctx, &automations[i])
		entered += n
		if err != nil {
			return entered, fmt.Errorf("sweep automation %s: %w", automations[i].ID, err)
		}
	}
	return entered, nil
}

func (s Service) sweep(ctx context.Context, a *Automation) (entered int, err error) {
	now, err := s.DB.Now(ctx)
	if err != nil {
		return 0, err
	}
	from := slices.MaxFunc([]time.Time{*a.SweptAt, now.Add(-catchUp)}, time.Time.Compare)
	due, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]occasion, error) {
		return a.toLetIn(tx, from, now)
	})
	// An audience that names a field that has been removed has nobody in it. The preview says so.
	if err != nil && !fault.Has(err, fault.Invalid) {
		return 0, err
	}
	for batch := range slices.Chunk(due, entryBatch) {
		n, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (int, error) { return a.enterAll(tx, batch) })
		if fault.Has(err, fault.NotFound) {
			return entered, nil // switched off meanwhile, or given another trigger
		}
		if err != nil {
			return entered, err
		}
		entered += n
	}
	return entered, s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		if err := a.unchanged(tx).UpdateColumn("swept_at", now).Error; err != nil {
			return err
		}
		return a.finishLate(tx)
	})
}

// unchanged is the query that locks the automation, unless it has been switched off or given another trigger.
func (a *Automation) unchanged(tx *postgres.Tx) *gorm.DB {
	return tx.Locked().Model(&Automation{}).Where("id = ? AND active AND activated_at = ?", a.ID, a.ActivatedAt)
}

// enterAll starts the journeys for a batch of occasions, and returns how many it started.
func (a *Automation) enterAll(tx *postgres.Tx, batch []occasion) (int, error) {
	current, err := postgres.One[Automation](a.unchanged(tx), rows.Missing)
	if err != nil {
		return 0, fmt.Errorf("lock the automation: %w", err)
	}
	entered := 0
	for _, o := range batch {
		admitted, err := current.enter(tx, o)
		if err != nil {
			return 0, err
		}
		if admitted {
			entered++
		}
	}
	return entered, nil
}
