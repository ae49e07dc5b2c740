package loyalty

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	defaultCheckInPoints = 10
	maxMetadata          = 16 << 10
)

// Settings are what the day's first check-in of each type earns.
type Settings struct {
	ID          uuid.UUID `json:"-"`
	DailyPoints int64     `json:"daily_points"`
	VenuePoints int64     `json:"venue_points"`
	EventPoints int64     `json:"event_points"`
}

// TableName implements GORM's Tabler.
func (Settings) TableName() string { return "loyalty_settings" }

var settings = audit.Rows[Settings]{
	Entity: "loyalty_settings", Missing: errNone,
	IDs: func(s *Settings) (uuid.UUID, uuid.UUID) { return s.ID, uuid.Nil },
}

var errNone = errors.New("there is no such row")

// CurrentSettings returns the organisation's settings.
func CurrentSettings(tx *postgres.Tx) (*Settings, error) {
	s, err := settings.Get(tx, tx.Actor.OrgID)
	if errors.Is(err, errNone) {
		const points = defaultCheckInPoints
		return &Settings{ID: tx.Actor.OrgID, DailyPoints: points, VenuePoints: points, EventPoints: points}, nil
	}
	return s, err
}

// SettingsChanges is a partial update of the Settings.
type SettingsChanges struct {
	DailyPoints patch.Field[int64] `json:"daily_points,omitempty"`
	VenuePoints patch.Field[int64] `json:"venue_points,omitempty"`
	EventPoints patch.Field[int64] `json:"event_points,omitempty"`
}

// UpdateSettings changes the organisation's settings.
func UpdateSettings(tx *postgres.Tx, c SettingsChanges) (*Settings, error) {
	s, err := CurrentSettings(tx)
	if err != nil {
		return nil, fmt.Errorf("read the settings: %w", err)
	}
	if err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(s).Error; err != nil {
		return nil, fmt.Errorf("store the defaults: %w", err)
	}
	return settings.Modify(tx, s.ID, "updated", func(s *Settings) error {
		return fault.First(
			patch.Parse(c.DailyPoints, &s.DailyPoints, money.Between[int64]("daily_points", 0, maxAmount)),
			patch.Parse(c.VenuePoints, &s.VenuePoints, money.Between[int64]("venue_points", 0, maxAmount)),
			patch.Parse(c.EventPoints, &s.EventPoints, money.Between[int64]("event_points", 0, maxAmount)),
		)
	})
}

// Metadata is whatever a caller wants to have kept with a record.
type Metadata map[string]json.RawMessage

// Check refuses metadata that is too large.
func (m Metadata) Check() error {
	if encoded, err := json.Marshal(m); err != nil || len(encoded) > maxMetadata {
		return fault.Field("metadata", "metadata must be at most %d bytes", maxMetadata)
	}
	return nil
}

func (m Metadata) seal(tx *postgres.Tx, customerID uuid.UUID) ([]byte, error) {
	if err := m.Check(); err != nil || len(m) == 0 {
		return nil, err
	}
	return vault.Seal(tx, customerID, m)
}

// CheckInType says where a customer has shown up.
type CheckInType string

// The types.
const (
	Daily CheckInType = "daily"
	Venue CheckInType = "venue"
	Event CheckInType = "event"
)

// CheckIn is one such time.
type CheckIn struct {
	ID         uuid.UUID   `json:"-"`
	CustomerID uuid.UUID   `json:"-"`
	Type       CheckInType `json:"type" enum:"daily,venue,event"`
	Day        date.Date   `json:"day" doc:"On the customer's clock"`
	Metadata   []byte      `json:"-"`
	CreatedAt  time.Time   `json:"created_at"`
}

var checkIns = audit.Rows[CheckIn]{
	Entity: "check_in",
	IDs:    func(c *CheckIn) (uuid.UUID, uuid.UUID) { return c.ID, c.CustomerID },
}

// Streak counts consecutive days with a check-in.
type Streak struct {
	Current int `json:"current"`
	Longest int `json:"longest"`
}

