package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/timetable"
)

func serveSeries(api *jsonapi.API) {
	type row = timetable.Series
	id := func(s *row) uuid.UUID { return s.ID }
	series := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "class-series", Name: "ClassSeries", Readers: actor.Staff, ID: id, Attributes: jsonapi.Plain[row],
		ToOne: map[string]jsonapi.ToOne[row]{
			"service": {Type: "services", Column: "service_id", ID: func(s *row) *uuid.UUID { return &s.ServiceID }},
			"outlet":  {Type: "outlets", Column: "outlet_id", ID: func(s *row) *uuid.UUID { return s.OutletID }},
			"instructor": {
				Type: "staff", Column: "instructor_id", ID: func(s *row) *uuid.UUID { return s.InstructorID },
			},
		},
	})
	type input = jsonapi.Input[timetable.SeriesChanges]
	changes := func(in *input) timetable.SeriesChanges {
		c := in.Attributes
		c.ServiceID, c.OutletID, c.InstructorID = in.One("service"), in.One("outlet"), in.One("instructor")
		return c
	}
	jsonapi.Create(series, actor.Managers, func(tx *postgres.Tx, in *input) (uuid.UUID, error) {
		return idOf(id)(timetable.CreateSeries(tx, changes(in)))
	})
	jsonapi.Update(series, actor.Managers, func(tx *postgres.Tx, id uuid.UUID, in *input) error {
		return api.App.Timetable.ChangeSeries(tx, id, changes(in))
	})
	jsonapi.Delete(series, actor.Managers, api.App.Timetable.RemoveSeries)
}

func serveHolidays(api *jsonapi.API) {
	type row = timetable.Holiday
	id := func(h *row) uuid.UUID { return h.ID }
	holidays := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "holidays", Name: "Holiday", Readers: actor.Staff, ID: id, Attributes: jsonapi.Plain[row],
		ToOne: map[string]jsonapi.ToOne[row]{
			"outlet": {Type: "outlets", Column: "outlet_id", ID: func(h *row) *uuid.UUID { return h.OutletID }},
		},
	})
	jsonapi.Create(holidays, actor.Managers,
		func(tx *postgres.Tx, in *jsonapi.Input[timetable.HolidayDraft]) (uuid.UUID, error) {
			in.Attributes.OutletID = in.One("outlet").Value
			return idOf(id)(api.App.Timetable.AddHoliday(tx, in.Attributes))
		})
	jsonapi.Delete(holidays, actor.Managers, timetable.RemoveHoliday)
}
