// Package outbox starts and signals workflows from inside a transaction. It writes a row, which
// worker.Relay hands to Temporal once the transaction has committed: at least once, and in order
// per workflow. Workflow IDs are derived from row IDs, so a repeated start does nothing.
//
// It also lists the runs that the stored data calls for, so that one that Temporal has lost can be started again.
package outbox

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("outbox", "IDs only, deleted on delivery"),
	datamap.Impersonal("errands", "IDs only, deleted when their run has ended"),
}}

// Queue is a Temporal task queue.
type Queue string

// Each kind of work has room of its own, so that none queues behind another.
const (
	Interactive Queue = "kith-interactive" // a person is waiting for it
	Timely      Queue = "kith-timely"      // short steps that are due at a certain time
	Outbound    Queue = "kith-outbound"    // it waits for somebody else's server
	Bulk        Queue = "kith-bulk"        // it takes long
)

// OrgAttribute is the search attribute that holds a run's organisation.
const OrgAttribute = "KithOrg"

// Topic is woken when a transaction of this process has added rows.
const Topic = "outbox"

// Changed is the signal whose cause is not known. Every signal tells a workflow to read its row again. It carries
// nothing, because the row is the truth; a repeated one does no harm.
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
// List it in app.Workflows.
type Workflow[I any] Declaration

// Declaration is what a Workflow is, whatever its argument.
type Declaration struct {
	Name  string
	Queue Queue
	Kept  Keeping
}

// Awaited returns the workflow on the interactive queue, for a run that a person is waiting for.
func (w Workflow[I]) Awaited() Workflow[I] {
	w.Queue = Interactive
	return w
}

// ID returns the workflow ID of the run that looks after a row.
func (w Workflow[I]) ID(rowID uuid.UUID) string { return w.Name + "-" + rowID.String() }

// Start starts the run for a row. Operators can search for it by customerID, which may be uuid.Nil.
func (w Workflow[I]) Start(tx *postgres.Tx, rowID, customerID uuid.UUID, input I) error {
	encoded, err := json.Marshal(input)
	if err != nil {
		return fmt.Errorf("start %s: %w", w.Name, err)
	}
	if w.Kept != ByRow {
		if err := keep(tx, Declaration(w), rowID, encoded); err != nil {
			return fmt.Errorf("keep the start of %s: %w", w.Name, err)
		}
	}
	return add(tx, Row{
		CustomerID: postgres.NullID(customerID),
		WorkflowID: w.ID(rowID),
		Workflow:   w.Name,
		Queue:      w.Queue,
		Input:      encoded,
	})
}

// SignalThat wakes the run for a row. If there is no run, it starts one, unless the row has ended. The cause, such as
// "order_paid", is the signal's name in the run's history.
func (w Workflow[I]) SignalThat(tx *postgres.Tx, rowID uuid.UUID, cause string) error {
	return add(tx, Row{WorkflowID: w.ID(rowID), Queue: w.Queue, Signal: cmp.Or(cause, Changed)})
}

// Signal is SignalThat without a cause.
func (w Workflow[I]) Signal(tx *postgres.Tx, rowID uuid.UUID) error {
	return w.SignalThat(tx, rowID, Changed)
}

// Row is a start, a signal, or both, that Temporal has not yet confirmed.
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

// Claim leases up to limit due rows, interactive ones first. Organisations take turns, and a row waits for earlier
// ones of its workflow.
func Claim(tx *postgres.Tx, limit int, lease time.Duration) ([]Row, error) {
	return postgres.All[Row](tx.Raw(`
		WITH RECURSIVE waiting AS (
			(SELECT org_id FROM outbox ORDER BY org_id LIMIT 1)
			UNION ALL
			SELECT (SELECT org_id FROM outbox WHERE org_id > w.org_id ORDER BY org_id LIMIT 1)
			FROM waiting w WHERE w.org_id IS NOT NULL),
		turns AS (
			SELECT head.id FROM waiting w, LATERAL (
				SELECT id, queue <> 'kith-interactive' AS patient FROM outbox o
				WHERE org_id = w.org_id AND not_before <= now()
					AND id = (SELECT min(id) FROM outbox e WHERE e.workflow_id = o.workflow_id)
				ORDER BY 2, id LIMIT ?) head
			ORDER BY patient, row_number() OVER (PARTITION BY w.org_id, patient ORDER BY head.id), head.id LIMIT ?),
		due AS MATERIALIZED (
			SELECT id FROM outbox WHERE id = ANY (array(SELECT id FROM turns)) AND not_before <= now()
			FOR UPDATE SKIP LOCKED)
		UPDATE outbox SET attempts = attempts + 1, not_before = now() + make_interval(secs => ?)
		FROM due WHERE outbox.id = due.id RETURNING outbox.*`, limit, limit, lease.Seconds()))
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
