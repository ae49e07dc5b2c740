package merge

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Absorb merges the details of someone who was about to be added into the record that they turn out to have. It fills
// gaps. Where the two differ, the winner's values stand.
func Absorb(tx *postgres.Tx, targetID uuid.UUID, details customer.Changes, winner Side) (*customer.Customer, error) {
	return customer.Modify(tx, targetID, "updated", func(target *customer.Customer) error {
		source, conflicts, err := compare(tx, target, details)
		if err != nil {
			return err
		}
		if err := customer.HoldUnprovedLogin(tx, target, source.Points); err != nil {
			return err
		}
		choices := Choices{}
		for _, conflict := range conflicts {
			choices[conflict.Field] = winner
		}
		combined, _, err := combine(tx, source, target, choices)
		if err != nil {
			return err
		}
		*target = *combined
		return nil
	})
}

// Differences returns the details that disagree with a record, and so cannot all be kept.
func Differences(tx *postgres.Tx, target *customer.Customer, details customer.Changes) ([]Conflict, error) {
	_, conflicts, err := compare(tx, target, details)
	return conflicts, err
}

func compare(tx *postgres.Tx, target *record, details customer.Changes) (*record, []Conflict, error) {
	source := &record{Kind: target.Kind, Language: target.Language, OutletIDs: target.OutletIDs, CreatedAt: tx.Now}
	if err := details.Apply(tx, source); err != nil {
		return nil, nil, err
	}
	_, conflicts, err := combine(tx, source, target, nil)
	return source, conflicts, err
}
