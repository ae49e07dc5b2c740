package postgres

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/clock"
)

// clockLock names the advisory lock that every transaction of a sandbox shares, and that moving its clock takes alone.
const clockLock = "hashtextextended(current_org() || ' clock', 0)"

// InSandbox reports whether the transaction acts in an organisation with a clock of its own.
func (tx *Tx) InSandbox() bool { return clock.IsSandbox(tx.Actor.OrgID) }

// readSandboxClock sets Now. No process remembers a sandbox's time, so all agree on it as soon as it has moved.
func (tx *Tx) readSandboxClock(realTime *clock.Clock) error {
	tx.pipeline.hold("SELECT pg_advisory_xact_lock_shared(" + clockLock + ")")
	var ahead int64
	err := tx.pipeline.fetch(tx.Context(), "SELECT ahead_microseconds FROM sandbox_clocks", nil, []any{&ahead})
	if err != nil && !errors.Is(err, ErrNoRow) { // a sandbox that is being made has no row yet
		return fmt.Errorf("read the sandbox's clock: %w", err)
	}
	tx.RealNow = realTime.Now() // the lock may have made it wait
	tx.Now = tx.RealNow.Add(time.Duration(ahead) * time.Microsecond)
	return nil
}

// HoldClock reports whether this is the sandbox's only transaction, and if so keeps others from beginning until it
// ends. A clock that moves only then is never seen to jump, and misses no work that was about to be committed.
func (tx *Tx) HoldClock() (bool, error) {
	return Value[bool](tx.Raw("SELECT pg_try_advisory_xact_lock(" + clockLock + ")"))
}

// Now returns the time of the context's organisation, for a caller that has no transaction. Only a sandbox has to
// ask the database.
func (db *DB) Now(ctx context.Context) (time.Time, error) {
	if !clock.IsSandbox(actor.From(ctx).OrgID) {
		return db.Clock.Now(), nil
	}
	return Get(ctx, db, func(tx *Tx) (time.Time, error) { return tx.Now, nil })
}
