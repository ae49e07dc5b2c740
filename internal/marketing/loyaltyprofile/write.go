package loyaltyprofile

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const maxFreeValues = 64 << 10

// An edit is a profile while a document is being applied to it.
type edit struct {
	*profile
	changes customer.Changes
	custom  map[string]json.RawMessage // for custom fields, by key
	freed   loyalty.Metadata           // the free values afterwards
}

func begin(tx *postgres.Tx, c *customer.Customer, given Document) (*edit, error) {
	p, err := load(tx, c)
	if err != nil {
		return nil, err
	}
	e := &edit{profile: p, custom: map[string]json.RawMessage{}, freed: maps.Clone(p.free)}
	// A value shows both at the top and in the bag. In a document that is sent back, the one that differs counts.
	before := p.nest("", p.values)
	err = e.setProperties("", bag, given[bag])
	for _, name := range slices.Sorted(maps.Keys(given)) {
		_, declared := p.schema.find(name)
		switch value := given[name]; {
		case err != nil, name == bag:
		case isBuiltIn(name):
			err = e.setBuiltIn(name, value)
		case !declared:
			err = fault.Field(name, "%.200s is not a field of the profile schema; other values go into %s", name, bag)
		case !customfield.Equal(value, before[name]):
			err = e.set(name, value)
		}
	}
	return e, err
}

func (e *edit) setBuiltIn(name string, value json.RawMessage) error {
	rule, declared := e.schema.find(name)
	if !declared {
		rule.Type = "string"
	}
	var content string
	switch {
	case customfield.Equal(value, e.builtIn[name]), name == "createdAt", name == "updatedAt":
		return nil
	case !builtIns[name].writable, rule.ReadOnly && !isBlank(e.builtIn[name]):
		return fault.Field(name, "%s is read-only", name)
	case !isBlank(value):
		if err := fault.First(rule.accept(name, value), json.Unmarshal(value, &content)); err != nil {
			return err
		}
	}
	e.builtIn[name] = encode(strings.TrimSpace(content))
	*map[string]*patch.Field[string]{
		"email": &e.changes.Email, "phoneNumber": &e.changes.Phone, "firstName": &e.changes.FirstName, "lastName": &e.changes.LastName, "dateOfBirth": &e.changes.BirthDate,
	}[name] = patch.To(content)
	return nil
}

// setProperties merges an object into the values under a prefix.
func (e *edit) setProperties(prefix, name string, value json.RawMessage) (err error) {
	var properties Document
	if value != nil && json.Unmarshal(value, &properties) != nil {
		return fault.Field(name, "%s must be of type object", name)
	}
	for _, key := range slices.Sorted(maps.Keys(properties)) {
		if err == nil {
			err = e.set(prefix+key, properties[key])
		}
	}
	return err
}

// set changes the value at a path. Null removes it. One that is sent back unchanged is never refused.
func (e *edit) set(path string, value json.RawMessage) error {
	rule, declared := e.rules[path]
	switch {
	case len(rule.Properties) > 0 && isBlank(value):
		cleared := Document{}
		for held := range e.values {
			if rest, inside := strings.CutPrefix(held, path+"."); inside {
				cleared[rest] = value
			}
		}
		return e.setProperties(path+".", path, encode(cleared))
	case len(rule.Properties) > 0:
		return e.setProperties(path+".", path, value)
	case customfield.Equal(value, e.values[path]):
		return nil
	case e.readOnly(path):
		return fault.Field(path, "%s is read-only", path)
	case path == "" || len(path) > 200:
		return fault.Field(bag, "The names in %s must have 1 to 200 characters", bag)
	case declared && !isBlank(value):
		if err := rule.accept(path, value); err != nil {
			return err
		}
	}
	if e.values[path] = value; isBlank(value) {
		delete(e.values, path)
	}
	if f := e.fields.Find(path); f != nil && f.Key == path {
		e.custom[path] = value
		delete(e.freed, path)
	} else {
		e.freed[path] = value // a null stays, since it may hide the value of a removed field
	}
	return nil
}

func (e *edit) readOnly(path string) bool {
	for {
		dot := strings.LastIndex(path, ".")
		if e.rules[path].ReadOnly || dot < 0 {
			return e.rules[path].ReadOnly
		}
		path = path[:dot]
	}
}

func (e *edit) holds(path string) bool {
	for held := range e.values {
		if held == path || strings.HasPrefix(held, path+".") {
			return true
		}
	}
	return false
}

