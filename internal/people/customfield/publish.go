package customfield

import (
	"encoding/json"
	"fmt"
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
	taken, err := postgres.Count(tx.Model(&Version{}).Where("version = ?", p.Version))
	if err != nil {
		return nil, fmt.Errorf("look up the version: %w", err)
	}
	if taken > 0 || p.Version == FirstVersion {
		return nil, fault.New(fault.Conflict, "Schema version %s already exists", p.Version).On("version")
	}
	if p.Active {
		if err := p.adopt(tx); err != nil {
			return nil, err
		}
	}
	v := &Version{Version: p.Version, Active: p.Active, Profile: p.Profile, Published: true}
	if err := v.store(tx); err != nil {
		return nil, fmt.Errorf("store the version: %w", err)
	}
	return v, audit.Record(tx, audit.Change{Entity: "profile_schema", Verb: "published", ID: v.ID, After: v})
}

// adopt archives, updates and creates fields until the set is what the publication says.
func (p Publication) adopt(tx *postgres.Tx) error {
	before, err := load(tx)
	if err != nil {
		return fmt.Errorf("read the custom fields: %w", err)
	}
	for _, f := range before {
		if _, kept := p.Fields[f.Key]; kept || f.Type.Uploaded() {
			continue
		}
		if _, err := applyChange(tx, archiving(tx, f.ID)); err != nil {
			return fmt.Errorf("archive a field: %w", err)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(p.Fields)) {
		_, err := applyChange(tx, p.changeOf(tx, key, before))
		if fault.Has(err, fault.Invalid) {
			return fault.Field("schema", "%s: %s", key, fault.From(err).Message)
		}
		if err != nil {
			return fmt.Errorf("store a field: %w", err)
		}
	}
	return nil
}

// changeOf returns the change that gives the set one field of the publication.
func (p Publication) changeOf(tx *postgres.Tx, key string, set Set) change {
	changes := p.Fields[key]
	if f := set.Find(key); f != nil {
		return updating(tx, f.ID, changes)
	}
	changes.Key = patch.To(key)
	return creating(tx, changes)
}

// Archived returns the fields that have been removed from the set. Their values are still on the records.
func Archived(tx *postgres.Tx) (Set, error) {
	return postgres.All[Field](tx.Where("archived_at IS NOT NULL"))
}
