package clock

import (
	"sync/atomic"
	"time"
)

// A Latch remembers for a while that something happened. It keeps the system's time. The zero value is off.
type Latch struct{ until atomic.Pointer[time.Time] }

// Set turns the latch on for a time.
func (l *Latch) Set(d time.Duration) { l.until.Store(new(time.Now().Add(d))) }

// On reports whether that time is still running.
func (l *Latch) On() bool {
	until := l.until.Load()
	return until != nil && time.Now().Before(*until)
}
