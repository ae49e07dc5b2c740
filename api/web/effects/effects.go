// Package effects puts into words what an operation has written, for the admin and the portal alike. A form shows those
// words before it is sent, by running the operation and rolling it back, and again as its outcome.
package effects

import (
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// Form gives a form an operation that moves money or takes something away, and returns the form. If the operation
// charges a card, the form's outcome is Stripe's answer.
func Form[T any](c *ui.Context, f *ui.Form, operation func(*postgres.Tx, T) error) *ui.Form {
	var charges []uuid.UUID
	ui.Previewed(f, func(tx *postgres.Tx, input T) (ui.Effects, error) {
		w, err := watch(c, tx, func() error { return operation(tx, input) })
		charges = chargesIn(w.writes)
		return w.lines, err
	})
	commit := f.Do
	f.Do = func(c *ui.Context) error {
		charges = nil // a form that is sent again runs nothing
		if err := commit(c); err != nil {
			return err
		}
		return follow(c, charges)
	}
	return f
}

// With is Form for an operation on one row.
func With[T any](c *ui.Context, f *ui.Form, id uuid.UUID, operation func(*postgres.Tx, uuid.UUID, T) error) *ui.Form {
	return Form(c, f, func(tx *postgres.Tx, input T) error { return operation(tx, id, input) })
}

// Button is ui.Button for such an operation. It asks on a page of its own.
func Button(c *ui.Context, label string, id uuid.UUID, operation func(*postgres.Tx, uuid.UUID) error) *ui.Form {
	return Form(c, ui.Button(label, id, operation), func(tx *postgres.Tx, _ ui.None) error { return operation(tx, id) })
}

// Of runs work, and says what it has done.
func Of(c *ui.Context, tx *postgres.Tx, work func() error) (ui.Effects, error) {
	w, err := watch(c, tx, work)
	return w.lines, err
}

// A writer collects the lines about one operation.
type writer struct {
	c                  *ui.Context
	tx                 *postgres.Tx
	writes             audit.Writes
	products, services ui.Names
	lines              ui.Effects
}

func watch(c *ui.Context, tx *postgres.Tx, work func() error) (*writer, error) {
	return watchFor(c, tx, work, func(w *writer) []func() error {
		if c.Actor.Role == actor.Instructor { // who sees nothing of a customer's money
			return []func() error{w.bookings}
		}
		return []func() error{w.memberships, w.bookings, w.passes, w.money, w.wallets}
	})
}

func watchFor(
	c *ui.Context, tx *postgres.Tx, work func() error, parts func(*writer) []func() error,
) (*writer, error) {
	w := &writer{c: c, tx: tx, lines: ui.Effects{}}
	return w, audit.Watch(tx, work, func(writes audit.Writes) (err error) {
		w.writes = writes
		if w.products, err = ui.NamesOf(tx, product.List); err != nil {
			return err
		}
		if w.services, err = ui.NamesOf(tx, catalog.ServiceList); err != nil {
			return err
		}
		for _, part := range parts(w) {
			if err := part(); err != nil {
				return err
			}
		}
		return nil
	})
}

func (w *writer) add(label string, parts ...string) { w.lines = append(w.lines, Line(label, parts...)) }

// Line returns one effect.
func Line(label string, parts ...string) string { return label + ": " + ui.Join(parts...) }

// nameOf returns nothing for someone who is being erased.
func (w *writer) nameOf(id *uuid.UUID) (string, error) {
	who, err := customer.Get(w.tx, postgres.IDOf(id))
	if errors.Is(err, customer.ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return who.DisplayName(), nil
}
