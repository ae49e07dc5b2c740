// Package date holds calendar days, which have no time and no zone.
package date

import (
	"database/sql/driver"
	"fmt"
	"sync"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Date is a day written as YYYY-MM-DD, so days compare as strings do. The empty date is NULL in SQL.
type Date string

// Parse reads a day as YYYY-MM-DD. The empty string is the empty date.
func Parse(field, text string) (Date, error) {
	if text == "" {
		return "", nil
	}
	day, err := time.Parse(time.DateOnly, text)
	if err != nil || day.Year() == 0 {
		return "", fault.Field(field, "%s must be a real date in the form YYYY-MM-DD", field)
	}
	return Of(day), nil
}

// Of returns the day on which t falls in its own zone.
func Of(t time.Time) Date { return Date(t.Format(time.DateOnly)) }

// Start returns the first moment of the day in a zone.
func (d Date) Start(zone *time.Location) time.Time {
	start, _ := time.ParseInLocation(time.DateOnly, string(d), zone)
	return start
}

// Value implements driver.Valuer.
func (d Date) Value() (driver.Value, error) {
	if d == "" {
		return nil, nil //nolint:nilnil // nil is SQL's NULL
	}
	return string(d), nil
}

// Scan implements sql.Scanner.
func (d *Date) Scan(value any) error {
	switch value := value.(type) {
	case nil:
		*d = ""
	case time.Time:
		*d = Of(value)
	default:
		return fmt.Errorf("cannot read %T as a date", value)
	}
	return nil
}

var zones sync.Map // name → *time.Location; loading one parses a file

// Zone returns the zone with a name that text.Timezone accepted, and UTC for any other.
func Zone(name string) *time.Location {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location)
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return time.UTC
	}
	zones.Store(name, zone)
	return zone
}
