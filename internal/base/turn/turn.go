// Package turn shares out what is scarce, such as connections, cores and memory, among organisations.
package turn

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
)

// ErrBusy means that the caller's turn did not come in time.
var ErrBusy = &fault.Error{
	Kind: fault.Unavailable, Message: "Too much is going on at once; try again shortly", RetryAfter: 2 * time.Second,
}

// A Queue lends units of something. Organisations take turns, and within one the callers go in order of arrival.
// So a thousand callers of one organisation delay another's no more than one does.
type Queue struct {
	// Size is how many units there are.
	Size int
	// Spare is how many of them no single organisation gets, so that its slow work cannot stop the others.
	Spare int
	// MaxWaiting, unless it is 0, is how many callers of one organisation may wait.
	MaxWaiting int

	mu    sync.Mutex
	lent  int
	lanes map[uuid.UUID]*lane
	next  []*lane // those with callers waiting
}

// A lane is one organisation's part of a queue.
type lane struct {
	org     uuid.UUID
	lent    int
	waiting []*caller
}

type caller struct {
	units    int
	admitted chan struct{}
}

// Take waits for units in the name of the context's organisation, and returns the function that gives them back.
// It gives up with ErrBusy when its patience runs out.
func (q *Queue) Take(ctx context.Context, units int, patience time.Duration) (giveBack func(), err error) {
	c := &caller{units: min(units, q.Size-q.Spare), admitted: make(chan struct{})}
	l, err := q.join(actor.From(ctx).OrgID, c)
	if err != nil {
		return nil, err
	}
	leave := func() { q.leave(l, c) }
	select {
	case <-c.admitted:
		return leave, nil
	default:
	}
	select {
	case <-c.admitted:
		return leave, nil
	case <-time.After(patience):
		leave()
		return nil, ErrBusy
	case <-ctx.Done():
		leave()
		return nil, ctx.Err()
	}
}

func (q *Queue) join(org uuid.UUID, c *caller) (*lane, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.lanes == nil {
		q.lanes = map[uuid.UUID]*lane{}
	}
	l := q.lanes[org]
	if l == nil {
		l = &lane{org: org}
		q.lanes[org] = l
	}
	if q.MaxWaiting > 0 && len(l.waiting) >= q.MaxWaiting {
		return nil, ErrBusy
	}
	if len(l.waiting) == 0 {
		q.next = append(q.next, l)
	}
	l.waiting = append(l.waiting, c)
	q.admit()
	return l, nil
}

// leave takes a caller out of the queue, whether or not it was admitted.
func (q *Queue) leave(l *lane, c *caller) {
	q.mu.Lock()
	defer q.mu.Unlock()
	select {
	case <-c.admitted:
		q.lent -= c.units
		l.lent -= c.units
	default:
		l.waiting = slices.DeleteFunc(l.waiting, func(other *caller) bool { return other == c })
		q.next = slices.DeleteFunc(q.next, func(other *lane) bool { return len(other.waiting) == 0 })
	}
	if l.lent == 0 && len(l.waiting) == 0 {
		delete(q.lanes, l.org)
	}
	q.admit()
}

// admit lets callers in until the one whose turn it is does not fit. Smaller ones do not pass it, or it could
// wait for ever.
func (q *Queue) admit() {
	withinShare := func(l *lane) bool { return l.lent+l.waiting[0].units <= q.Size-q.Spare }
	for {
		i := slices.IndexFunc(q.next, withinShare)
		if i < 0 || q.lent+q.next[i].waiting[0].units > q.Size {
			return
		}
		l := q.next[i]
		c := l.waiting[0]
		l.waiting, q.next = l.waiting[1:], slices.Delete(q.next, i, i+1)
		if len(l.waiting) > 0 {
			q.next = append(q.next, l)
		}
		q.lent += c.units
		l.lent += c.units
		close(c.admitted)
	}
}
