package catalog

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// CheckOwnOutlet refuses what happens at another outlet than those that a member of the desk is confined to.
func CheckOwnOutlet(tx *postgres.Tx, outletID *uuid.UUID) error {
	if !IsOwnOutlet(tx.Actor, outletID) {
		return fault.New(fault.Forbidden, "This belongs to another outlet")
	}
	return nil
}

// IsOwnOutlet reports whether someone may act on what happens at an outlet, or at none.
func IsOwnOutlet(who actor.Actor, outletID *uuid.UUID) bool {
	confined := actor.Desk.Has(who.Role) && len(who.OutletIDs) > 0
	return !confined || outletID == nil || slices.Contains(who.OutletIDs, *outletID)
}

// CheckActive refuses an outlet or an instructor that has been deactivated. Either may be nil.
func CheckActive(tx *postgres.Tx, outletID, instructorID *uuid.UUID) error {
	if outletID == nil && instructorID == nil {
		return nil
	}
	return tx.AsSystem(func() error {
		inactive, err := postgres.One[struct{ Outlet, Instructor bool }](tx.Raw(`
			SELECT EXISTS (SELECT FROM outlets WHERE id = ? AND NOT active) AS outlet,
				EXISTS (SELECT FROM staff WHERE id = ? AND NOT active) AS instructor`,
			outletID, instructorID), postgres.ErrNoRow)
		switch {
		case err != nil:
			return fmt.Errorf("look at the outlet and the instructor: %w", err)
		case inactive.Outlet:
			return fault.Field("outlet", "This outlet has been deactivated")
		case inactive.Instructor:
			return fault.Field("instructor", "This instructor has been deactivated")
		}
		return nil
	})
}
