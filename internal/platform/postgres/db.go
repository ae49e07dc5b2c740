// Package postgres runs transactions under row-level security and keeps values out of SQL errors.
//
// There is one everyday way for each job, on GORM, with ? for every argument:
//
//	read        All and One for rows, Values and Value for one column, Count
//	write rows  audit.Rows, or GORM's Create, Updates and Delete for rows that have no audit entry
//	raw SQL     tx.Raw inside one of the readers, and tx.Exec for a statement
//
// GORM expands a slice into a list, so wrap one that is a single value in Array or Bytes. What hot.go
// and bulk.go offer is only for hot paths that a benchmark measures.
package postgres

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	driver "gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/base/keyring"
)

// appRole owns nothing and cannot bypass row-level security. Every connection of a DB assumes it.
const appRole = "kith_app"

// markServing shows a restore that the database is in use, and waits for one that is under way.
var markServing = fmt.Sprintf("SELECT pg_advisory_lock_shared(%d)", servingLock)

// DB is a pool of connections.
type DB struct {
	Clock *clock.Clock     // the real time; an organisation's is Tx.Now
	Keys  *keyring.Keyring // nil until Unlock
	// AwaitTimeout is how long Await waits.
	AwaitTimeout time.Duration

	pool        *sql.DB
	turns       Share // all of the pool's connections
	waitingRoom Share // those on which transactions may wait long for a lock
	diskFull    clock.Latch
	orm         *gorm.DB
	topics      sync.Map // topic → chan struct{}
}

// Open connects, and checks that the schema is current and that policies apply.
func Open(ctx context.Context, url string, connections int, clk *clock.Clock) (*DB, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	if err := checkSchema(ctx, config); err != nil {
		return nil, err
	}
	pool := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		registerCodecs(conn.TypeMap())
		// Every search reads all of its index's pending entries, so those are kept few.
		_, err := conn.Exec(ctx, "SET ROLE "+appRole+"; SET TIME ZONE 'UTC'; SET gin_pending_list_limit = '256kB'; "+
			sessionLimits+"; "+markServing)
		if errors.Is(translate(err), errNotAllowed) {
			return notMember(config.User)
		}
		return err
	}))
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	pool.SetConnMaxIdleTime(5 * time.Minute)

	db := &DB{Clock: clk, pool: pool, turns: NewShare(connections), waitingRoom: NewShare(max(1, connections/4))}
	db.orm, err = gorm.Open(dialector{&driver.Dialector{Config: &driver.Config{Conn: pool}}}, &gorm.Config{
		Logger: logger.Discard, SkipDefaultTransaction: true, TranslateError: true, NowFunc: clk.Now,
	})
	if err != nil {
		_ = pool.Close()
		return nil, fmt.Errorf("connect to KITH_DATABASE_URL: %w", err)
	}
	if err := db.checkPolicies(ctx); err != nil {
		_ = pool.Close()
		return nil, err
	}
	return db, nil
}

func parseURL(url string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, errors.New("KITH_DATABASE_URL must look like postgres://user:password@host:5432/kith")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 10 * time.Second
	}
	return config, nil
}

func (db *DB) checkPolicies(ctx context.Context) error {
	var active bool
	if err := db.pool.QueryRowContext(ctx, "SELECT row_security_active('customers')").Scan(&active); err != nil {
		return fmt.Errorf("check row-level security: %w", err)
	}
	if !active {
		return errors.New("the role " + appRole + " bypasses row-level security: " +
			"make it NOSUPERUSER NOBYPASSRLS, and not the tables' owner")
	}
	return nil
}

// Unlock loads the keyring, storing a new root key if this is the installation's first start.
func (db *DB) Unlock(ctx context.Context, master keyring.Master) error {
	candidate := keyring.NewKey()
	var wrapped []byte
	row := db.pool.QueryRowContext(ctx, "SELECT root_key($1)", master.Wrap(rootKeyPurpose, candidate[:]))
	if err := row.Scan(&wrapped); err != nil {
		return fmt.Errorf("load the root key: %w", err)
	}
	keys, err := KeyringOf(master, wrapped)
	if err != nil {
		return err
	}
	db.Keys = keys
	return nil
}

const rootKeyPurpose = "root key"

// KeyringOf returns the keyring of the installation that has stored a root key.
func KeyringOf(master keyring.Master, wrapped []byte) (*keyring.Keyring, error) {
	root, err := master.Unwrap(rootKeyPurpose, wrapped)
	if err != nil {
		return nil, errors.New("KITH_MASTER_KEY is not the key that this database is encrypted under: " +
			"set that one, or list it in KITH_OTHER_MASTER_KEYS")
	}
	return keyring.New(master, keyring.Key(root)), nil
}

// Ping reports whether the context's share has a connection to give, and the database answers on it.
func (db *DB) Ping(ctx context.Context) error {
	return db.borrow(ctx, func(p *pipeline) error { return translate(p.conn.PingContext(ctx)) })
}

// DiskFull reports whether the database has refused a write for lack of space within the last minute.
func (db *DB) DiskFull() bool { return db.diskFull.On() }

// Close closes the pool.
func (db *DB) Close() error { return db.pool.Close() }

// Wakeups returns the channel that Tx.Wake writes to. It is local to the process, and has one reader.
func (db *DB) Wakeups(topic string) chan struct{} {
	channel, _ := db.topics.LoadOrStore(topic, make(chan struct{}, 1))
	return channel.(chan struct{})
}

// NewID returns an ID that sorts after those made before it, which keeps indexes compact.
func NewID() uuid.UUID { return uuid.Must(uuid.NewV7()) }

// TimeOf returns when NewID made an ID. For any other it returns the zero time.
func TimeOf(id uuid.UUID) time.Time {
	if id.Version() != 7 {
		return time.Time{}
	}
	return time.Unix(id.Time().UnixTime()).UTC()
}

// FirstIDAt returns an ID that sorts before all that NewID makes from a moment on.
func FirstIDAt(moment time.Time) (id uuid.UUID) {
	binary.BigEndian.PutUint64(id[:], uint64(moment.UnixMilli())<<16)
	return id
}
