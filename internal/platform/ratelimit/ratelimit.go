// Package ratelimit counts attempts in PostgreSQL, so that a limit holds across processes.
package ratelimit

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("rate_limits", "counts under keyed hashes, deleted after their window"),
}}

// Rate allows Count attempts in a Window that starts with the first of them.
type Rate struct {
	Count  int
	Window time.Duration
}

// UnmarshalText reads a rate such as 10/15m.
func (r *Rate) UnmarshalText(text []byte) error {
	count, window, _ := strings.Cut(string(text), "/")
	r.Count, _ = strconv.Atoi(count)
	r.Window, _ = time.ParseDuration(window)
	if r.Count < 1 || r.Window <= 0 {
		return errors.New("must be a count and a window, such as 10/15m")
	}
	return nil
}

// Of returns the counter of one action by one subject, such as an address or an ID.
func (r Rate) Of(action, subject string) Counter {
	return Counter{rate: r, action: action, subject: subject}
}

// Counter counts one subject's attempts. With DB.Unscoped an attempt counts whatever happens next;
// inside a transaction it counts only if that commits.
type Counter struct {
	rate            Rate
	action, subject string
}

// Take counts an attempt, and refuses it if it is over the limit.
func (c Counter) Take(tx *postgres.Tx) error { return c.use(tx, 1, c.rate.Count) }

// Check refuses if the limit has been reached, without counting.
func (c Counter) Check(tx *postgres.Tx) error { return c.use(tx, 0, c.rate.Count-1) }

// Reset forgets the attempts so far.
func (c Counter) Reset(tx *postgres.Tx) error {
	// With the time 'infinity', use_rate takes any window as over. It starts a new one, which ends now.
	return tx.Exec("SELECT use_rate(?, 1, 'infinity', ?)", postgres.Bytes(c.key(tx)), tx.RealNow).Error
}

func (c Counter) key(tx *postgres.Tx) []byte { return tx.Keys.Hash("rate", c.action, c.subject)[:16] }

func (c Counter) use(tx *postgres.Tx, cost, allowed int) error {
	var window struct {
		Used     int
		ResetsAt time.Time
	}
	args := []any{c.key(tx), cost, tx.RealNow, tx.RealNow.Add(c.rate.Window)}
	//nolint:forbidigo // hot path: every rate-limited request
	err := tx.Fetch(tx.Context(), "SELECT * FROM use_rate($1, $2, $3, $4)", args, &window.Used, &window.ResetsAt)
	if errors.Is(err, postgres.ErrNoRow) {
		return nil // no window is open
	}
	if err != nil || window.Used <= allowed {
		return err
	}
	wait := window.ResetsAt.Sub(tx.RealNow)
	seconds := math.Ceil(wait.Seconds())
	refusal := fault.New(fault.RateLimited, "Too many %s. Try again in %.0f seconds.", c.action, seconds)
	refusal.RetryAfter = wait
	return refusal
}

// Purge deletes the windows that are over. It runs as the platform.
func Purge(tx *postgres.Tx) (int64, error) {
	result := tx.Exec("DELETE FROM rate_limits WHERE resets_at <= ?", tx.RealNow)
	return result.RowsAffected, result.Error
}
