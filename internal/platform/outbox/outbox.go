// Package outbox starts and signals workflows from inside a transaction. It writes a row, which
// worker.Relay hands to Temporal once the transaction has committed: at least once, and in order
// per workflow. Workflow IDs are derived from row IDs, so a repeated start does nothing.
package outbox

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{datamap.Impersonal("outbox", "IDs only, deleted on delivery")}}

// Queue is a Temporal task queue.
type Queue string

// Work that a person waits for never queues behind bulk work.
const (
	Interactive Queue = "kith-interactive"
	Bulk        Queue = "kith-bulk"
)

// Topic is woken when a transaction of this process has added rows.
const Topic = "outbox"

// Changed is the signal that tells a workflow to read its row again. It carries nothing, because
// the row is the truth; a repeated one does no harm.
const Changed = "changed"

// Ref names a row. It is what workflows and activities pass around in place of the row's content.
type Ref struct {
	OrgID uuid.UUID `json:"org_id"`
	ID    uuid.UUID `json:"id"`
}

// Organisation lets the worker run an activity as the system of the row's organisation.
func (r Ref) Organisation() uuid.UUID { return r.OrgID }

// RefTo returns a Ref to a row of the transaction's organisation.
func RefTo(tx *postgres.Tx, id uuid.UUID) Ref { return Ref{OrgID: tx.Actor.OrgID, ID: id} }

// Workflow is a kind of workflow whose argument is an I. An I holds opaque IDs, never personal data.
type Workflow[I any] struct {
	Name  string
	Queue Queue
}

// ID returns the workflow ID of the run that looks after a row.
func (w Workflow[I]) ID(rowID uuid.UUID) string { return w.Name + "-" + rowID.String() }

// Start starts the run for a row. Operators can search for it by customerID, which may be uuid.Nil.
func (w Workflow[I]) Start(tx *postgres.Tx, rowID, customerID uuid.UUID, input I) error {
	encoded, err := json.Marshal(input)
	if err != nil {
		return fmt.Errorf("start %s: %w", w.Name, err)
	}
	return add(tx, Row{
		CustomerID: postgres.NullID(customerID),
		WorkflowID: w.ID(rowID),
		Workflow:   w.Name,
		Queue:      w.Queue,
		Input:      encoded,
	})
}

// Signal sends Changed to the run for a row. It is dropped if the run has ended.
func (w Workflow[I]) Signal(tx *postgres.Tx, rowID uuid.UUID) error {
	return add(tx, Row{WorkflowID: w.ID(rowID), Queue: w.Queue, Signal: Changed})
}

// Row is a start or a signal that Temporal has not yet confirmed.
type Row struct {
	ID         int64
	OrgID      uuid.UUID
	CustomerID *uuid.UUID
	WorkflowID string
	Workflow   string
	Queue      Queue
	Input      []byte
	Signal     string
	Attempts   int
}

func add(tx *postgres.Tx, r Row) error {
	tx.Wake(Topic)
	return tx.Exec(`
		INSERT INTO outbox (customer_id, workflow_id, workflow, queue, input, signal) VALUES (?, ?, ?, ?, ?, ?)`,
		r.CustomerID, r.WorkflowID, r.Workflow, r.Queue, r.Input, r.Signal).Error
}

// Claim leases up to limit due rows, interactive ones first. A row waits for earlier ones of its workflow.
func Claim(tx *postgres.Tx, limit int, lease time.Duration) ([]Row, error) {
	return postgres.All[Row](tx.Raw(`
		WITH due AS MATERIALIZED (
			SELECT id FROM outbox o
			WHERE not_before <= now()
				AND NOT EXISTS (SELECT FROM outbox e WHERE e.workflow_id = o.workflow_id AND e.id < o.id)
			ORDER BY queue = 'kith-bulk', id LIMIT ? FOR UPDATE SKIP LOCKED)
		UPDATE outbox SET attempts = attempts + 1, not_before = now() + make_interval(secs => ?)
		FROM due WHERE outbox.id = due.id RETURNING outbox.*`, limit, lease.Seconds()))
}

// Backlog is what waits in the outbox.
type Backlog struct {
	Count int64
	// Lag is the age of the oldest row, in seconds.
	Lag float64
}

// Measure returns the backlog. It runs as the platform.
func Measure(tx *postgres.Tx) (Backlog, error) {
	backlog, err := postgres.One[Backlog](tx.Raw(`
		SELECT count(*), coalesce(extract(epoch FROM now() - min(created_at)), 0)::float8 AS lag
		FROM outbox`), postgres.ErrNoRow)
	if err != nil {
		return Backlog{}, err
	}
	return *backlog, nil
}

// Settle deletes the rows that were delivered, and makes the others due again after a pause.
func Settle(tx *postgres.Tx, delivered, failed []int64, pause time.Duration) error {
	return tx.Exec(`
		WITH gone AS (DELETE FROM outbox WHERE id = ANY (?))
		UPDATE outbox SET not_before = now() + make_interval(secs => ?) WHERE id = ANY (?)`,
		postgres.Array[int64](delivered), pause.Seconds(), postgres.Array[int64](failed)).Error
}
