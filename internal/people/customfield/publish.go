package customfield

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// FirstVersion stands for the set with no fields, which every organisation begins with. It has no row.
const FirstVersion = "v1.0.0"

// Publication is a whole new set under a name of the caller's choice, as the loyalty API writes it.
type Publication struct {
	Version string
	Active  bool
	// Profile is the schema as it was written. It also has rules that are no custom fields.
	Profile json.RawMessage
	// Fields are by key, in the order of their Position. Those that are left out are archived, except uploads.
	Fields map[string]Changes
}

// Publish stores a version and, if it is to be active, makes the set what it says.
func Publish(tx *postgres.Tx, p Publication) (*Version, error) {
	if err := tx.Serialise(editing); err != nil {
		return nil, err
	}
	taken, err := postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM custom_field_versions WHERE version = ?)", p.Version))
	if taken || p.Version == FirstVersion || err != nil {
		return nil, fault.First(err, fault.New(fault.Conflict, "Schema version %s already exists", p.Version).On("version"))
	}
	v := &Version{Version: p.Version, Active: p.Active, Profile: p.Profile, Published: true}
	if p.Active {
		err = p.adopt(tx)
	}
	if err == nil {
		err = v.store(tx)
	}
	if err != nil {
		return nil, err
	}
	return v, audit.Record(tx, audit.Change{Entity: "profile_schema", Verb: "published", ID: v.ID, After: v})
}

func (p Publication) adopt(tx *postgres.Tx) error {
	before, err := load(tx)
	for i := 0; i < len(before) && err == nil; i++ {
		if _, kept := p.Fields[before[i].Key]; !kept && !before[i].Type.Uploaded() {
			_, err = step(tx, archiving(tx, before[i].ID))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(p.Fields)) {
		if err != nil {
			break
		}
		changes := p.Fields[key]
		if f := before.Find(key); f != nil {
			_, err = step(tx, updating(tx, f.ID, changes))
		} else {
			changes.Key = patch.To(key)
			_, err = step(tx, creating(tx, changes))
		}
		if fault.Has(err, fault.Invalid) {
			err = fault.Field("schema", "%s: %s", key, fault.From(err).Message)
		}
	}
	return err
}

// Archived returns the fields that have been removed from the set. Their values are still on the records.
func Archived(tx *postgres.Tx) (Set, error) {
	return postgres.All[Field](tx.Where("archived_at IS NOT NULL"))
}
