// Package tag holds an organisation's list of tags, and the rules for the tags on its customers.
// Tags are free text unless the organisation enforces the list.
package tag

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("tags", "the organisation's list; a customer's tags are on their record").With(
		datamap.TypedIn("tag", func(t *Tag) datamap.Text {
			return datamap.Text{ID: t.ID, Content: []string{t.Name, t.SetName}}
		})),
}}

const maxListed = 2000

// Tag is an entry of the list.
type Tag struct {
	ID        uuid.UUID `json:"-"`
	Name      string    `json:"name"`
	SetName   string    `json:"set" doc:"A customer has at most one tag of a set"`
	CreatedAt time.Time `json:"created_at"`
}

var rows = audit.Rows[Tag]{
	Entity: "tag", Typed: true, Missing: fault.New(fault.NotFound, "Tag not found"),
	IDs: func(t *Tag) (uuid.UUID, uuid.UUID) { return t.ID, uuid.Nil },
}

// Rules decide which tags a customer can have.
type Rules struct {
	enforced bool
	listed   map[string]Tag // by name in lower case
}

// NewRules returns the rules of a list.
func NewRules(list []Tag, enforced bool) Rules {
	r := Rules{enforced: enforced, listed: make(map[string]Tag, len(list))}
	for _, t := range list {
		r.listed[strings.ToLower(t.Name)] = t
	}
	return r
}

type rulesKey struct{}

// Current returns the organisation's rules, reading them once per transaction.
func Current(tx *postgres.Tx) (Rules, error) {
	return postgres.Memo(tx, rulesKey{}, func() (Rules, error) {
		o, err := org.Current(tx)
		if err != nil {
			return Rules{}, err
		}
		list, err := postgres.All[Tag](tx.DB)
		if err != nil {
			return Rules{}, err
		}
		return NewRules(list, o.TagsEnforced), nil
	})
}

// Parse returns the tags that a customer is to have, listed ones in the list's spelling. Those that
// the customer already has are always accepted, so a stricter list never blocks an edit.
func (r Rules) Parse(wanted, has []string) ([]string, error) {
	tags, err := text.Tags(wanted)
	if err != nil {
		return nil, err
	}
	for i, name := range tags {
		if listed, ok := r.listed[strings.ToLower(name)]; ok {
			tags[i] = listed.Name
		} else if r.enforced && !contains(has, name) {
			return nil, fault.Field("tags", "tags must come from the organisation's list, and %q is not on it", name)
		}
		for _, earlier := range tags[:i] {
			if r.inOneSet(earlier, name) && (!contains(has, earlier) || !contains(has, name)) {
				return nil, fault.Field("tags",
					"tags cannot hold both %q and %q, which belong to one set", earlier, name)
			}
		}
	}
	return tags, nil
}

// Edit adds tags to and removes tags from those that a customer has. An added tag replaces the others of its set.
func (r Rules) Edit(has, add, remove []string) ([]string, error) {
	kept := slices.DeleteFunc(slices.Clone(has), func(name string) bool {
		replaced := slices.ContainsFunc(add, func(added string) bool { return r.inOneSet(added, name) })
		return replaced || contains(remove, name)
	})
	return r.Parse(append(kept, add...), has)
}

// Combine returns the tags of two records as those of one. Within a set the first record's stands.
func (r Rules) Combine(first, second []string) []string {
	tags := append([]string{}, first...)
	for _, name := range second {
		excluded := slices.ContainsFunc(first, func(kept string) bool { return r.inOneSet(kept, name) })
		if !excluded && !contains(tags, name) {
			tags = append(tags, name)
		}
	}
	return tags
}

func (r Rules) inOneSet(a, b string) bool {
	set := r.listed[strings.ToLower(a)].SetName
	return set != "" && !strings.EqualFold(a, b) && strings.EqualFold(set, r.listed[strings.ToLower(b)].SetName)
}

func contains(tags []string, name string) bool {
	return slices.ContainsFunc(tags, func(tag string) bool { return strings.EqualFold(tag, name) })
}

// Draft describes a new entry of the list.
type Draft struct {
	Name string `json:"name"`
	Set  string `json:"set,omitempty"`
}

// Create adds a tag to the list.
func Create(tx *postgres.Tx, draft Draft) (*Tag, error) {
	name, err := text.Tag("name", draft.Name)
	if err != nil {
		return nil, err
	}
	set, err := text.Line("set", 100)(draft.Set)
	if err != nil {
		return nil, err
	}
	if err := tx.Serialise("tags"); err != nil {
		return nil, fmt.Errorf("lock the list of tags: %w", err)
	}
	list, err := postgres.All[Tag](tx.DB)
	switch {
	case err != nil:
		return nil, err
	case name == "":
		return nil, fault.Field("name", "name must not be empty")
	case slices.ContainsFunc(list, func(t Tag) bool { return strings.EqualFold(t.Name, name) }):
		return nil, fault.Field("name", "name is already on the list")
	case len(list) >= maxListed:
		return nil, fault.New(fault.Invalid, "The list holds at most %d tags", maxListed)
	}
	t := &Tag{ID: postgres.NewID(), Name: name, SetName: set}
	return t, rows.Create(tx, t)
}

// Delete takes a tag off the list. Customers who have it keep it.
func Delete(tx *postgres.Tx, id uuid.UUID) error { return rows.Delete(tx, id) }
