package customer

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

func (h handlers) accountRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "deleteAccount",
		Method:  http.MethodDelete,
		Path:    prefix + "/account",
		Roles:   actor.Customers,
		Also:    []int{http.StatusAccepted},
		Summary: "Erase your account at once; 202 if that takes more than 10 seconds",
	}, h.deleteAccount)
}

type deletion struct {
	Success   bool      `json:"success"`
	Message   string    `json:"message"`
	ErasureID uuid.UUID `json:"erasure_id"`
}

func (h handlers) deleteAccount(ctx context.Context, _ *rest.None) (*rest.StatusResponse[deletion], error) {
	e, err := postgres.Get(ctx, h.DB, func(tx *postgres.Tx) (*erasure.Erasure, error) {
		return h.Erasures.Request(tx, erasure.Request{CustomerID: tx.Actor.ID, Immediate: true})
	})
	if err != nil {
		return nil, err
	}
	response := &rest.StatusResponse[deletion]{Status: http.StatusOK, Body: deletion{
		Success: true, ErasureID: e.ID,
		Message: "Account deletion completed successfully. " +
			"All personal data has been permanently removed in compliance with GDPR.",
	}}
	if !h.Erasures.Await(ctx, e.ID) {
		response.Status = http.StatusAccepted
		response.Body.Message = "Account deletion accepted. Your personal data is being removed."
	}
	return response, nil
}
