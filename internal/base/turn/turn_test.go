package turn_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/turn"
)

// call is a caller, named after its organisation, who keeps its units for a second.
type call struct {
	org   byte
	units int
}

// play lets the callers arrive in order, and returns the second in which each was admitted, or -1.
func play(t *testing.T, q *turn.Queue, patience time.Duration, calls ...call) []int {
	t.Helper()
	seconds := make([]int, len(calls))
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		for i, c := range calls {
			go func() {
				giveBack, err := q.Take(actor.AsSystem(t.Context(), uuid.UUID{c.org}), c.units, patience)
				if err != nil {
					assert.ErrorIs(t, err, turn.ErrBusy)
					seconds[i] = -1
					return
				}
				seconds[i] = int(time.Since(start).Seconds())
				time.Sleep(time.Second)
				giveBack()
			}()
			synctest.Wait()
		}
		time.Sleep(time.Hour)
	})
	return seconds
}

func TestWhoseTurnItIs(t *testing.T) {
	a, b := call{'a', 1}, call{'b', 1}
	assert.Equal(t, []int{0, 1, 3, 5, 2, 4}, play(t, &turn.Queue{Size: 1}, time.Minute, a, a, a, a, b, b),
		"organisations alternate")
	assert.Equal(t, []int{0, 0, 1, 0}, play(t, &turn.Queue{Size: 3, Spare: 1}, time.Minute, a, a, a, b),
		"one organisation leaves the spare unit")
	assert.Equal(t, []int{0, 1, 2}, play(t, &turn.Queue{Size: 2}, time.Minute, a, call{'b', 9}, call{'c', 1}),
		"a large caller is not passed, and never needs more than there is")
	assert.Equal(t, []int{0, 1, -1, 2}, play(t, &turn.Queue{Size: 1, MaxWaiting: 1}, time.Minute, a, a, a, b),
		"a full lane refuses only its own")
	assert.Equal(t, []int{0, 1, -1}, play(t, &turn.Queue{Size: 1}, 1500*time.Millisecond, a, a, a),
		"patience runs out")
}

func TestACallerWhoHangsUpLeavesNothingBehind(t *testing.T) {
	q := &turn.Queue{Size: 1}
	giveBack, err := q.Take(t.Context(), 1, 0)
	require.NoError(t, err)
	gone, hangUp := context.WithCancel(t.Context())
	hangUp()
	_, err = q.Take(gone, 1, time.Minute)
	require.ErrorIs(t, err, context.Canceled)
	giveBack()
	_, err = q.Take(t.Context(), 1, 0)
	require.NoError(t, err)
}
