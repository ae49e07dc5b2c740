package mobile

import (
	"fmt"
	"math"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

func (h handlers) erasureRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "scheduleAccountDeletion", Method: http.MethodDelete, Path: prefix + "/profile", Roles: actor.Customers,
		Summary: "Close your account now, and erase it after the grace period",
	}, h.deleteAccount)
}

type deletionRequest struct {
	Confirmation string `json:"confirmation" doc:"The word DELETE"`
	Reason       string `json:"reason,omitempty"`
}

type deletionData struct {
	ErasureID uuid.UUID `json:"erasure_id"`
	DueAt     time.Time `json:"due_at"`
}

func (h handlers) deleteAccount(
	tx *postgres.Tx, in *rest.Request[deletionRequest],
) (*rest.Response[envelope[deletionData]], error) {
	if in.Body.Confirmation != "DELETE" {
		return nil, fault.Field("confirmation", `confirmation must be "DELETE"`)
	}
	e, err := h.Erasures.Request(tx, erasure.Request{CustomerID: tx.Actor.ID, Reason: in.Body.Reason})
	if err != nil {
		return nil, err
	}
	when := "within a day"
	if days := math.Ceil(h.Config.ErasureGrace.Hours() / 24); days > 1 {
		when = fmt.Sprintf("in %.0f days", days)
	}
	return respond("Account deletion scheduled. Your data will be permanently removed "+when+".", deletionData{
		ErasureID: e.ID, DueAt: e.DueAt,
	}), nil
}
