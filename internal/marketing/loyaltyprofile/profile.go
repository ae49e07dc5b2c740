package loyaltyprofile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// ErrNotFound means that no customer whom the actor may see has the user ID.
var ErrNotFound = fault.New(fault.NotFound, "User profile not found")

// Document is a JSON object whose fields the organisation's schema decides.
type Document map[string]json.RawMessage

// Timestamp writes a moment as this API does, with milliseconds.
func Timestamp(moment time.Time) string { return moment.UTC().Format("2006-01-02T15:04:05.000Z") }

// Find returns the customer with a user ID: their external ID or, failing that, Kith's own.
func Find(tx *postgres.Tx, userID string) (*customer.Customer, error) {
	userID = norm.NFC.String(strings.TrimSpace(userID))
	if userID == "" {
		return nil, fault.Field("userId", "userId is required")
	}
	c, err := postgres.One[customer.Customer](tx.Where("external_id = ? AND external_id <> ''", userID), ErrNotFound)
	if !errors.Is(err, ErrNotFound) {
		return c, err
	}
	id, err := uuid.Parse(userID)
	if err != nil {
		return nil, ErrNotFound
	}
	return postgres.One[customer.Customer](tx.Where("id = ?", id), ErrNotFound)
}

// UserID returns what this API calls a customer.
func UserID(c *customer.Customer) string { return cmp.Or(c.ExternalID, c.ID.String()) }

// A profile is a customer with what it takes to read and write their document.
type profile struct {
	schema Schema
	rules  map[string]Field
	fields customfield.Set
	// builtIn are the built-in values by name, and values all others by path.
	builtIn, values Document
	// free are those of values that no custom field holds.
	free loyalty.Metadata
}

func load(tx *postgres.Tx, c *customer.Customer) (*profile, error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	schema, err := schemaWhere(tx, "active")
	if err != nil {
		return nil, fmt.Errorf("read the schema: %w", err)
	}
	fields, err := customfield.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the custom fields: %w", err)
	}
	archived, err := customfield.Archived(tx)
	if err != nil {
		return nil, fmt.Errorf("read the archived fields: %w", err)
	}
	standing, err := loyalty.StandingOf(tx, c.ID)
	if err != nil {
		return nil, fmt.Errorf("read the standing: %w", err)
	}
	free, err := loyalty.FreeValues(tx, c.ID)
	if err != nil {
		return nil, err
	}
	p := &profile{schema: schema, fields: fields, free: free, values: Document{}, builtIn: Document{
		"orgId":       encode(o.ID),
		"userId":      encode(UserID(c)),
		"email":       encode(text.OrNil(c.Email)),
		"phoneNumber": encode(text.OrNil(c.Phone)),
		"firstName":   encode(text.OrNil(c.FirstName)),
		"lastName":    encode(text.OrNil(c.LastName)),
		"dateOfBirth": encode(text.OrNil(c.BirthDate)),
		"tier":        encode(TierName(o.Tiers.At(standing.Points))),
		"points":      encode(standing.Points),
		"xp":          encode(standing.XP),
		"coins":       encode(standing.Coins),
		"badges":      encode(standing.Badges),
		"status":      encode("active"),
		"createdAt":   encode(Timestamp(c.CreatedAt)),
		"updatedAt":   encode(Timestamp(c.UpdatedAt)),
	}}
	p.rules, _ = schema.rules()
	// Later sources overwrite earlier ones: defaults, archived fields, free values, current fields.
	for path, rule := range p.rules {
		p.values[path] = rule.Default
	}
	held := func(set customfield.Set) {
		for i := range set {
			if value := c.CustomValues[set[i].ID]; value != nil {
				p.values[set[i].Key] = value
			}
		}
	}
	held(archived)
	maps.Copy(p.values, free)
	held(fields)
	maps.DeleteFunc(p.values, func(_ string, value json.RawMessage) bool { return isBlank(value) })
	return p, nil
}

// Read returns a customer's document.
func Read(tx *postgres.Tx, c *customer.Customer) (Document, error) {
	p, err := load(tx, c)
	if err != nil {
		return nil, err
	}
	document, custom := p.builtIn, p.nest("", p.values)
	document[bag] = encode(custom)
	for _, f := range p.schema.Fields {
		if value := custom[f.Name]; value != nil && !isBuiltIn(f.Name) && f.Name != bag {
			document[f.Name] = value
		}
	}
	return document, nil
}

// nest gathers the values that belong to the schema's objects into them.
func (p *profile) nest(prefix string, flat Document) Document {
	nested, objects := Document{}, map[string]Document{}
	for path, value := range flat {
		if name, rest, inside := strings.Cut(path, "."); inside && len(p.rules[prefix+name].Properties) > 0 {
			if objects[name] == nil {
				objects[name] = Document{}
			}
			objects[name][rest] = value
		} else {
			nested[path] = value
		}
	}
	for name, object := range objects {
		var whole Document // from before the object had properties
		_ = json.Unmarshal(nested[name], &whole)
		properties := p.nest(prefix+name+".", object)
		for key, value := range whole {
			if own := properties[key]; own == nil || customfield.Equal(own, p.rules[prefix+name+"."+key].Default) {
				properties[key] = value
			}
		}
		nested[name] = encode(properties)
	}
	return nested
}
