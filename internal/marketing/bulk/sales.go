package bulk

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// salesBatchSize keeps a batch short: each membership takes its steps while its customer is locked.
const salesBatchSize = 50

func (a *Action) setSales(tx *postgres.Tx, draft Draft) error {
	if !actor.Managers.Has(tx.Actor.Role) {
		return fault.New(fault.Forbidden, "Only managers and admins may change many memberships at once")
	}
	switch {
	case a.Action == PriceChange && draft.PriceChange != nil:
		a.PriceChange = draft.PriceChange
		return a.PriceChange.Check(tx)
	case a.Action == Closure && draft.Closure != nil:
		a.Closure = draft.Closure
		return a.Closure.Check(tx)
	}
	return fault.Field(string(a.Action), "%s is required", a.Action)
}

// targets returns the query for the IDs of the customers who match a filter and whom the action can concern.
func (a *Action) targets(tx *postgres.Tx, filter directory.Filter) (*gorm.DB, error) {
	customers, err := directory.Select(tx, filter)
	if err != nil {
		return nil, err
	}
	switch {
	case a.PriceChange != nil:
		customers = customers.Where("id IN (?)", a.PriceChange.Concerns(tx))
	case a.Closure != nil:
		customers = customers.Where("id IN (?)", a.Closure.Concerns(tx))
	}
	return customers.Select("id"), nil
}

func (a *Action) changeSales(tx *postgres.Tx, customers []customer.Customer, sales *checkout.Service) error {
	change := func(id uuid.UUID) (bool, error) { return sales.Close(tx, id, *a.Closure) }
	if a.PriceChange != nil {
		change = func(id uuid.UUID) (bool, error) { return sales.ChangePrice(tx, id, *a.PriceChange) }
	}
	for _, id := range idsOf(customers) {
		changed, err := change(id)
		if err != nil {
			return err
		}
		if changed {
			a.Done++
		} else {
			a.Skipped++
		}
	}
	return nil
}

// Preview is what a change of price or a closure would do now.
type Preview struct {
	PriceChange *checkout.PricePreview   `json:"price_change,omitempty"`
	Closure     *checkout.ClosurePreview `json:"closure,omitempty"`
}

// PreviewOf checks a draft as Request does, and changes nothing.
func PreviewOf(tx *postgres.Tx, draft Draft) (Preview, error) {
	if _, err := text.OneOf("action", PriceChange, Closure)(draft.Action); err != nil {
		return Preview{}, err
	}
	a := &Action{Action: draft.Action}
	if err := a.setSales(tx, draft); err != nil {
		return Preview{}, err
	}
	customers, err := directory.Select(tx, draft.Filters)
	if err != nil {
		return Preview{}, err
	}
	if a.Closure != nil {
		closure, err := a.Closure.Preview(tx, customers.Select("id"))
		return Preview{Closure: &closure}, err
	}
	change, err := a.PriceChange.Preview(tx, customers.Select("id"))
	return Preview{PriceChange: &change}, err
}