// checkRequired refuses a profile that lacks a required value. A property is required of an object that is there.
func (e *edit) checkRequired() error {
	for _, f := range e.schema.Fields {
		if isBuiltIn(f.Name) && f.required() && isBlank(e.builtIn[f.Name]) {
			return fault.Field(f.Name, "%s is required", f.Name)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(e.rules)) {
		dot := strings.LastIndex(path, ".")
		if e.rules[path].required() && !e.holds(path) && (dot < 0 || e.holds(path[:dot])) {
			return fault.Field(path, "%s is required", path)
		}
	}
	return nil
}

// customChanges adds the custom fields' values. With them go those that were written before their field
// existed, if they fit it, and the defaults that a required field has so far only shown.
func (e *edit) customChanges(c *customer.Customer) customer.Changes {
	for i := range e.fields {
		f := &e.fields[i]
		if value, err := f.Parse(e.freed[f.Key]); err == nil && value != nil && c.CustomValues[f.ID] == nil && !f.Unique {
			e.custom[f.Key] = value
			delete(e.freed, f.Key)
		}
	}
	if len(e.custom) > 0 {
		for i := range e.fields {
			if key := e.fields[i].Key; e.fields[i].Required {
				e.custom[key] = e.values[key]
			}
		}
		e.changes.Custom = patch.To(customfield.Edit{Given: e.custom})
	}
	return e.changes
}

func (e *edit) storeFree(tx *postgres.Tx, customerID uuid.UUID) error {
	if maps.EqualFunc(e.free, e.freed, customfield.Equal) {
		return nil
	} else if len(encode(e.freed)) > maxFreeValues {
		return fault.Field(bag, "%s may hold at most %d bytes that the schema does not describe", bag, maxFreeValues)
	}
	return fault.First(loyalty.SetFreeValues(tx, customerID, e.freed),
		audit.Record(tx, audit.Change{Entity: "loyalty_profile", Verb: "updated", ID: customerID, CustomerID: customerID, Before: e.free, After: e.freed}))
}

// Update applies a partial document to a customer. Objects are merged, so nothing that is left out is lost.
func Update(tx *postgres.Tx, customerID uuid.UUID, given Document) (*customer.Customer, error) {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return nil, err
	}
	e, err := begin(tx, c, given)
	if err == nil {
		err = e.checkRequired()
	}
	if err == nil {
		c, err = customer.Update(tx, c.ID, e.customChanges(c))
	}
	if err != nil {
		return nil, reword(err)
	}
	return c, e.storeFree(tx, c.ID)
}

// Enrol has a user join: as a new customer, or as the one who has that external ID. Of the schema's
// required fields it asks only for the email address, since an enrolment carries no others.
func Enrol(tx *postgres.Tx, userID, email string, metadata loyalty.Metadata) (*customer.Customer, *loyalty.Enrolment, error) {
	c, err := Find(tx, userID)
	if err == nil {
		c, err = customer.Lock(tx, c.ID)
	} else if errors.Is(err, ErrNotFound) {
		c, err = new(customer.Customer), nil
	}
	if err != nil {
		return nil, nil, err
	}
	given := Document{}
	if c.Email == "" && email != "" {
		given["email"] = encode(email)
	}
	e, err := begin(tx, c, given)
	if err == nil {
		c, err = e.join(tx, c, userID)
	}
	if err != nil {
		return nil, nil, reword(err)
	}
	enrolment, err := loyalty.Enrol(tx, c.ID, metadata)
	if err != nil {
		return nil, nil, err
	}
	start := func(name string) int64 {
		rule, _ := e.schema.find(name)
		amount, _ := strconv.ParseInt(string(rule.Default), 10, 64)
		return max(0, amount)
	}
	_, err = loyalty.Reward{Points: start("points"), XP: start("xp"), Coins: start("coins")}.Give(tx, c.ID, "Enrolment")
	return c, enrolment, err
}

func (e *edit) join(tx *postgres.Tx, c *customer.Customer, userID string) (*customer.Customer, error) {
	for _, f := range e.schema.Fields {
		if builtIns[f.Name].writable && isBlank(e.builtIn[f.Name]) && !isBlank(f.Default) {
			if err := e.setBuiltIn(f.Name, f.Default); err != nil {
				return nil, err
			}
		}
	}
	if rule, _ := e.schema.find("email"); rule.required() && isBlank(e.builtIn["email"]) {
		return nil, fault.Field("email", "email is required")
	}
	if c.ID != uuid.Nil {
		return customer.Update(tx, c.ID, e.changes)
	}
	e.changes.ExternalID = patch.To(userID)
	return customer.Create(tx, e.changes)
}

var ownNames = strings.NewReplacer("first_name", "firstName", "last_name", "lastName", "date_of_birth", "dateOfBirth", "external_id", "userId", "phone", "phoneNumber")

// reword says a customer's refusals in this API's words.
func reword(err error) error {
	for name, taken := range map[string]error{"email": contact.Email.InUse(), "phoneNumber": contact.Phone.InUse(), "userId": catalog.ErrExternalIDTaken} {
		if errors.Is(err, taken) {
			return fault.New(fault.Conflict, "User with this %s already exists", name)
		}
	}
	if refusal := fault.From(err); refusal.Kind == fault.Invalid && refusal.Field != "phoneNumber" && ownNames.Replace(refusal.Field) != refusal.Field {
		return fault.Field(ownNames.Replace(refusal.Field), "%s", strings.Replace(refusal.Message, refusal.Field, ownNames.Replace(refusal.Field), 1))
	}
	return err
}
