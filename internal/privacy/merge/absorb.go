package merge

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Absorb merges the details of someone who was about to be added into the record that they turn out to
// have. It fills gaps, and replaces nothing.
func Absorb(tx *postgres.Tx, targetID uuid.UUID, details customer.Changes) (*customer.Customer, error) {
	set, err := customfield.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the custom fields: %w", err)
	}
	rules, err := tag.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the list of tags: %w", err)
	}
	return customer.Modify(tx, targetID, "updated", func(target *customer.Customer) error {
		source := record{Kind: target.Kind, Language: target.Language, OutletIDs: target.OutletIDs, CreatedAt: tx.Now}
		if err := details.Apply(tx, &source); err != nil {
			return err
		}
		combined, _, err := Combine(source, *target, nil, set, rules)
		if err != nil {
			return err
		}
		*target = *combined
		return nil
	})
}
