package bulk

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// lifetime is how long an action that has ended keeps what staff typed. The SQL function sweep_work has it too.
const lifetime = 30 * 24 * time.Hour

func (a *Action) ended() bool { return a.Status != Pending && a.Status != Running }

// Purge expires a batch of the actions that ended long ago, and returns how many. It runs as the system.
func Purge(tx *postgres.Tx) (int64, error) {
	due, err := postgres.Values[uuid.UUID](tx.Raw(`
		SELECT id FROM bulk_actions
		WHERE expired_at IS NULL AND updated_at <= ? AND status NOT IN ('pending', 'running') LIMIT ?`,
		tx.Now.Add(-lifetime), batchSize))
	if err != nil {
		return 0, fmt.Errorf("find the old bulk actions: %w", err)
	}
	return int64(len(due)), Expire(tx, due)
}

// Expire removes the tags and the wording of some actions, also from the audit trail, and stops those that have not
// ended. Their figures stay, and so do the messages that they have sent. It runs as the system.
func Expire(tx *postgres.Tx, ids []uuid.UUID) error {
	if len(ids) == 0 {
		return nil
	}
	actions, err := postgres.All[*Action](tx.Locked().Where("id = ANY (?)", postgres.Array[uuid.UUID](ids)).Order("id"))
	if err != nil {
		return fmt.Errorf("lock the bulk actions: %w", err)
	}
	for _, a := range actions {
		if !a.ended() {
			if err := a.stop(tx, Cancelled); err != nil {
				return err
			}
		}
		a.CustomerID, a.AddTags, a.RemoveTags, a.ExpiredAt = nil, nil, nil, cmp.Or(a.ExpiredAt, &tx.Now)
		if a.Message != nil {
			a.Message = new(a.Message.Blank())
		}
		if err := tx.Rewrite(a); err != nil {
			return fmt.Errorf("store a bulk action: %w", err)
		}
	}
	return audit.ForgetTyped(tx, ids)
}

// expireTheirs expires the actions that reached nobody but the person who is being erased.
func expireTheirs(tx *postgres.Tx, _ datamap.Table, subject datamap.Subject) (int64, error) {
	theirs := tx.Raw("SELECT id FROM bulk_actions WHERE customer_id = ?", subject.CustomerID)
	ids, err := postgres.Values[uuid.UUID](theirs)
	if err != nil {
		return 0, err
	}
	return int64(len(ids)), Expire(tx, ids)
}

// texts leaves out the actions under way. A name in a newsletter is no reason to stop that, and it expires by itself.
func texts(tx *postgres.Tx) ([]datamap.Text, error) {
	ended := postgres.Ordered[Action]("id").Where("expired_at IS NULL AND status NOT IN ('pending', 'running')")
	return datamap.TextsOf(tx, ended, func(a *Action) datamap.Text {
		return datamap.Text{ID: a.ID, Content: []any{a.AddTags, a.RemoveTags, a.Message}}
	})
}
