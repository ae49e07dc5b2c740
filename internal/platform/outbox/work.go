package outbox

import (
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Work is a run that the stored data calls for. The SQL function live_rows declares which rows need one, and
// sweep_work what each scheduled workflow has to do in an organisation.
type Work struct {
	Workflow string
	// ID is that of the row, or for a sweep that of the organisation.
	ID         uuid.UUID
	CustomerID *uuid.UUID
	Input      []byte
	// DueAt is when the run next has something to do, by the organisation's clock. It is nil if the run waits for no
	// particular time.
	DueAt *time.Time
	// Sweep marks one organisation's part of a scheduled workflow.
	Sweep bool
	// Recurring marks a sweep that is due again whenever some time has passed.
	Recurring bool
}

// WorkflowID returns the ID of the run.
func (w Work) WorkflowID() string { return w.Workflow + "-" + w.ID.String() }

// Live lists the transaction's organisation's rows that need a run, due or not, the earliest first. It runs as the
// system.
func Live(tx *postgres.Tx) ([]Work, error) {
	return postgres.All[Work](tx.Raw(
		"SELECT * FROM work_due(?, 'infinity') WHERE NOT sweep ORDER BY due_at", tx.Now))
}

// Due lists the organisation's runs and sweeps that are due by a moment, the earliest first. It runs as the system.
func Due(tx *postgres.Tx, by time.Time) ([]Work, error) {
	return postgres.All[Work](tx.Raw(`
		SELECT DISTINCT ON (due_at, workflow, id) * FROM work_due(?, ?) ORDER BY due_at, workflow, id`, tx.Now, by))
}

// Undelivered reports whether the organisation has starts or signals that Temporal has not yet confirmed.
func Undelivered(tx *postgres.Tx) (bool, error) {
	return postgres.Value[bool](tx.Raw("SELECT outbox_has_rows()"))
}

// Needed returns the work of the run with a workflow ID, or nil if nothing needs that run. It runs as the system.
func Needed(tx *postgres.Tx, workflowID string) (*Work, error) {
	name, rest, _ := strings.Cut(workflowID, "-")
	if uuid.Validate(rest) != nil {
		return nil, nil //nolint:nilnil,nilerr // it is the run of a schedule
	}
	return postgres.One[Work](tx.Raw("SELECT * FROM needed_run(?, ?, ?)", tx.Now, name, uuid.MustParse(rest)), nil)
}

// Wake has a run do what is due, and starts it if there is none. A sweep that is just ending may miss it, so whoever
// waits for work to be done asks again.
func Wake(tx *postgres.Tx, w Work) error {
	row := w.Row(tx.Actor.OrgID)
	row.Signal = "fell_due"
	return add(tx, row)
}

// Row returns what starts the run. It names no queue, which the relay finds by the workflow's name.
func (w Work) Row(orgID uuid.UUID) Row {
	return Row{OrgID: orgID, CustomerID: w.CustomerID, WorkflowID: w.WorkflowID(), Workflow: w.Workflow, Input: w.Input}
}

// OrganisationsBehind lists those in which a live row has been due for longer than lateness, or an errand is to be
// looked at. It runs as the platform.
func OrganisationsBehind(tx *postgres.Tx, lateness time.Duration) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw(
		"SELECT * FROM organisations_behind(?, make_interval(secs => ?))", tx.Now, lateness.Seconds()))
}

// OrganisationsToSweep returns up to limit organisations that follow after, and in which a scheduled workflow has
// work. It runs as the platform.
func OrganisationsToSweep(tx *postgres.Tx, sweep string, after uuid.UUID, limit int) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw(
		"SELECT * FROM organisations_to_sweep(?, ?, ?, ?)", tx.Now, sweep, after, limit))
}
