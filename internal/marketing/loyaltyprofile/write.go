package loyaltyprofile

import (
	"encoding/json"
	"errors"
	"fmt"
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
	changes   customer.Changes
	custom    map[string]json.RawMessage // for custom fields, by key
	freeAfter loyalty.Metadata           // the free values afterwards
}

func newEdit(tx *postgres.Tx, c *customer.Customer, given Document) (*edit, error) {
	p, err := load(tx, c)
	if err != nil {
		return nil, err
	}
	e := &edit{profile: p, custom: map[string]json.RawMessage{}, freeAfter: maps.Clone(p.free)}
	// A value shows both at the top and in the bag. In a document that is sent back, the one that differs counts.
	before := p.nest("", p.values)
	if err := e.setProperties("", bag, given[bag]); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if err := e.setTopLevel(name, given[name], before[name]); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func (e *edit) setTopLevel(name string, value, before json.RawMessage) error {
	_, declared := e.schema.find(name)
	switch {
	case name == bag:
		return nil
	case isBuiltIn(name):
		return e.setBuiltIn(name, value)
	case !declared:
		return fault.Field(name, "%.200s is not a field of the profile schema; other values go into %s", name, bag)
	case customfield.Equal(value, before):
		return nil
	}
	return e.set(name, value)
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
		if err := rule.accept(name, value); err != nil {
			return err
		}
		if err := json.Unmarshal(value, &content); err != nil {
			return err
		}
	}
	e.builtIn[name] = encode(strings.TrimSpace(content))
	switch name {
	case "email":
		e.changes.Email = patch.To(content)
	case "phoneNumber":
		e.changes.Phone = patch.To(content)
	case "firstName":
		e.changes.FirstName = patch.To(content)
	case "lastName":
		e.changes.LastName = patch.To(content)
	case "dateOfBirth":
		e.changes.BirthDate = patch.To(content)
	}
	return nil
}

// setProperties merges an object into the values under a prefix.
func (e *edit) setProperties(prefix, name string, value json.RawMessage) error {
	var properties Document
	if value != nil && json.Unmarshal(value, &properties) != nil {
		return fault.Field(name, "%s must be of type object", name)
	}
	for _, key := range slices.Sorted(maps.Keys(properties)) {
		if err := e.set(prefix+key, properties[key]); err != nil {
			return err
		}
	}
	return nil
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
	e.values[path] = value
	if isBlank(value) {
		delete(e.values, path)
	}
	if f := e.fields.Find(path); f != nil && f.Key == path {
		e.custom[path] = value
		delete(e.freeAfter, path)
	} else {
		e.freeAfter[path] = value // a null stays, since it may hide the value of a removed field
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
		value, err := f.Parse(e.freeAfter[f.Key])
		fits := err == nil && value != nil
		if fits && c.CustomValues[f.ID] == nil && !f.Unique {
			e.custom[f.Key] = value
			delete(e.freeAfter, f.Key)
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
	if maps.EqualFunc(e.free, e.freeAfter, customfield.Equal) {
		return nil
	}
	if len(encode(e.freeAfter)) > maxFreeValues {
		return fault.Field(bag, "%s may hold at most %d bytes that the schema does not describe", bag, maxFreeValues)
	}
	if err := loyalty.SetFreeValues(tx, customerID, e.freeAfter); err != nil {
		return fmt.Errorf("store the free values: %w", err)
	}
	return audit.Record(tx, audit.Change{
		Entity: "loyalty_profile", Verb: "updated", ID: customerID, CustomerID: customerID,
		Before: e.free, After: e.freeAfter,
	})
}

// Update applies a partial document to a customer. Objects are merged, so nothing that is left out is lost.
func Update(tx *postgres.Tx, customerID uuid.UUID, given Document) (*customer.Customer, error) {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return nil, err
	}
	e, err := newEdit(tx, c, given)
	if err != nil {
		return nil, reword(err)
	}
	if err := e.checkRequired(); err != nil {
		return nil, reword(err)
	}
	c, err = customer.Update(tx, c.ID, e.customChanges(c))
	if err != nil {
		return nil, reword(err)
	}
	return c, e.storeFree(tx, c.ID)
}

// Enrol has a user join: as a new customer, or as the one who has that external ID. Of the schema's
// required fields it asks only for the email address, since an enrolment carries no others.
func Enrol(
	tx *postgres.Tx,
	userID, email string,
	metadata loyalty.Metadata,
) (*customer.Customer, *loyalty.Enrolment, error) {
	c, err := lockOrBlank(tx, userID)
	if err != nil {
		return nil, nil, err
	}
	given := Document{}
	if c.Email == "" && email != "" {
		given["email"] = encode(email)
	}
	e, err := newEdit(tx, c, given)
	if err != nil {
		return nil, nil, reword(err)
	}
	c, err = e.join(tx, c, userID)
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
	reward := loyalty.Reward{Points: start("points"), XP: start("xp"), Coins: start("coins")}
	if _, err := reward.Give(tx, c.ID, "Enrolment"); err != nil {
		return nil, nil, fmt.Errorf("give the starting balance: %w", err)
	}
	return c, enrolment, nil
}

// lockOrBlank locks the customer with a user ID. If there is none, it returns a blank customer with no ID.
func lockOrBlank(tx *postgres.Tx, userID string) (*customer.Customer, error) {
	c, err := Find(tx, userID)
	if errors.Is(err, ErrNotFound) {
		return new(customer.Customer), nil
	}
	if err != nil {
		return nil, err
	}
	return customer.Lock(tx, c.ID)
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

var ownNames = strings.NewReplacer(
	"first_name", "firstName", "last_name", "lastName", "date_of_birth", "dateOfBirth",
	"external_id", "userId", "phone", "phoneNumber",
)

// reword says a customer's refusals in this API's words.
func reword(err error) error {
	inUse := map[string]error{
		"email": contact.Email.InUse(), "phoneNumber": contact.Phone.InUse(), "userId": catalog.ErrExternalIDTaken,
	}
	for name, taken := range inUse {
		if errors.Is(err, taken) {
			return fault.New(fault.Conflict, "User with this %s already exists", name)
		}
	}
	refusal := fault.From(err)
	field := ownNames.Replace(refusal.Field)
	if refusal.Kind == fault.Invalid && refusal.Field != "phoneNumber" && field != refusal.Field {
		return fault.Field(field, "%s", strings.Replace(refusal.Message, refusal.Field, field, 1))
	}
	return err
}
