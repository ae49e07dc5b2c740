package customer

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/payment"
	"github.com/kith-crm/kith/internal/postgres"
)

func paymentRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "listOwnPayments", Method: http.MethodGet, Path: prefix + "/payments", Roles: actor.Customers,
		Summary: "List your payments, newest first",
	}, listPayments)
}

type paymentQuery struct {
	Status payment.Status `query:"status"`
	Limit  int            `query:"limit" default:"100" minimum:"1" maximum:"500"`
	Skip   int            `query:"skip" minimum:"0"`
}

type paymentItem struct {
	ID          uuid.UUID      `json:"id"`
	Amount      int64          `json:"amount" doc:"In minor units"`
	Currency    string         `json:"currency"`
	Status      payment.Status `json:"status"`
	Description string         `json:"description"`
	CreatedAt   time.Time      `json:"created_at"`
}

func listPayments(tx *postgres.Tx, in *paymentQuery) (*rest.Response[list[paymentItem]], error) {
	payments, total, err := payment.OfCustomer(tx, tx.Actor.ID, payment.Page{Status: in.Status, Limit: in.Limit, Skip: in.Skip})
	page := list[paymentItem]{Items: make([]paymentItem, len(payments)), Total: total}
	for i, p := range payments {
		page.Items[i] = paymentItem{ID: p.ID, Amount: p.Amount, Currency: p.Currency, Status: p.Status, Description: p.Description, CreatedAt: p.CreatedAt}
	}
	return rest.Respond(page), err
}
