package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type auditAttributes struct {
	Action     string     `json:"action"`
	EntityType string     `json:"entity_type"`
	EntityID   uuid.UUID  `json:"entity_id"`
	TenantID   uuid.UUID  `json:"tenant_id"`
	ActorKind  actor.Kind `json:"actor_kind" enum:"customer,staff,api_key,system"`
	ActorID    *uuid.UUID `json:"actor_id"`
	audit.Snapshot
	CreatedAt time.Time `json:"created_at"`
}

func serveAudit(api *jsonapi.API) {
	type row = audit.Entry
	jsonapi.Serve(api, jsonapi.Resource[row, auditAttributes]{
		Type:        "audit-entries",
		Name:        "AuditEntry",
		Readers:     actor.Managers,
		DefaultSort: "-created_at",
		ID:          func(e *row) uuid.UUID { return e.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, e *row) (auditAttributes, error) {
			snapshot, err := e.Snapshot(tx)
			if err != nil {
				return auditAttributes{}, err
			}
			return auditAttributes{
				Action:     e.Action,
				EntityType: e.EntityType,
				EntityID:   e.EntityID,
				TenantID:   tx.Actor.OrgID,
				ActorKind:  e.ActorKind,
				ActorID:    e.ActorID,
				Snapshot:   snapshot,
				CreatedAt:  e.CreatedAt,
			}, nil
		}),
		Filters: map[string]jsonapi.Filter{
			"action":      jsonapi.AnyOf("action"),
			"entity_type": jsonapi.AnyOf("entity_type"),
			"entity_id":   jsonapi.ByID("entity_id"),
			"actor_id":    jsonapi.ByID("actor_id"),
			"created_at":  jsonapi.Period("created_at"),
		},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("audit_entries", func(e *row) *uuid.UUID { return e.CustomerID }),
		},
	})
}
