package customfield

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Version is the whole set of fields as one edit left it.
type Version struct {
	ID        uuid.UUID    `json:"-"`
	Version   string       `json:"version"`
	Active    bool         `json:"active"`
	Fields    []Definition `json:"fields" gorm:"serializer:json"`
	CreatedBy *uuid.UUID   `json:"created_by" doc:"The staff member or API key"`
	CreatedAt time.Time    `json:"created_at"`

	// Profile is the last active Publication's, and Published says that this version is that Publication.
	Profile   json.RawMessage `json:"-" gorm:"serializer:json"`
	Published bool            `json:"-"`
}

// TableName implements GORM's Tabler.
func (Version) TableName() string { return "custom_field_versions" }

// Definition is a field within a Version.
type Definition struct {
	ID uuid.UUID `json:"id"`
	Field
}

// recordVersion stores the current set as the active version. It is named after the highest so far:
// v1.0.1 follows v1.0.0, which stands for the set with no fields. The other two numbers are left to
// those who publish versions of their own.
func recordVersion(tx *postgres.Tx) error {
	type number struct{ Major, Minor, Patch int }
	last, err := postgres.One[number](tx.Raw(`
		SELECT part[1]::int AS major, part[2]::int AS minor, part[3]::int AS patch
		FROM (SELECT version FROM custom_field_versions UNION ALL SELECT 'v1.0.0') known,
			regexp_match(version, '^v(\d{1,9})\.(\d{1,9})\.(\d{1,9})') part
		WHERE part IS NOT NULL ORDER BY 1 DESC, 2 DESC, 3 DESC LIMIT 1`), postgres.ErrNoRow)
	if err != nil {
		return fmt.Errorf("find the highest version: %w", err)
	}
	v := &Version{Version: fmt.Sprintf("v%d.%d.%d", last.Major, last.Minor, last.Patch+1), Active: true}
	v.Profile, err = postgres.Value[[]byte](tx.Raw("SELECT (SELECT profile FROM custom_field_versions WHERE active)"))
	if err != nil {
		return fmt.Errorf("read the active profile schema: %w", err)
	}
	return v.store(tx)
}

// store adds the version. An active one takes over from the last, and records the current set.
func (v *Version) store(tx *postgres.Tx) error {
	v.ID, v.Fields, v.CreatedBy = postgres.NewID(), []Definition{}, postgres.NullID(tx.Actor.ID)
	if v.Active {
		set, err := Current(tx)
		if err != nil {
			return err
		}
		for _, f := range set {
			v.Fields = append(v.Fields, Definition{f.ID, f})
		}
		if err := tx.Exec("UPDATE custom_field_versions SET active = false WHERE active").Error; err != nil {
			return err
		}
	}
	return tx.Create(v).Error
}
