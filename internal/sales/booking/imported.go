package booking

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// ImportAll stores visits and bookings from another system, which cost nothing. Past visits are history rather than
// news, and come by the hundred thousand, so only the bookings ahead are audited.
func ImportAll(tx *postgres.Tx, bookings []*Booking) error {
	past, ahead := byTime(tx, bookings)
	id := func(name string, of func(*Booking) *uuid.UUID) postgres.Column[*Booking] {
		return postgres.IDColumn(name, func(b *Booking) uuid.UUID { return postgres.IDOf(of(b)) })
	}
	now := func(*Booking) time.Time { return tx.Now }
	err := postgres.InsertAll(tx, "bookings", past,
		id("id", func(b *Booking) *uuid.UUID { return &b.ID }),
		id("customer_id", func(b *Booking) *uuid.UUID { return b.CustomerID }),
		id("outlet_id", func(b *Booking) *uuid.UUID { return b.OutletID }),
		id("service_id", func(b *Booking) *uuid.UUID { return b.ServiceID }),
		id("staff_id", func(b *Booking) *uuid.UUID { return b.StaffID }),
		postgres.ColumnOf("starts_at", "timestamptz", func(b *Booking) time.Time { return b.StartsAt }),
		postgres.ColumnOf("ends_at", "timestamptz", func(b *Booking) *time.Time { return b.EndsAt }),
		postgres.ColumnOf("status", "text", func(b *Booking) string { return string(b.Status) }),
		postgres.ColumnOf("notes", "text", func(b *Booking) string { return b.Notes }),
		postgres.ColumnOf("created_at", "timestamptz", func(b *Booking) time.Time { return b.StartsAt }),
		postgres.ColumnOf("imported", "boolean", func(*Booking) bool { return true }),
		postgres.ColumnOf("updated_at", "timestamptz", now))
	if err != nil {
		return fmt.Errorf("store the past visits: %w", err)
	}
	for _, b := range ahead {
		b.Imported = true
		if err := b.findClass(tx); err != nil {
			return err
		}
	}
	return rows.ImportAll(tx, ahead)
}

func byTime(tx *postgres.Tx, bookings []*Booking) (past, ahead []*Booking) {
	for _, b := range bookings {
		if b.StartsAt.After(tx.Now) {
			ahead = append(ahead, b)
		} else {
			past = append(past, b)
		}
	}
	return past, ahead
}

// findClass puts a booking into the class of its service and time, if there is one. The place was promised, so it is
// taken even if the class is full.
func (b *Booking) findClass(tx *postgres.Tx) error {
	type slot struct {
		service, outlet uuid.UUID
		start           int64
	}
	key := slot{postgres.IDOf(b.ServiceID), postgres.IDOf(b.OutletID), b.StartsAt.Unix()}
	classes, err := postgres.Memo(tx, key, func() ([]catalog.Class, error) {
		return postgres.All[catalog.Class](tx.Where("service_id = ? AND starts_at = ?", key.service, b.StartsAt).
			Where("cancelled_at IS NULL").Where("coalesce(outlet_id = ?, true)", b.OutletID).Limit(2))
	})
	if err != nil {
		return fmt.Errorf("look for a booking's class: %w", err)
	}
	b.ClassID = nil
	if len(classes) == 1 {
		class := &classes[0]
		b.ClassID, b.OutletID, b.StaffID, b.EndsAt = &class.ID, class.OutletID, class.InstructorID, &class.EndsAt
	}
	return nil
}

// UnimportAll deletes imported visits and bookings.
func UnimportAll(tx *postgres.Tx, bookings []*Booking) error {
	past, ahead := byTime(tx, bookings)
	ids := make(postgres.Array[uuid.UUID], len(past))
	for i, b := range past {
		ids[i] = b.ID
	}
	if err := tx.Exec("DELETE FROM bookings WHERE id = ANY (?)", ids).Error; err != nil {
		return fmt.Errorf("delete the past visits: %w", err)
	}
	if err := rows.UnimportAll(tx, ahead); err != nil {
		return err
	}
	for _, b := range ahead {
		if err := followUp(tx, b, &Booking{ID: b.ID}); err != nil {
			return err
		}
	}
	return nil
}

// Restate gives an imported booking the time, the place and the status of another statement of it.
func Restate(tx *postgres.Tx, to *Booking, verb string) error {
	var before Booking
	b, err := rows.Modify(tx, to.ID, verb, func(b *Booking) error {
		before = *b
		b.ServiceID, b.OutletID, b.StaffID, b.Status = to.ServiceID, to.OutletID, to.StaffID, to.Status
		b.StartsAt, b.EndsAt, b.Notes = to.StartsAt, to.EndsAt, cmp.Or(to.Notes, b.Notes)
		return b.findClass(tx)
	})
	if err != nil {
		return err
	}
	return followUp(tx, &before, b)
}
