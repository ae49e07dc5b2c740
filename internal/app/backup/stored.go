package backup

import (
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Stored is a backup that Kith looks after. Its name says all of this, so that it still expires after a restore has
// lost its row.
type Stored struct {
	Name    string
	TakenAt time.Time
	// ExpiresOn is the day, in UTC, on which it is deleted.
	ExpiresOn date.Date
	// Before is what it was made ahead of, such as "restore". It is empty for a scheduled one.
	Before string
}

const (
	namePrefix = "kith-"
	timeInName = "2006-01-02T150405Z"
)

var namePattern = regexp.MustCompile(
	`^kith-([0-9T-]{17}Z)-until-(\d{4}-\d\d-\d\d)(?:-before-([a-z0-9-]+))?\.backup(\.\d+\` + partial + `)?$`)

func newStored(now time.Time, keepDays int, before string) Stored {
	now = now.UTC().Truncate(time.Second)
	s := Stored{TakenAt: now, ExpiresOn: date.Of(now).AddDays(keepDays), Before: before}
	s.Name = namePrefix + now.Format(timeInName) + "-until-" + string(s.ExpiresOn)
	if before != "" {
		s.Name += "-before-" + before
	}
	s.Name += ".backup"
	return s
}

func (s Stored) isPartial() bool { return strings.HasSuffix(s.Name, partial) }

// list returns the files of a store that Kith has named, the oldest first.
func list(ctx context.Context, store Store) ([]Stored, error) {
	names, err := store.List(ctx, namePrefix)
	if err != nil {
		return nil, fmt.Errorf("list the backups: %w", err)
	}
	slices.Sort(names)
	var all []Stored
	for _, name := range names {
		parts := namePattern.FindStringSubmatch(name)
		if parts == nil {
			continue
		}
		takenAt, badTime := time.Parse(timeInName, parts[1])
		_, badDay := time.Parse(time.DateOnly, parts[2])
		if badTime == nil && badDay == nil {
			all = append(all, Stored{Name: name, TakenAt: takenAt, ExpiresOn: date.Date(parts[2]), Before: parts[3]})
		}
	}
	return all, nil
}

// List returns the backups in a store, the oldest first.
func List(ctx context.Context, store Store) ([]Stored, error) {
	all, err := list(ctx, store)
	return slices.DeleteFunc(all, Stored.isPartial), err
}

// expired returns those of a store's files that are to go. The newest scheduled backup stays until there is a newer.
func expired(all []Stored, today date.Date) (gone []Stored) {
	var newest Stored
	for _, s := range all {
		if s.Before == "" && !s.isPartial() {
			newest = s
		}
	}
	for _, s := range all {
		if s.isPartial() || s.ExpiresOn <= today && s != newest {
			gone = append(gone, s)
		}
	}
	return gone
}

func (in Installation) store(ctx context.Context, store Store, s Stored) error {
	if err := store.Prepare(ctx); err != nil {
		return fmt.Errorf("prepare the place for backups: %w", err)
	}
	_, err := store.Write(ctx, s.Name, binary, func(w io.Writer) error {
		_, err := in.Write(ctx, w)
		return err
	})
	return err
}

// Safeguard makes a backup ahead of a step that cannot be undone. It expires like a scheduled one.
func (in Installation) Safeguard(
	ctx context.Context, store Store, now time.Time, keepDays int, before string,
) (Stored, error) {
	s := newStored(now, keepDays, before)
	return s, in.store(ctx, store, s)
}

// BeforeUpgrade is Safeguard ahead of migrations. It replaces the backup from an earlier attempt on the same schema, so
// that an upgrade which keeps failing does not fill the disk.
func (in Installation) BeforeUpgrade(ctx context.Context, store Store, now time.Time, keepDays int) (Stored, error) {
	dump, err := postgres.BeginDump(ctx, in.DatabaseURL)
	if err != nil {
		return Stored{}, err
	}
	dump.Close(ctx)
	if err := in.Blobs.Prepare(ctx); err != nil {
		return Stored{}, err
	}
	earlier, err := list(ctx, store)
	if err != nil {
		return Stored{}, err
	}
	made, err := in.Safeguard(ctx, store, now, keepDays, fmt.Sprint("upgrade-from-schema-", len(dump.Migrations)))
	if err != nil {
		return Stored{}, err
	}
	for _, s := range earlier {
		if s.Before == made.Before && s.Name != made.Name && now.Sub(s.TakenAt) < 24*time.Hour {
			if err := store.Remove(ctx, s.Name); err != nil {
				return made, fmt.Errorf("delete %s: %w", s.Name, err)
			}
		}
	}
	return made, nil
}
