package ui

import (
	"context"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// None is the input of an operation that takes nothing from its form.
type None struct{}

// ErrorOf drops the record that an operation returns.
func ErrorOf[R any](_ R, err error) error { return err }

// Read decodes the posted form's fields into an operation's input.
func (c *Context) Read(input any) error { return c.Locale().Read(c.posted.Fields, c.Form, input) }

// ReadChanges is Read for the fields that the person has changed, in a form that Edits.
func (c *Context) ReadChanges(input any) error { return c.Locale().Read(c.edit.Changed, c.Form, input) }

// Call makes a form's Do from an operation that opens its own transactions, and is safe to repeat.
func Call[T any](operation func(context.Context, T) error) Handler {
	return func(c *Context) error {
		var input T
		if err := c.Read(&input); err != nil {
			return err
		}
		return operation(c.Context(), input)
	}
}

// Transact makes a form's Do from an operation. A form that is sent twice, as by a double click, runs it once.
func Transact[T any](operation func(*postgres.Tx, T) error) Handler {
	return Create(
		func(tx *postgres.Tx, input T) (uuid.UUID, error) { return tx.Actor.OrgID, operation(tx, input) },
		nil,
	)
}

// Patch is Transact for a partial update. Its input has only what the person has changed.
func Patch[T any](operation func(*postgres.Tx, T) error) Handler {
	return func(c *Context) error {
		var input T
		if err := c.ReadChanges(&input); err != nil {
			return err
		}
		return Transact(func(tx *postgres.Tx, _ None) error { return operation(tx, input) })(c)
	}
}

// Create is Transact for an operation that returns the ID of a new row. The form leads to that row's page.
func Create[T any](operation func(*postgres.Tx, T) (uuid.UUID, error), page func(uuid.UUID) string) Handler {
	return func(c *Context) error {
		var input T
		if err := c.Read(&input); err != nil {
			return err
		}
		id, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (uuid.UUID, error) {
			return c.once(tx, func() (uuid.UUID, error) { return operation(tx, input) })
		})
		if err != nil || page == nil {
			return err
		}
		return c.GoTo(page(id))
	}
}

// On makes a form's Do from an operation on one row that takes no input.
func On(id uuid.UUID, operation func(*postgres.Tx, uuid.UUID) error) Handler {
	return Transact(func(tx *postgres.Tx, _ None) error { return operation(tx, id) })
}

// With makes a form's Do from an operation on one row and the form's input.
func With[T any](id uuid.UUID, operation func(*postgres.Tx, uuid.UUID, T) error) Handler {
	return Transact(func(tx *postgres.Tx, input T) error { return operation(tx, id, input) })
}

var errSentWithOthers = fault.New(fault.Conflict, "%s",
	Key("This form was already sent with other values. Send it again to do this as well."))

// once runs write once for the form that was posted, however often it is sent.
func (c *Context) once(tx *postgres.Tx, write func() (uuid.UUID, error)) (uuid.UUID, error) {
	key := c.Form.Get(onceField)
	if key == "" {
		return uuid.Nil, errStaleForm
	}
	ran := false
	id, err := idempotency.Once(tx, key, c.request, func() (uuid.UUID, error) {
		ran = true
		return write()
	})
	if !ran && fault.Has(err, fault.Invalid) {
		return uuid.Nil, errSentWithOthers
	}
	return id, err
}

var errEditConflict = fault.New(fault.Conflict, "%s",
	Key("Someone else has changed this while you were editing it. Check the marked fields, and save again."))

// compare finds out what the person has changed, and takes the rest from the record as it is now.
func (c *Context) compare() error {
	now, err := c.Locale().Fill(c.posted.Fields, c.posted.Record)
	if err != nil {
		return err
	}
	c.edit = form.Compare(c.posted.Fields, When(c.posted.Edits, c.Form.Get(snapshotField)), c.Form, now)
	c.Form = c.edit.Values
	if len(c.edit.Conflicts) > 0 {
		return errEditConflict
	}
	return nil
}
