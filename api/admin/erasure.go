package admin

import (
	"encoding/json"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

type erasureAttributes struct {
	Status      erasure.Status `json:"status" enum:"scheduled,running,completed,restored"`
	RequestedBy actor.Kind     `json:"requested_by"`
	DueAt       time.Time      `json:"due_at"`
	FinishedAt  *time.Time     `json:"finished_at"`
	CreatedAt   time.Time      `json:"created_at"`
	WorkflowID  string         `json:"workflow_id"`
	Dormant     bool           `json:"dormant" doc:"The retention rule has asked for it"`
	ReceiptURL  string         `json:"receipt_url" doc:"The page that shows the receipt without a login"`

	Receipt       *erasure.Receipt `json:"receipt,omitempty"`
	SignedReceipt []byte           `json:"signed_receipt,omitempty" doc:"The receipt's exact bytes"`
	Signature     []byte           `json:"signature,omitempty" doc:"Ed25519, over signed_receipt"`
	PublicKey     []byte           `json:"public_key,omitempty" doc:"The same for every receipt of this installation"`
}

func renderErasure(tx *postgres.Tx, erasures *erasure.Service, e *erasure.Erasure) (erasureAttributes, error) {
	a := erasureAttributes{
		Status: e.Status, RequestedBy: e.RequestedBy, DueAt: e.DueAt, FinishedAt: e.FinishedAt, CreatedAt: e.CreatedAt,
		WorkflowID: erasure.Workflow.ID(e.ID), Dormant: e.Dormant, ReceiptURL: erasures.ReceiptLink(tx, e),
	}
	if e.Receipt == nil {
		return a, nil
	}
	a.SignedReceipt, a.Signature, a.PublicKey = e.Receipt, e.Signature, tx.Keys.PublicKey()
	err := json.Unmarshal(e.Receipt, &a.Receipt)
	return a, err
}

type newErasure struct {
	Immediate bool   `json:"immediate,omitempty" doc:"Skip the grace period"`
	Reason    string `json:"reason,omitempty"`
}

func serveErasures(api *jsonapi.API) {
	type row = erasure.Erasure
	id := func(e *row) uuid.UUID { return e.ID }
	erasures := jsonapi.Serve(api, jsonapi.Resource[row, erasureAttributes]{
		Type: "erasures", Name: "Erasure", Readers: actor.Admins, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, e *row) (erasureAttributes, error) {
			return renderErasure(tx, api.App.Erasures, e)
		}),
		Filters: map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status")},
		Sorts:   map[string]jsonapi.Sort{"due_at": {Expression: "due_at", Type: "timestamptz"}},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("", func(e *row) *uuid.UUID { return &e.CustomerID }),
		},
	})
	jsonapi.Create(erasures, actor.Admins, func(tx *postgres.Tx, in *jsonapi.Input[newErasure]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(api.App.Erasures.Request(tx, erasure.Request{
			CustomerID: customerID, Immediate: in.Attributes.Immediate, Reason: in.Attributes.Reason,
		}))
	})
	jsonapi.Action(erasures, jsonapi.Verb{
		Name: "restore", Roles: actor.Admins, Summary: "Undo an erasure in its grace period",
	}, api.App.Erasures.Restore)
	jsonapi.Action(erasures, jsonapi.Verb{
		Name: "hasten", Roles: actor.Admins, Summary: "End an erasure's grace period now",
	}, erasure.Hasten)
}
