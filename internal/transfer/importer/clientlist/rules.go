package clientlist

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
)

// Rules are what reading a list needs to know of the organisation.
type Rules struct {
	Region   string
	Currency string
	Zone     *time.Location
	Now      time.Time
	Fields   customfield.Set
	Tags     tag.Rules
}

// field returns the custom field that a target names, if it names one that a list can fill.
func (r Rules) field(target Target) *customfield.Field {
	if key, custom := strings.CutPrefix(string(target), CustomPrefix); custom {
		if f := r.Fields.Find(key); f != nil && !f.Type.Uploaded() {
			return f
		}
	}
	return nil
}

// Today returns the organisation's day.
func (r Rules) Today() date.Date { return date.Of(r.Now.In(r.Zone)) }

// CheckTarget refuses a target that lists of a kind do not have.
func (r Rules) CheckTarget(kind ListKind, target Target) error {
	targets := kind.Targets()
	isCustom := r.field(target) != nil && cmp.Or(kind, Customers) == Customers
	if target == Ignore || slices.Contains(targets, target) || isCustom {
		return nil
	}
	return fault.Field("mapping", "mapping has no target %.100q. Use %sKEY for a custom field, or one of: %s",
		target, CustomPrefix, joinTargets(targets))
}

func joinTargets(targets []Target) string {
	names := make([]string, len(targets))
	for i, target := range targets {
		names[i] = string(target)
	}
	return strings.Join(names, ", ")
}

func (r Rules) isDate(target Target) bool {
	f := r.field(target)
	return slices.Contains(dateTargets, target) || f != nil && f.Type == customfield.Date
}
