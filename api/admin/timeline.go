package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type timelineAttributes struct {
	directory.TimelineEntry
	audit.Snapshot
}

func serveTimeline(api *jsonapi.API) {
	type row = directory.TimelineEntry
	jsonapi.Serve(api, jsonapi.Resource[row, timelineAttributes]{
		Type:        "timeline-entries",
		Name:        "TimelineEntry",
		Readers:     actor.Desk,
		ID:          func(e *row) uuid.UUID { return e.ID },
		DefaultSort: "-created_at",
		Attributes: jsonapi.Each(func(tx *postgres.Tx, e *row) (timelineAttributes, error) {
			snapshot, err := e.Snapshot(tx)
			if err != nil {
				return timelineAttributes{}, err
			}
			return timelineAttributes{*e, snapshot}, nil
		}),
		Filters: jsonapi.Criteria(directory.TimelineCriteria),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("timeline", func(e *row) *uuid.UUID { return &e.CustomerID }),
		},
	})
}
