package postgres

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"strconv"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/keyring"
)

// Tx is one transaction, confined to what its actor may see. Queries need no organisation filter,
// and inserts no organisation: the policies and column defaults supply both.
type Tx struct {
	*gorm.DB
	Actor actor.Actor
	// Now is when the transaction began, by the organisation's clock. A sandbox's runs ahead.
	Now time.Time
	// RealNow is the same moment in the real world. It times what guards access or shares out work: sessions, tokens,
	// codes, rate limits and leases.
	RealNow time.Time
	Keys    *keyring.Keyring

	db         *DB       // of an Unscoped handle
	pipeline   *pipeline // of a transaction
	outside    *outside  // of DB.Tx
	elevated   bool
	savepoints int
	wake       []string
	memo       map[any]any
}

// Tx runs work in a transaction as the context's actor. Work is repeated after a deadlock or a long wait for a lock,
// so it must change nothing outside the transaction; and it must not open a second one, which could exhaust the pool.
func (db *DB) Tx(ctx context.Context, work func(*Tx) error) error {
	kept := new(outside)
	for {
		err := db.persist(ctx, func(p *pipeline, limits Limits) error {
			return db.transact(ctx, p, "BEGIN", limits, func(tx *Tx) error {
				tx.outside = kept
				return work(tx)
			})
		})
		if !errors.Is(err, errOutside) {
			return err
		}
		if err := kept.pending(ctx); err != nil {
			return err
		}
	}
}

// Snapshot is Tx for work that only reads, and must see one moment across all its queries. It runs only once.
func (db *DB) Snapshot(ctx context.Context, work func(*Tx) error) error {
	limits := limitsOf(ctx)
	limits.Lock = limits.Wait
	return db.borrow(ctx, func(p *pipeline) error {
		return db.transact(ctx, p, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", limits, work)
	})
}

// Get is Tx for work that has a result.
func Get[T any](ctx context.Context, db *DB, work func(*Tx) (T, error)) (T, error) {
	var result T
	err := db.Tx(ctx, func(tx *Tx) (err error) {
		result, err = work(tx)
		return err
	})
	return result, err
}

// Unscoped returns a handle with no transaction and no actor, which costs one round trip per
// statement. Policies hide every row from it: it is for calling SECURITY DEFINER functions.
func (db *DB) Unscoped(ctx context.Context) *Tx {
	now := db.Clock.Now()
	return &Tx{DB: db.orm.WithContext(ctx), Now: now, RealNow: now, Keys: db.Keys, db: db}
}

func (db *DB) transact(ctx context.Context, p *pipeline, begin string, limits Limits, work func(*Tx) error) error {
	committed := false
	defer func() {
		if !committed {
			rollback(ctx, p.conn)
		}
	}()

	now := db.Clock.Now()
	tx := &Tx{Actor: actor.From(ctx), Now: now, RealNow: now, Keys: db.Keys, pipeline: p}
	ctx = context.WithValue(ctx, keysKey{}, db.Keys)
	tx.DB = db.orm.Session(&gorm.Session{Context: ctx, NowFunc: func() time.Time { return tx.Now }})
	tx.Statement.ConnPool = p
	p.hold(begin)
	holdSettings(p, tx.Actor, limits)
	if tx.InSandbox() {
		if err := tx.readSandboxClock(db.Clock); err != nil {
			return err
		}
	}
	refusal := work(tx)
	if kept, ok := errors.AsType[keptChanges](refusal); ok {
		refusal = kept.error
	} else if refusal != nil {
		return refusal
	}
	if err := commit(ctx, p); err != nil {
		return err
	}
	committed = true
	for _, topic := range tx.wake {
		select {
		case db.Wakeups(topic) <- struct{}{}:
		default:
		}
	}
	return refusal
}

type keptChanges struct{ error }

// CommitAnyway marks a refusal whose transaction must commit, such as the one that counts a wrong code.
func CommitAnyway(refusal error) error { return keptChanges{refusal} }

// holdSettings tells the policies who acts, and the server how long for, until the transaction ends.
func holdSettings(p *pipeline, who actor.Actor, limits Limits) {
	outlets, _ := Array[uuid.UUID](who.OutletIDs).Value()
	p.hold(`SELECT set_config('kith.org', $1, true), set_config('kith.role', $2, true),
		set_config('kith.actor', $3, true), set_config('kith.outlets', $4, true),
		set_config('lock_timeout', $5, true), set_config('statement_timeout', $6, true),
		set_config('idle_in_transaction_session_timeout', $7, true)`,
		who.OrgID.String(), string(who.Role), who.ID.String(), outlets,
		milliseconds(limits.Lock), milliseconds(limits.Statement), milliseconds(limits.Idle))
	// Kith's own transactions can be long, and must not hold back other organisations' events.
	if who.Kind == actor.KindSystem {
		p.hold("SELECT mark_transaction()")
	}
}

func commit(ctx context.Context, p *pipeline) error {
	// A caller who hangs up now must not leave the outcome unknown.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 30*time.Second)
	defer cancel()
	tag, err := p.exec(ctx, "COMMIT")
	if err != nil {
		return translate(err)
	}
	if tag.String() == "ROLLBACK" {
		return translate(errors.New("a failed statement was ignored, so the transaction rolled back"))
	}
	return nil
}

func rollback(ctx context.Context, conn *sql.Conn) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if _, err := conn.ExecContext(ctx, "ROLLBACK"); err != nil {
		_ = conn.Raw(func(any) error { return driver.ErrBadConn }) // takes it out of the pool
	}
}

// Context returns the context that the transaction runs in.
func (tx *Tx) Context() context.Context { return tx.Statement.Context }

// AsSystem runs work with the rights of Kith itself, in the same organisation. The caller has
// checked that the actor may ask for it; audit entries still name the actor.
func (tx *Tx) AsSystem(work func() error) error {
	if tx.elevated || tx.Actor.Role == actor.System {
		return work()
	}
	const setRole = "SELECT set_config('kith.role', $1, true)"
	tx.pipeline.hold(setRole, string(actor.System))
	tx.elevated = true
	err := work()
	tx.elevated = false
	// The role goes back after a failure too, because the caller may handle it and go on.
	resetErr := tx.Later(setRole, string(tx.Actor.Role))
	if err != nil {
		return err
	}
	return resetErr
}

// Attribute makes audit entries name whoever asked for the work that the system is now doing. The
// transaction's rights stay as they are.
func (tx *Tx) Attribute(to actor.Actor) { tx.Actor.Kind, tx.Actor.ID = to.Kind, to.ID }

// Try runs work in a savepoint, so that the transaction survives its failure.
func (tx *Tx) Try(work func() error) error {
	tx.savepoints++
	p, savepoint := tx.pipeline, "SAVEPOINT attempt_"+strconv.Itoa(tx.savepoints)
	if err := tx.Direct(savepoint); err != nil {
		return err
	}
	err := work()
	if err != nil {
		clear(tx.memo)
		p.held, p.failed = nil, nil
		p.failed = tx.Direct("ROLLBACK TO " + savepoint)
	}
	return err
}

// Wake signals this process's reader of DB.Wakeups once the transaction has committed.
func (tx *Tx) Wake(topic string) { tx.wake = append(tx.wake, topic) }
