package audit

import (
	"encoding/json"
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var textData = datamap.Impersonal("audit_texts", "snapshots of what staff have typed").With(&datamap.Typed{
	Entity: "audit_entry",
	Read: func(tx *postgres.Tx) ([]datamap.Text, error) {
		kept := postgres.Ordered[auditText]("id").Where("snapshot IS NOT NULL")
		return datamap.TextsOf(tx, kept, func(t *auditText) datamap.Text {
			return datamap.Text{ID: t.ID, Content: t.Snapshot}
		})
	},
	Forget: func(tx *postgres.Tx, ids []uuid.UUID) error {
		return tx.Exec("DELETE FROM audit_texts WHERE id = ANY (?)", postgres.Array[uuid.UUID](ids)).Error
	},
})

// An auditText is the snapshot of an entry that is Typed. It lies outside the entry, which can never be deleted.
type auditText struct {
	ID       uuid.UUID
	EntityID uuid.UUID
	Snapshot *Snapshot `gorm:"serializer:sealed"`
}

func storeTyped(tx *postgres.Tx, entryID, entityID uuid.UUID, snapshot []byte) error {
	row := &auditText{ID: entryID, EntityID: entityID}
	if err := json.Unmarshal(snapshot, &row.Snapshot); err != nil {
		return errors.New("the snapshot is not a JSON object")
	}
	return tx.AsSystem(func() error {
		muted, err := postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM audit_texts WHERE id = ?)", entityID))
		if err != nil || muted {
			return err
		}
		return tx.Create(row).Error
	})
}

func typedSnapshot(tx *postgres.Tx, entryID uuid.UUID) (Snapshot, error) {
	rows, err := postgres.All[auditText](tx.Where("id = ?", entryID))
	if err != nil || len(rows) == 0 {
		return Snapshot{}, err
	}
	return *rows[0].Snapshot, nil
}

// ForgetTyped deletes the snapshots of some entities. Their entries stay. It runs as the system.
func ForgetTyped(tx *postgres.Tx, entityIDs []uuid.UUID) error {
	return tx.Exec("DELETE FROM audit_texts WHERE entity_id = ANY (?) AND snapshot IS NOT NULL",
		postgres.Array[uuid.UUID](entityIDs)).Error
}

// Mute keeps no snapshots of an entity from now on. It is for one that names someone who is erased: the change that
// takes the name out would bring it back into the trail. It runs as the system.
func Mute(tx *postgres.Tx, entityID uuid.UUID) error {
	const mute = "INSERT INTO audit_texts (id, entity_id) VALUES (?, ?) ON CONFLICT DO NOTHING"
	return tx.Exec(mute, entityID, entityID).Error
}
