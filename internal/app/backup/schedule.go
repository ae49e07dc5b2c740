package backup

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

// Service looks after the backups and the journal of an installation that is running.
type Service struct {
	Installation
	Config   Config
	DB       *postgres.DB
	Erasures *erasure.Service
	// Destination is nil unless scheduled backups are on.
	Destination Store
	// Safeguards is where "kith up" keeps the backups that it makes ahead of an upgrade or a restore. Elsewhere it is
	// nil.
	Safeguards Store
}

func (s *Service) exec(ctx context.Context, statement string, args ...any) error {
	return s.DB.Tx(actor.AsPlatform(ctx), func(tx *postgres.Tx) error { return tx.Exec(statement, args...).Error })
}

// MakeDue makes a scheduled backup unless the present interval has one, and returns its name.
func (s *Service) MakeDue(ctx context.Context) (string, error) {
	if s.Destination == nil {
		return "", nil
	}
	now := s.DB.Clock.Now()
	made, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (bool, error) {
		const since = "SELECT EXISTS (SELECT FROM backups WHERE scheduled AND status = 'stored' AND taken_at >= ?)"
		return postgres.Value[bool](tx.Raw(since, now.Truncate(s.Config.Every)))
	})
	if err != nil || made {
		return "", err
	}
	// The row comes before the snapshot, so that the receipt of an erasure in between counts this backup.
	b := newStored(now, s.Config.KeepDays, "")
	if err := s.record(ctx, b, "running"); err != nil {
		return "", err
	}
	progress.Begin(ctx)
	if err := s.store(ctx, s.Destination, b); err != nil {
		// Only the text is kept: a refusal in the chain would stop the retries.
		return "", errors.Join(errors.New("make the backup: "+err.Error()),
			s.record(context.WithoutCancel(ctx), b, "failed"))
	}
	return b.Name, s.record(ctx, b, "stored")
}

// record stores a backup's status. The outcome of a scheduled one takes the place of the attempts before it.
func (s *Service) record(ctx context.Context, b Stored, status string) error {
	err := s.exec(ctx, `
		WITH earlier AS (DELETE FROM backups WHERE ? AND status <> 'stored' AND taken_at < ?)
		INSERT INTO backups (name, scheduled, status, taken_at, expires_on) VALUES (?, ?, ?, ?, ?)
		ON CONFLICT (name) DO UPDATE SET status = excluded.status`,
		b.Before == "" && status != "running", b.TakenAt, b.Name, b.Before == "", status, b.TakenAt, b.ExpiresOn)
	if err != nil {
		return fmt.Errorf("record the backup: %w", err)
	}
	return nil
}

func (s *Service) stores() (stores []Store) {
	for _, store := range []Store{s.Destination, s.Safeguards} {
		if store != nil {
			stores = append(stores, store)
		}
	}
	return stores
}

// Expire deletes the backups whose day has come, and returns how many. No backup may be under way.
func (s *Service) Expire(ctx context.Context) (deleted int, err error) {
	for _, store := range s.stores() {
		all, err := list(ctx, store)
		if err != nil {
			return deleted, err
		}
		for _, b := range expired(all, date.Of(s.DB.Clock.Now())) {
			if err := store.Remove(ctx, b.Name); err != nil {
				return deleted, fmt.Errorf("delete %s: %w", b.Name, err)
			}
			deleted++
		}
	}
	return deleted, s.TakeStock(ctx)
}

// TakeStock makes the table of backups agree with the files that are there.
func (s *Service) TakeStock(ctx context.Context) error {
	names := postgres.Array[string]{}
	for _, store := range s.stores() {
		all, err := List(ctx, store)
		if err != nil {
			return err
		}
		for _, b := range all {
			if err := s.record(ctx, b, "stored"); err != nil {
				return err
			}
			names = append(names, b.Name)
		}
	}
	return s.exec(ctx, "DELETE FROM backups WHERE name <> ALL (?::text[]) AND (status <> 'failed' OR ?)",
		names, s.Destination == nil)
}

// State is how scheduled backups stand.
type State string

// The states.
const (
	Off     State = "off"
	Pending State = "pending" // the first has yet to be made
	Current State = "current"
	Late    State = "late"
	Failing State = "failing"
)

// patience is how long after its time a backup counts as late.
const patience = 2 * time.Hour

// Health is what an admin may know of the installation's scheduled backups.
type Health struct {
	State    State      `json:"state" enum:"off,pending,current,late,failing"`
	Kept     int64      `json:"kept" doc:"How many there are"`
	NewestAt *time.Time `json:"newest_at"`
	OldestAt *time.Time `json:"oldest_at"`
	NextAt   *time.Time `json:"next_at" doc:"When the next is due"`
}

// Health reports on the scheduled backups, to an admin or to the platform.
func (s *Service) Health(tx *postgres.Tx) (Health, error) {
	type summary struct {
		Kept               int64
		NewestAt, OldestAt *time.Time
		Failed             bool
	}
	found, err := postgres.One[summary](tx.Raw(`
		SELECT count(stored_at) AS kept, max(stored_at) AS newest_at, min(stored_at) AS oldest_at,
			coalesce(bool_or(status = 'failed'), false) AS failed
		FROM backups, LATERAL (SELECT CASE status WHEN 'stored' THEN taken_at END AS stored_at) s
		WHERE scheduled`), postgres.ErrNoRow)
	if err != nil {
		return Health{}, fmt.Errorf("sum up the backups: %w", err)
	}
	h := Health{State: Current, Kept: found.Kept, NewestAt: found.NewestAt, OldestAt: found.OldestAt}
	if h.NewestAt != nil {
		h.NextAt = new(h.NewestAt.Truncate(s.Config.Every).Add(s.Config.Every))
	}
	switch {
	case found.Failed:
		h.State = Failing
	case h.Kept == 0 && s.Destination == nil:
		h.State = Off
	case h.Kept == 0:
		h.State = Pending
	case tx.RealNow.After(h.NextAt.Add(patience)):
		h.State = Late
	}
	return h, nil
}

// Status is what an organisation's admin is told of backups and restores.
type Status struct {
	Health
	Restores       []Restored    `json:"restores" doc:"The last ten, the newest first"`
	SkippedNumbers []invoice.Gap `json:"skipped_numbers" doc:"Of invoices and credit notes that restores may have lost"`
}

// Status reports to an admin.
func (s *Service) Status(tx *postgres.Tx) (status Status, err error) {
	status.Health, err = s.Health(tx)
	if err != nil {
		return status, err
	}
	status.Restores, err = postgres.All[Restored](tx.
		Where("restored_at > (SELECT min(created_at) FROM organisations)").Order("restored_at DESC").Limit(10))
	if err != nil {
		return status, fmt.Errorf("list the restores: %w", err)
	}
	status.SkippedNumbers, err = invoice.Gaps(tx)
	if err != nil {
		return status, fmt.Errorf("list the skipped numbers: %w", err)
	}
	return status, nil
}
