package booking

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const maxHours = 14 * 24

// Settings are one organisation's rules for bookings. Their ID is the organisation's.
type Settings struct {
	ID                  uuid.UUID `json:"-"`
	Messages            bool      `json:"messages" doc:"Customers are told when a booking is made, changed or cancelled"`
	ReminderHours       int       `json:"reminder_hours" doc:"How long before its start a booking is reminded of. 0 for never"`
	WaitingList         bool      `json:"waiting_list" doc:"Customers can wait for a place in a full class"`
	WaitingCutoffHours  int       `json:"waiting_cutoff_hours" doc:"How long before its start a class's waiting list closes"`
	LateCancellationFee int64     `json:"late_cancellation_fee" doc:"For a booking on a membership, in minor units"`
	NoShowFee           int64     `json:"no_show_fee" doc:"For a booking on a membership, in minor units"`
	WaiverRequired      bool      `json:"waiver_required" doc:"Only those who have accepted the current waiver can be booked"`
	CreatedAt           time.Time `json:"-"`
	UpdatedAt           time.Time `json:"-"`
}

// TableName implements GORM's Tabler.
func (Settings) TableName() string { return "booking_settings" }

var settingsRows = audit.Rows[Settings]{
	Entity: "booking_settings", Missing: errors.New("the booking settings were never changed"),
	IDs: func(s *Settings) (uuid.UUID, uuid.UUID) { return s.ID, uuid.Nil },
}

// defaultSettings are a new organisation's. Those that were there before these settings have a row with all of it off.
func defaultSettings(tx *postgres.Tx) *Settings {
	return &Settings{ID: tx.Actor.OrgID, Messages: true, ReminderHours: 24, WaitingList: true, WaitingCutoffHours: 2}
}

type settingsKey struct{}

// CurrentSettings returns the settings of the transaction's organisation, whoever acts.
func CurrentSettings(tx *postgres.Tx) (*Settings, error) {
	return postgres.Memo(tx, settingsKey{}, func() (s *Settings, err error) {
		err = tx.AsSystem(func() error {
			s, err = settingsRows.Get(tx, tx.Actor.OrgID)
			return err
		})
		if errors.Is(err, settingsRows.Missing) {
			return defaultSettings(tx), nil
		}
		if err != nil {
			return nil, fmt.Errorf("read the booking settings: %w", err)
		}
		return s, nil
	})
}

// SettingsChanges is a partial update of the Settings.
type SettingsChanges struct {
	Messages            patch.Field[bool]  `json:"messages,omitempty"`
	ReminderHours       patch.Field[int]   `json:"reminder_hours,omitempty"`
	WaitingList         patch.Field[bool]  `json:"waiting_list,omitempty"`
	WaitingCutoffHours  patch.Field[int]   `json:"waiting_cutoff_hours,omitempty"`
	LateCancellationFee patch.Field[int64] `json:"late_cancellation_fee,omitempty"`
	NoShowFee           patch.Field[int64] `json:"no_show_fee,omitempty"`
	WaiverRequired      patch.Field[bool]  `json:"waiver_required,omitempty"`
}

func (c SettingsChanges) apply(s *Settings) error {
	c.Messages.Apply(&s.Messages)
	c.WaitingList.Apply(&s.WaitingList)
	c.WaiverRequired.Apply(&s.WaiverRequired)
	return fault.First(
		patch.Parse(c.ReminderHours, &s.ReminderHours, money.Between("reminder_hours", 0, maxHours)),
		patch.Parse(c.WaitingCutoffHours, &s.WaitingCutoffHours, money.Between("waiting_cutoff_hours", 0, maxHours)),
		patch.Parse(c.LateCancellationFee, &s.LateCancellationFee,
			money.AmountBetween("late_cancellation_fee", 0, money.Max)),
		patch.Parse(c.NoShowFee, &s.NoShowFee, money.AmountBetween("no_show_fee", 0, money.Max)),
	)
}

// Configure changes the settings. The reminders and the cut-offs of what is booked already follow. Those who are on a
// waiting list stay there if waiting lists are switched off.
func Configure(tx *postgres.Tx, changes SettingsChanges) error {
	if err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(defaultSettings(tx)).Error; err != nil {
		return fmt.Errorf("store the defaults: %w", err)
	}
	var before Settings
	s, err := settingsRows.Modify(tx, tx.Actor.OrgID, "updated", func(s *Settings) error {
		before = *s
		return changes.apply(s)
	})
	if err != nil {
		return err
	}
	tx.Remember(settingsKey{}, s)
	return tx.AsSystem(func() error {
		if s.ReminderHours != before.ReminderHours {
			if err := replanAllReminders(tx, s.ReminderHours); err != nil {
				return fmt.Errorf("plan the reminders: %w", err)
			}
		}
		if s.WaitingCutoffHours == before.WaitingCutoffHours {
			return nil
		}
		return moveAllCutoffs(tx)
	})
}

func hours(n int) time.Duration { return time.Duration(n) * time.Hour }
