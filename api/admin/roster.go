package admin

import (
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
)

func serveRoster(api *jsonapi.API) {
	type row = booking.RosterEntry
	jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:       "roster-entries",
		Name:       "RosterEntry",
		Readers:    actor.Staff,
		ID:         func(e *row) uuid.UUID { return e.ID },
		Attributes: booking.WithRosterNotes,
		Filters: map[string]jsonapi.Filter{
			"starts_at": jsonapi.Period("starts_at"), "status": jsonapi.AnyOf("status"),
			"search": {Doc: "Part of a name",
				Apply: func(_ *postgres.Tx, rows *gorm.DB, term jsonapi.Term) (*gorm.DB, error) {
					return rows.Where("strpos(fold(name), fold(?)) > 0", strings.TrimSpace(term.Value)), nil
				}},
		},
		Sorts: map[string]jsonapi.Sort{
			"starts_at": {Expression: "starts_at", Type: "timestamptz"},
			"name":      {Expression: "fold(name)", Type: "text"},
		},
		ToOne: map[string]jsonapi.ToOne[row]{
			"class": {
				Type:    "classes",
				Column:  "class_id",
				Inverse: "roster",
				ID:      func(e *row) *uuid.UUID { return e.ClassID },
			},
		},
	})
}
