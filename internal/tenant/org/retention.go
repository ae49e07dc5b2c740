package org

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

// Retention says how long an organisation keeps what it no longer needs. Its ID is the organisation's.
type Retention struct {
	ID            uuid.UUID `json:"-"`
	DormantMonths int       `json:"dormant_months" doc:"Customers are erased after so long without dealings; 0 for never"`
	WarningDays   int       `json:"warning_days" doc:"How long before that they are warned"`
	HealthMonths  int       `json:"health_months" doc:"Health data is deleted after so long without a visit or a change"`
	CreatedAt     time.Time `json:"-"`
	UpdatedAt     time.Time `json:"-"`
}

// TableName implements GORM's Tabler.
func (Retention) TableName() string { return "retention_settings" }

var retentions = audit.Rows[Retention]{
	Entity: "retention_settings", Missing: errors.New("the retention settings were never changed"),
	IDs: func(r *Retention) (uuid.UUID, uuid.UUID) { return r.ID, uuid.Nil },
}

// defaultRetention erases nobody. The SQL function sweep_work has its months too.
func defaultRetention(tx *postgres.Tx) *Retention {
	return &Retention{ID: tx.Actor.OrgID, WarningDays: 30, HealthMonths: 12}
}

// CurrentRetention returns the settings of the transaction's organisation, whoever acts.
func CurrentRetention(tx *postgres.Tx) (r *Retention, err error) {
	err = tx.AsSystem(func() error {
		r, err = retentions.Get(tx, tx.Actor.OrgID)
		return err
	})
	if errors.Is(err, retentions.Missing) {
		return defaultRetention(tx), nil
	}
	return r, err
}

// RetentionChanges is a partial update of a Retention.
type RetentionChanges struct {
	DormantMonths patch.Field[int] `json:"dormant_months,omitempty" doc:"6 to 240, or 0"`
	WarningDays   patch.Field[int] `json:"warning_days,omitempty" doc:"14 to 90"`
	HealthMonths  patch.Field[int] `json:"health_months,omitempty" doc:"1 to 240"`
}

// Apply checks the changes and makes them, without storing anything.
func (c RetentionChanges) Apply(r *Retention) error {
	const longest = 240
	monthsOrNever := func(months int) (int, error) {
		if months == 0 {
			return 0, nil
		}
		return money.Between("dormant_months", 6, longest)(months)
	}
	return fault.First(
		patch.Parse(c.DormantMonths, &r.DormantMonths, monthsOrNever),
		patch.Parse(c.WarningDays, &r.WarningDays, money.Between("warning_days", 14, 90)),
		patch.Parse(c.HealthMonths, &r.HealthMonths, money.Between("health_months", 1, longest)),
	)
}

// UpdateRetention stores the changes. Package retention calls it, and sees to what follows from them.
func UpdateRetention(tx *postgres.Tx, c RetentionChanges) (*Retention, error) {
	if err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(defaultRetention(tx)).Error; err != nil {
		return nil, fmt.Errorf("store the default settings: %w", err)
	}
	return retentions.Modify(tx, tx.Actor.OrgID, "updated", c.Apply)
}
