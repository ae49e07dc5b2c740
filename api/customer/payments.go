package customer

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
)

func (h handlers) paymentRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "listOwnPayments", Method: http.MethodGet, Path: prefix + "/payments", Roles: actor.Customers,
		Summary: "List your payments, newest first",
	}, listPayments)
	serveCommand(s, route(s, "cancelOwnPayment", http.MethodPost, "/payments/{id}/cancel",
		"Cancel an online payment that waits for you"),
		h.Checkout.CancelOnlinePayment, byID(payment.Get, showPayment))
	topUp := route(s, "topUpOwnWallet", http.MethodPost, "/wallet/top-ups", "Put money into your wallet by card")
	topUp.Status = http.StatusCreated
	rest.Handle(s, topUp, h.topUp)
}

func (h handlers) topUp(ctx context.Context, in *submission[checkout.TopUp]) (*rest.Response[paymentItem], error) {
	id, err := postgres.Get(ctx, h.DB, func(tx *postgres.Tx) (uuid.UUID, error) {
		return in.once(tx, "top-up", in.Body, func() (uuid.UUID, error) {
			p, err := h.Checkout.TopUpWallet(tx, tx.Actor.ID, in.Body)
			if err != nil {
				return uuid.Nil, err
			}
			return p.ID, nil
		})
	})
	if err != nil {
		return nil, err
	}
	p, err := h.Checkout.AwaitPayment(ctx, id)
	if err != nil {
		return nil, err
	}
	item, err := postgres.Get(ctx, h.DB, func(tx *postgres.Tx) (paymentItem, error) { return showPayment(tx, p) })
	if err != nil {
		return nil, err
	}
	return rest.Respond(item), nil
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
	OrderID     *uuid.UUID     `json:"order_id"`
	Method      payment.Method `json:"method"`
	Failure     string         `json:"failure,omitempty"`
	checkout.Handover
}

func listPayments(tx *postgres.Tx, in *paymentQuery) (*rest.Response[list[paymentItem]], error) {
	payments, total, err := payment.OfCustomer(tx, tx.Actor.ID, payment.Page{
		Status: in.Status, Limit: in.Limit, Skip: in.Skip,
	})
	if err != nil {
		return nil, err
	}
	items, err := showPayments(tx, payments)
	if err != nil {
		return nil, err
	}
	return rest.Respond(list[paymentItem]{Items: items, Total: total}), nil
}

func showPayment(tx *postgres.Tx, p *payment.Payment) (paymentItem, error) {
	handover, err := checkout.HandoverOf(tx, p)
	if err != nil {
		return paymentItem{}, err
	}
	return paymentItem{
		ID:          p.ID,
		Amount:      p.Amount,
		Currency:    p.Currency,
		Status:      p.Status,
		Description: p.Description,
		CreatedAt:   p.CreatedAt,
		OrderID:     p.OrderID,
		Method:      p.Method,
		Failure:     p.Failure,
		Handover:    handover,
	}, nil
}

func showPayments(tx *postgres.Tx, payments []payment.Payment) ([]paymentItem, error) {
	items := make([]paymentItem, len(payments))
	for i := range payments {
		item, err := showPayment(tx, &payments[i])
		if err != nil {
			return nil, err
		}
		items[i] = item
	}
	return items, nil
}
