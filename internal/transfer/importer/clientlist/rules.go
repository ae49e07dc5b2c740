package clientlist

import (
	"slices"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
)

// Rules are what reading a list needs to know of the organisation.
type Rules struct {
	Region string
	Zone   *time.Location
	Now    time.Time
	Fields customfield.Set
	Tags   tag.Rules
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

// CheckTarget refuses a target that does not exist.
func (r Rules) CheckTarget(target Target) error {
	if target == Ignore || slices.Contains(Targets, target) || r.field(target) != nil {
		return nil
	}
	names := make([]string, len(Targets))
	for i, known := range Targets {
		names[i] = string(known)
	}
	return fault.Field("mapping", "mapping has no target %.100q. Use %sKEY for a custom field, or one of: %s",
		target, CustomPrefix, strings.Join(names, ", "))
}

func (r Rules) isDate(target Target) bool {
	f := r.field(target)
	return target == BirthDate || target == ConsentTime || target == OptOutTime ||
		f != nil && f.Type == customfield.Date
}

// vocabulary knows custom fields by key and label. A built-in target keeps its own name, though: a field
// called "Company" is recognised with its prefix, or as the second column of that name.
func (r Rules) vocabulary() vocabulary {
	words := vocabulary{}
	for _, f := range r.Fields {
		target := Target(CustomPrefix + f.Key)
		for _, name := range []string{f.Key, f.Label} {
			if fold(name) == "" || f.Type.Uploaded() {
				continue
			}
			words[fold(CustomPrefix+name)] = target
			if !slices.ContainsFunc(Targets, func(t Target) bool { return fold(string(t)) == fold(name) }) {
				words[fold(name)] = target
			}
		}
	}
	return words
}