// Outcome is a check-in and what came of it.
type Outcome struct {
	*CheckIn
	Streak  Streak
	Rewards []Earned
}

// RecordCheckIn checks a customer in. Only the first of each type on a day earns points, and a second daily one
// returns the first. The customer's lock puts check-ins that arrive together in order.
func RecordCheckIn(tx *postgres.Tx, customerID uuid.UUID, typ CheckInType, metadata Metadata) (Outcome, error) {
	typ, err := text.OneOf("type", Daily, Venue, Event)(cmp.Or(typ, Daily))
	if err != nil {
		return Outcome{}, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return Outcome{}, fmt.Errorf("read the organisation: %w", err)
	}
	s, err := CurrentSettings(tx)
	if err != nil {
		return Outcome{}, fmt.Errorf("read the settings: %w", err)
	}
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return Outcome{}, fmt.Errorf("lock the customer: %w", err)
	}
	if err := metadata.Check(); err != nil {
		return Outcome{}, err
	}
	zone := date.Zone(cmp.Or(c.Timezone, o.Timezone))
	today := date.Of(tx.Now.In(zone))
	// The time counts as well as the day, or a change of time zone would begin a new one.
	sameDay := tx.Where("customer_id = ? AND type = ? AND (day = ? OR created_at >= ?)",
		c.ID, typ, today, today.Start(zone))
	earlier, err := postgres.One[CheckIn](sameDay, errNone)
	if err != nil && !errors.Is(err, errNone) {
		return Outcome{}, fmt.Errorf("look for an earlier check-in: %w", err)
	}
	outcome := Outcome{CheckIn: earlier, Rewards: []Earned{}}
	if earlier == nil || typ != Daily {
		var reward Reward
		if earlier == nil {
			reward.Points = s.pointsFor(typ)
		}
		outcome.CheckIn = &CheckIn{ID: postgres.NewID(), CustomerID: c.ID, Type: typ, Day: today}
		outcome.Rewards, err = outcome.store(tx, metadata, reward)
		if err != nil {
			return Outcome{}, fmt.Errorf("store the check-in: %w", err)
		}
	}
	streak, err := streakOf(tx, c.ID, outcome.Day)
	if err != nil {
		return Outcome{}, fmt.Errorf("count the streak: %w", err)
	}
	outcome.Streak = *streak
	return outcome, nil
}

func (s *Settings) pointsFor(typ CheckInType) int64 {
	switch typ {
	case Venue:
		return s.VenuePoints
	case Event:
		return s.EventPoints
	default:
		return s.DailyPoints
	}
}

func streakOf(tx *postgres.Tx, customerID uuid.UUID, today date.Date) (*Streak, error) {
	// Subtracting its row number from each day gives the same date for all days of an unbroken run.
	return postgres.One[Streak](tx.Raw(`
		WITH days AS (
			SELECT day, day - (row_number() OVER (ORDER BY day))::int AS run
			FROM check_ins WHERE customer_id = ? GROUP BY day),
		runs AS (SELECT count(*) AS length, max(day) AS last FROM days GROUP BY run)
		SELECT coalesce(max(length) FILTER (WHERE last >= ?), 0) AS current, max(length) AS longest FROM runs`,
		customerID, today), postgres.ErrNoRow)
}

var reasons = map[CheckInType]string{Daily: "Daily check-in", Venue: "Venue check-in", Event: "Event check-in"}

func (c *CheckIn) store(tx *postgres.Tx, metadata Metadata, reward Reward) (earned []Earned, err error) {
	if c.Metadata, err = metadata.seal(tx, c.CustomerID); err != nil {
		return nil, err
	}
	if err := checkIns.Create(tx, c); err != nil {
		return nil, err
	}
	if earned, err = reward.Give(tx, c.CustomerID, reasons[c.Type]); err != nil {
		return nil, err
	}
	_, completed, err := review(tx, c.CustomerID)
	if err != nil {
		return nil, err
	}
	return append(earned, completed...), nil
}
