package worker

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
)

// stuckAfter is how long an activity waits for a turn while none of its organisation's ends.
const stuckAfter = time.Second

// turns keeps one organisation from holding all of a queue's slots. Temporal's fairness decides whose activity gets
// the next free slot, but frees none that a slow activity holds.
type turns struct {
	most int // activities of one organisation at once

	mu    sync.Mutex
	lines map[uuid.UUID]*line
}

// A line is one organisation's activities, both those at work and those that wait for a turn.
type line struct {
	places chan struct{}
	ended  atomic.Int64
	length int
}

func newTurns(most int) *turns { return &turns{most: most, lines: map[uuid.UUID]*line{}} }

// take waits for as long as the organisation's line moves. If it reports false the activity must give its slot back.
func (t *turns) take(ctx context.Context, orgID uuid.UUID) (release func(), ok bool) {
	l := t.join(orgID)
	release = func() {
		l.ended.Add(1)
		<-l.places
		t.leave(orgID, l)
	}
	// One send keeps the activity's place in the line, which a select in a loop would lose.
	waiting, giveUp := context.WithCancel(ctx)
	defer giveUp()
	go l.watch(waiting, giveUp)
	select {
	case l.places <- struct{}{}:
		return release, true
	case <-waiting.Done():
		t.leave(orgID, l)
		return nil, false
	}
}

// watch calls stuck when the line stands still.
func (l *line) watch(ctx context.Context, stuck func()) {
	for {
		before := l.ended.Load()
		select {
		case <-ctx.Done():
			return
		case <-time.After(stuckAfter):
		}
		if l.ended.Load() == before {
			stuck()
			return
		}
	}
}

func (t *turns) join(orgID uuid.UUID) *line {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lines[orgID] == nil {
		t.lines[orgID] = &line{places: make(chan struct{}, t.most)}
	}
	t.lines[orgID].length++
	return t.lines[orgID]
}

func (t *turns) leave(orgID uuid.UUID, l *line) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l.length--; l.length == 0 {
		delete(t.lines, orgID)
	}
}
