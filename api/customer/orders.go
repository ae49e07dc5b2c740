package customer

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
)

type productItem struct {
	ID uuid.UUID `json:"id"`
	product.Product
}

func productName(tx *postgres.Tx, id uuid.UUID) (string, error) {
	type nameOf uuid.UUID
	return postgres.Memo(tx, nameOf(id), func() (string, error) {
		p, err := product.Get(tx, id)
		if err != nil {
			return "", err
		}
		return p.Name, nil
	})
}

type orderItem struct {
	ID uuid.UUID `json:"id"`
	order.Order
	Payments []paymentItem `json:"payments"`
}

func showOrder(tx *postgres.Tx, o *order.Order) (orderItem, error) {
	payments, err := payment.OfOrder(tx, o.ID)
	if err != nil {
		return orderItem{}, err
	}
	items, err := showPayments(tx, payments)
	if err != nil {
		return orderItem{}, err
	}
	return orderItem{ID: o.ID, Order: *o, Payments: items}, nil
}

type newOrder struct {
	ProductID   uuid.UUID  `json:"product_id"`
	Quantity    int        `json:"quantity,omitempty" doc:"For goods"`
	RecipientID *uuid.UUID `json:"recipient_id,omitempty" doc:"For a pass: your dependent who gets it"`
	checkout.Form
}

type receiptItem struct {
	ID uuid.UUID `json:"id"`
	invoice.Invoice
}

type receiptPrint struct {
	Target
	Language text.Language `query:"language" doc:"en, de, fr or it; yours by default"`
}

// charged runs a write on an order, and shows the order once Stripe has answered.
func (h handlers) charged(
	ctx context.Context, write func(*postgres.Tx) (uuid.UUID, error),
) (*rest.Response[orderItem], error) {
	id, err := postgres.Get(ctx, h.DB, write)
	if err != nil {
		return nil, err
	}
	h.Checkout.AwaitCharge(ctx, id)
	item, err := postgres.Get(ctx, h.DB, func(tx *postgres.Tx) (orderItem, error) {
		return byID(order.Get, showOrder)(tx, id)
	})
	if err != nil {
		return nil, err
	}
	return rest.Respond(item), nil
}

func (h handlers) orderRoutes(s rest.Surface) {
	rest.Transact(s, route(s, "listProductsOnSale", http.MethodGet, "/products", "List what you can buy"),
		func(tx *postgres.Tx, in *postgres.Page) (*rest.Response[list[productItem]], error) {
			products, total, err := product.Offered(tx, *in)
			if err != nil {
				return nil, err
			}
			page := list[productItem]{Items: make([]productItem, len(products)), Total: total}
			for i, p := range products {
				page.Items[i] = productItem{p.ID, p}
			}
			return rest.Respond(page), nil
		})

	serveList(s, "listOwnOrders", "/orders", "List your orders", showOrder)
	rest.Transact(s,
		route(s, "getOwnOrder", http.MethodGet, "/orders/{id}", "Get one of your orders, with its payments"),
		func(tx *postgres.Tx, in *Target) (*rest.Response[orderItem], error) {
			item, err := byID(order.Get, showOrder)(tx, in.ID)
			if err != nil {
				return nil, err
			}
			return rest.Respond(item), nil
		})
	buy := route(s, "placeOwnOrder", http.MethodPost, "/orders", "Buy a pass, a gift card or goods")
	buy.Status = http.StatusCreated
	rest.Handle(s, buy, func(ctx context.Context, in *submission[newOrder]) (*rest.Response[orderItem], error) {
		return h.charged(ctx, func(tx *postgres.Tx) (uuid.UUID, error) {
			return in.once(tx, buy.ID, in.Body, func() (uuid.UUID, error) {
				o, err := h.Checkout.Buy(tx, tx.Actor.ID, checkout.Purchase{
					ProductID: &in.Body.ProductID, Quantity: in.Body.Quantity, Form: in.Body.Form,
					RecipientID: in.Body.RecipientID,
				})
				if err != nil {
					return uuid.Nil, err
				}
				return o.ID, nil
			})
		})
	})
	rest.Handle(s,
		route(s, "payOwnOrder", http.MethodPost, "/orders/{id}/pay", "Pay an open order, such as an overdue renewal"),
		func(ctx context.Context, in *action[checkout.Tender]) (*rest.Response[orderItem], error) {
			return h.charged(ctx, func(tx *postgres.Tx) (uuid.UUID, error) {
				return in.once(tx, "pay"+in.ID.String(), in.Body, func() (uuid.UUID, error) {
					_, err := h.Checkout.Pay(tx, in.ID, in.Body)
					if err != nil {
						return uuid.Nil, err
					}
					return in.ID, nil
				})
			})
		})
	serveCommand(s, route(s, "cancelOwnOrder", http.MethodPost, "/orders/{id}/cancel",
		"Give up a purchase that you did not finish paying"),
		h.Checkout.CancelOrder, byID(order.Get, showOrder))

	h.receiptRoutes(s)
}

func (h handlers) receiptRoutes(s rest.Surface) {
	showReceipt := func(_ *postgres.Tx, i *invoice.Invoice) (receiptItem, error) { return receiptItem{i.ID, *i}, nil }
	serveList(s, "listOwnReceipts", "/receipts", "List your invoices, receipts and credit notes", showReceipt)
	serveCommand(s,
		route(s, "resendOwnReceipt", http.MethodPost, "/receipts/{id}/resend", "Have one of them sent to you again"),
		h.Checkout.Resend, byID(invoice.Get, showReceipt))
	rest.Transact(s, route(s, "printOwnReceipt", http.MethodGet, "/receipts/{id}/pdf", "Download one of them"),
		func(tx *postgres.Tx, in *receiptPrint) (*rest.Download, error) {
			file, err := invoice.Print(tx, in.ID, in.Language)
			if err != nil {
				return nil, err
			}
			return rest.Attachment(file.Name, invoice.ContentType, file.Content), nil
		})
}
