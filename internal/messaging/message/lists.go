package message

import (
	"fmt"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// TemplateList has the organisation's own templates by name.
var TemplateList = postgres.Ordered[OwnTemplate]("name")

// StaffTemplates lists those of them that staff can send to a customer.
var StaffTemplates = TemplateList.Where("class IN (?, ?)", Marketing, Transactional)

// Sendable returns, by name, the built-in and own templates that need no values but these.
func Sendable(tx *postgres.Tx, values Values) (map[string]Template, error) {
	own, err := TemplateList.All(tx)
	if err != nil {
		return nil, err
	}
	all := BuiltIn()
	for _, t := range own {
		all[t.Name] = t.Template
	}
	for name, t := range all {
		err := Composition{Channel: Email, Template: name, Values: values}.Check(tx)
		if fault.Has(err, fault.Internal) || fault.Has(err, fault.Unavailable) {
			return nil, fmt.Errorf("check a template: %w", err)
		}
		if err != nil || t.Class == Security {
			delete(all, name)
		}
	}
	return all, nil
}
