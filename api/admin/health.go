package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type healthAttributes struct {
	InjuryFlag   bool      `json:"injury_flag"`
	MedicalNotes string    `json:"medical_notes"`
	CreatedAt    time.Time `json:"created_at"`
	UpdatedAt    time.Time `json:"updated_at"`
}

func serveHealth(api *jsonapi.API) {
	type row = health.Record
	id := func(r *row) uuid.UUID { return r.ID }
	records := jsonapi.Serve(api, jsonapi.Resource[row, healthAttributes]{
		Type: "health-records", Name: "HealthRecord", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, r *row) (healthAttributes, error) {
			notes, err := r.Notes(tx)
			if err != nil {
				return healthAttributes{}, err
			}
			return healthAttributes{
				InjuryFlag: r.InjuryFlag, MedicalNotes: notes, CreatedAt: r.CreatedAt, UpdatedAt: r.UpdatedAt,
			}, nil
		}),
		Filters: map[string]jsonapi.Filter{"injury_flag": jsonapi.AnyOf("injury_flag")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("health_records", func(r *row) *uuid.UUID { return &r.CustomerID }),
		},
	})
	createForCustomer(records, actor.Desk, id, health.Set)
	update(records, actor.Desk, health.Update)
	jsonapi.Delete(records, actor.Desk, health.Delete)
}
