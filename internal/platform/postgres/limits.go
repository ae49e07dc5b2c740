package postgres

import (
	"context"
	"fmt"
	"strconv"
	"time"
)

// Limits bound how long a transaction waits and runs. Migrations have connections of their own, and no limits.
type Limits struct {
	// Wait is for a connection and for locks, together.
	Wait time.Duration
	// Lock is how long the first attempt waits for a lock, while it keeps others from its connection.
	Lock time.Duration
	// Statement is for one statement, and Idle for the pause between two.
	Statement, Idle time.Duration
}

// backgroundLimits hold for all but requests. They let the longest refresh or export finish, and still free the
// locks of a process that has frozen.
var backgroundLimits = Limits{Wait: time.Minute, Lock: lockTurn, Statement: 6 * time.Hour, Idle: 5 * time.Minute}

// lockTurn is how long each further attempt waits for a lock. PostgreSQL looks for a deadlock after one second.
const lockTurn = 2 * time.Second

// sessionLimits are for the statements that run outside a transaction.
var sessionLimits = fmt.Sprintf("SET lock_timeout = %s; SET statement_timeout = %s",
	milliseconds(backgroundLimits.Wait), milliseconds(backgroundLimits.Statement))

// RequestLimits returns the limits of a request that waits so long, and whose statements may take so long.
func RequestLimits(wait, statement time.Duration) Limits {
	return Limits{Wait: wait, Lock: 200 * time.Millisecond, Statement: statement, Idle: time.Minute}
}

type limitsKey struct{}

// Impose returns a context whose transactions keep to the limits.
func (l Limits) Impose(ctx context.Context) context.Context {
	return context.WithValue(ctx, limitsKey{}, l)
}

func limitsOf(ctx context.Context) Limits {
	if limits, ok := ctx.Value(limitsKey{}).(Limits); ok {
		return limits
	}
	return backgroundLimits
}

// milliseconds never gives 0, which would turn a timeout off.
func milliseconds(d time.Duration) string { return strconv.FormatInt(max(1, d.Milliseconds()), 10) }

const deadlockAttempts = 4

// persist gives attempt a connection, and again after a deadlock or a lock that was not to be had.
//
// Who waits for a lock occupies a connection, so a handful who wait for one row could stop everybody. The first
// attempt therefore gives up early, and the others take turns on the few connections that are kept for waiting.
func (db *DB) persist(ctx context.Context, attempt func(*pipeline, Limits) error) error {
	limits, share := limitsOf(ctx), shareOf(ctx)
	deadline, deadlocks := time.Now().Add(limits.Wait), 0
	for {
		err := db.borrowFrom(ctx, share, deadline, func(p *pipeline) error {
			limits.Lock = min(limits.Lock, time.Until(deadline))
			return attempt(p, limits)
		})
		switch {
		case time.Until(deadline) <= 0:
			return err
		case hasState(err, stateLockTimeout):
			share, limits.Lock = db.waitingRoom, lockTurn
		case hasState(err, stateDeadlock) && deadlocks+1 < deadlockAttempts:
			deadlocks++
		default:
			return err
		}
	}
}
