// Package clock is where the product reads the time.
package clock

import (
	"sync/atomic"
	"time"
)

// Clock tells the time. The zero value follows the system's; tests move it with Advance.
type Clock struct{ offset atomic.Int64 }

// Now returns the time in UTC, at the precision that PostgreSQL stores.
func (c *Clock) Now() time.Time {
	return time.Now().Add(time.Duration(c.offset.Load())).UTC().Truncate(time.Microsecond)
}

// Advance moves the clock by d.
func (c *Clock) Advance(d time.Duration) { c.offset.Add(int64(d)) }
