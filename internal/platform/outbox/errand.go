package outbox

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Keeping says what a lost run of a workflow is started again from. An errand is a start that PostgreSQL keeps
// until the run has ended.
type Keeping int

// The ways to keep a run.
const (
	// ByRow is for a workflow whose rows the SQL function live_rows lists.
	ByRow Keeping = iota
	// ByErrand is for a workflow that no row asks for.
	ByErrand
	// ByRowAndErrand is for a workflow that stores or removes a file after its row has ended.
	ByRowAndErrand
)

func keep(tx *postgres.Tx, d Declaration, id uuid.UUID, input []byte) error {
	var dueAt *time.Time
	if d.Kept == ByErrand {
		dueAt = &tx.Now
	}
	return tx.Exec("INSERT INTO errands (workflow, id, input, due_at) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING",
		d.Name, id, input, dueAt).Error
}

// Errands lists the organisation's errands: all, or those whose turn it is to be looked at. The longer a run has
// lasted the rarer its turns are, down to one an hour. It runs as the system.
func Errands(tx *postgres.Tx, all bool) ([]Work, error) {
	return postgres.All[Work](tx.Raw(`
		UPDATE errands SET check_at = now() + least(now() - created_at, interval '1 hour')
		WHERE ? OR check_at <= now() RETURNING workflow, id, input`, all))
}

// EndErrand forgets an errand whose run has ended. It runs as the system.
func EndErrand(tx *postgres.Tx, errand Work) error {
	return tx.Exec("DELETE FROM errands WHERE workflow = ? AND id = ?", errand.Workflow, errand.ID).Error
}
