package outbox

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// Patience is how long after its time a run's work counts as overdue. It allows for a day on which very much
	// falls due together.
	Patience = 15 * time.Minute
	// sweepPatience is the same for scheduled work, most of which has its turn once an hour.
	sweepPatience = 2 * time.Hour
)

// UnreadEvents stands for a workflow in the Overdue of events that a reader has not been given.
const UnreadEvents = "Events"

// Overdue is what one workflow should have done by now in one organisation.
type Overdue struct {
	OrgID    uuid.UUID `json:"-"`
	Workflow string    `json:"workflow" doc:"A workflow's name, or Events for events that automations and loyalty have not read"`
	Count    int64     `json:"count" doc:"How many runs are late"`
	Since    time.Time `json:"since" doc:"When the oldest was due"`
	// Seconds is how late that one is.
	Seconds  float64                   `json:"-"`
	Examples postgres.Array[uuid.UUID] `json:"examples" doc:"Up to five of the rows. A run's ID is the workflow's name, a hyphen and this"`
}

// ListOverdue returns an admin's organisation's overdue work, the oldest first, and to the platform everybody's.
func ListOverdue(tx *postgres.Tx) ([]Overdue, error) {
	return postgres.All[Overdue](tx.Raw(
		"SELECT * FROM overdue_work(?, make_interval(secs => ?), make_interval(secs => ?))",
		tx.Now, Patience.Seconds(), sweepPatience.Seconds()))
}
