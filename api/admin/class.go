package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/timetable"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

type classAttributes struct {
	StartsAt  time.Time `json:"starts_at"`
	EndsAt    time.Time `json:"ends_at"`
	Capacity  *int      `json:"capacity" doc:"Null for no limit"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`

	CancelledAt *time.Time `json:"cancelled_at" doc:"When it was called off"`
	timetable.Standing
}

func describeClasses(tx *postgres.Tx, classes []catalog.Class) ([]classAttributes, error) {
	standings, err := timetable.Standings(tx, classes)
	if err != nil {
		return nil, err
	}
	described := make([]classAttributes, len(classes))
	for i, c := range classes {
		described[i] = classAttributes{
			StartsAt:    c.StartsAt,
			EndsAt:      c.EndsAt,
			Capacity:    c.Capacity,
			CreatedAt:   c.CreatedAt,
			UpdatedAt:   c.UpdatedAt,
			CancelledAt: c.CancelledAt,
			Standing:    standings[c.ID],
		}
	}
	return described, nil
}

func classChanges(in *jsonapi.Input[catalog.ClassChanges]) catalog.ClassChanges {
	c := in.Attributes
	c.ServiceID, c.OutletID, c.InstructorID = in.One("service"), in.One("outlet"), in.One("instructor")
	return c
}

func serveClasses(api *jsonapi.API) {
	type row = catalog.Class
	id := func(c *row) uuid.UUID { return c.ID }
	classes := jsonapi.Serve(api, jsonapi.Resource[row, classAttributes]{
		Type: "classes", Name: "Class", Readers: actor.Staff, ID: id,
		Attributes: describeClasses,
		Filters:    map[string]jsonapi.Filter{"starts_at": jsonapi.Period("starts_at")},
		Sorts:      map[string]jsonapi.Sort{"starts_at": {Expression: "starts_at", Type: "timestamptz"}},
		ToOne: map[string]jsonapi.ToOne[row]{
			"service": {
				Type:    "services",
				Column:  "service_id",
				Inverse: "classes",
				ID:      func(c *row) *uuid.UUID { return &c.ServiceID },
			},
			"series": {
				Type: "class-series", Column: "series_id", Inverse: "classes",
				ID: func(c *row) *uuid.UUID { return c.SeriesID },
			},
			"outlet": {Type: "outlets", Column: "outlet_id", ID: func(c *row) *uuid.UUID { return c.OutletID }},
			"instructor": {
				Type: "staff", Column: "instructor_id", ID: func(c *row) *uuid.UUID { return c.InstructorID },
			},
		},
	})
	jsonapi.Create(classes, actor.Managers,
		func(tx *postgres.Tx, in *jsonapi.Input[catalog.ClassChanges]) (uuid.UUID, error) {
			return idOf(id)(catalog.CreateClass(tx, classChanges(in)))
		})
	plan := api.App.Timetable
	jsonapi.Update(classes, actor.Managers,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[catalog.ClassChanges]) error {
			return plan.ChangeClass(tx, id, classChanges(in))
		})
	jsonapi.Delete(classes, actor.Managers, plan.RemoveClass)
	jsonapi.Action(classes, jsonapi.Verb{
		Name:    "cancel",
		Roles:   actor.Managers,
		Summary: "Call a class off: everyone gets back what it cost, and is told",
	}, plan.CallOff)
}
