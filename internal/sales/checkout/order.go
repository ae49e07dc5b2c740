package checkout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
)

const (
	maxQuantity = 1000
	maxTenders  = 10
)

// ParseQuantity accepts how many of something are sold.
var ParseQuantity = money.Between("quantity", 1, maxQuantity)

// Form is what any checkout asks for.
type Form struct {
	Payments        []Tender                  `json:"payments,omitempty" doc:"Taken in order. Staff may leave a rest open."`
	DeliveryAddress *customer.DeliveryChanges `json:"delivery_address,omitempty" doc:"Also stored on the customer, whose stored one is the default"`
}

// Purchase asks for a product. Staff can also set the price, or sell something that is no product.
type Purchase struct {
	Form
	ProductID   *uuid.UUID  `json:"-"`
	Quantity    int         `json:"quantity,omitempty" doc:"For goods"`
	Total       *int64      `json:"total,omitempty" doc:"Replaces the product's price"`
	VATRate     *money.Rate `json:"vat_rate,omitempty"`
	Description string      `json:"description,omitempty"`
	RecipientID *uuid.UUID  `json:"recipient_id,omitempty" doc:"For a pass: the buyer's dependent who gets it"`
}

// Buy places an order and takes its payments. Either all of it happens or nothing.
func (s *Service) Buy(tx *postgres.Tx, customerID uuid.UUID, p Purchase) (*order.Order, error) {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, err
	}
	o, shipped, err := p.price(tx)
	if err != nil {
		return nil, err
	}
	return o, tx.AsSystem(func() error {
		if p.RecipientID != nil && *p.RecipientID != customerID {
			if err := checkRecipient(tx, customerID, p); err != nil {
				return err
			}
			o.RecipientID = p.RecipientID
		}
		return s.place(tx, customerID, o, shipped, p.Form)
	})
}

func checkRecipient(tx *postgres.Tx, buyerID uuid.UUID, p Purchase) error {
	if _, err := product.OnSale(tx, postgres.IDOf(p.ProductID), product.Pass); err != nil {
		return err
	}
	dependents, err := customer.Dependents(tx, buyerID)
	if err != nil {
		return fmt.Errorf("list the dependents: %w", err)
	}
	if !slices.ContainsFunc(dependents, func(d customer.Customer) bool { return d.ID == *p.RecipientID }) {
		return fault.Field("recipient_id", "A pass can be bought only for the buyer's own dependents")
	}
	return nil
}

func (p Purchase) price(tx *postgres.Tx) (o *order.Order, shipped bool, err error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, false, fmt.Errorf("read the billing settings: %w", err)
	}
	quantity, err := ParseQuantity(cmp.Or(p.Quantity, 1))
	if err != nil {
		return nil, false, err
	}
	description, err := text.Line("description", 500)(p.Description)
	if err != nil {
		return nil, false, err
	}
	o = &order.Order{ProductID: p.ProductID, Quantity: quantity, Description: description}
	bought := &product.Product{Kind: product.Goods}
	if p.ProductID != nil {
		bought, err = product.OnSale(tx, *p.ProductID, product.Pass, product.GiftCard, product.Goods)
		if err != nil {
			return nil, false, err
		}
	} else if p.Total == nil {
		return nil, false, fault.Field("product", "An order needs a product or a total")
	}
	o.Item, o.Total = bought.Name, *cmp.Or(p.Total, new(bought.Price*int64(quantity)))
	o.VATRate = *cmp.Or(p.VATRate, bought.VATRate, &settings.VATRate)
	least := int64(0)
	if bought.Kind == product.GiftCard {
		o.VATRate, least = 0, 1 // VAT falls due when the card is spent
	}
	if _, err := money.Between("vat_rate", 0, money.MaxRate)(o.VATRate); err != nil {
		return nil, false, err
	}
	if quantity > 1 && bought.Kind != product.Goods {
		return nil, false, fault.Field("quantity", "quantity must be 1 for a pass or a gift card")
	}
	if _, err := money.AmountBetween("total", least, money.Max)(o.Total); err != nil {
		return nil, false, err
	}
	return o, bought.RequiresDeliveryAddress, nil
}

// deliveryAddress stores the address that a form gives, and returns the text that an order keeps.
func deliveryAddress(
	tx *postgres.Tx,
	customerID uuid.UUID,
	given *customer.DeliveryChanges,
	required bool,
) (string, error) {
	if given != nil {
		if _, err := customer.SetDeliveryAddress(tx, customerID, *given); err != nil {
			return "", err
		}
	} else if !required {
		return "", nil
	}
	address, err := customer.DeliveryAddressOf(tx, customerID)
	if errors.Is(err, customer.ErrNoDeliveryAddress) {
		return "", errNoDeliveryAddress
	}
	if err != nil {
		return "", fmt.Errorf("read the delivery address: %w", err)
	}
	return address.Text(), nil
}

var errNoDeliveryAddress = fault.Field("delivery_address", "delivery_address is required for this")

func (s *Service) place(tx *postgres.Tx, customerID uuid.UUID, o *order.Order, shipped bool, form Form) (err error) {
	if o.DeliveryAddress, err = deliveryAddress(tx, customerID, form.DeliveryAddress, shipped); err != nil {
		return err
	}
	if len(form.Payments) > maxTenders {
		return fault.Field("payments", "payments may list at most %d", maxTenders)
	}
	if err := order.Create(tx, customerID, o); err != nil {
		return fmt.Errorf("create the order: %w", err)
	}
	if o.Total == 0 {
		return s.reconcile(tx, o)
	}
	for _, tender := range form.Payments {
		if o.Status == order.Paid && tender.IfNeeded {
			continue
		}
		if tender.Method == byInvoice && tx.Actor.Role != actor.Customer {
			err = s.bill(tx, o)
		} else {
			_, err = s.takePayment(tx, o, tender)
		}
		if err != nil {
			return err
		}
	}
	if tx.Actor.Role != actor.Customer {
		return nil
	}
	rest, err := uncovered(tx, o)
	if err != nil {
		return err
	}
	if rest > 0 {
		return fault.Field("payments", "payments leave %s to pay", money.Format(rest, o.Currency))
	}
	return nil
}

// uncovered returns what is neither paid nor being paid.
func uncovered(tx *postgres.Tx, o *order.Order) (int64, error) {
	totals, err := payment.TotalsOf(tx, o.ID)
	if err != nil {
		return 0, fmt.Errorf("sum the payments: %w", err)
	}
	return o.Due() - totals.UnderWay, nil
}

// Invoice issues and sends the invoice for an open order, unless it has one.
func (s *Service) Invoice(tx *postgres.Tx, orderID uuid.UUID) error {
	return s.onOrder(tx, orderID, func(o *order.Order) error {
		if _, err := invoice.OfOrder(tx, o.ID); !errors.Is(err, invoice.ErrNotFound) {
			return err
		}
		return s.bill(tx, o)
	})
}

func (s *Service) bill(tx *postgres.Tx, o *order.Order) error {
	if o.Status != order.Open || o.DueOn != "" {
		return fault.New(fault.Conflict, "This order has nothing left to invoice")
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	today, err := billing.Today(tx)
	if err != nil {
		return fmt.Errorf("read today's date: %w", err)
	}
	if settings.CreatedAt.IsZero() { // the schedule of reminders is read in SQL
		if err := billing.Store(tx); err != nil {
			return fmt.Errorf("store the billing settings: %w", err)
		}
	}
	o.DueOn = today.AddDays(settings.PaymentDays)
	if settings.PassBeforePayment {
		if err := handOverPass(tx, o); err != nil {
			return fmt.Errorf("hand the pass over: %w", err)
		}
	}
	if err := order.Save(tx, o, "invoiced"); err != nil {
		return fmt.Errorf("save the order: %w", err)
	}
	return s.sendInvoice(tx, o)
}

// handOverPass grants the pass that an unpaid order is for, if it is for one. The caller saves the order.
func handOverPass(tx *postgres.Tx, o *order.Order) error {
	if o.ProductID == nil {
		return nil
	}
	bought, err := product.Get(tx, *o.ProductID)
	if err != nil || bought.Kind != product.Pass {
		return err
	}
	recipientID := o.RecipientID
	o.RecipientID = nil
	return grantPass(tx, o, bought, recipientID)
}

var errUnderWay = fault.New(fault.Conflict,
	"A payment for this order is under way: wait for its outcome, or cancel it first")

// CancelOrder gives up an open order. What was paid towards it goes back, and its invoice gets a credit note.
func (s *Service) CancelOrder(tx *postgres.Tx, id uuid.UUID) error {
	return s.onOrder(tx, id, func(o *order.Order) error {
		own := tx.Actor.Role == actor.Customer
		if own {
			allowed, err := CustomerMayCancel(tx, o)
			if err != nil {
				return err
			}
			if !allowed {
				return fault.New(fault.Forbidden, "Only staff can cancel an order that is owed")
			}
		}
		return s.cancelOrder(tx, o, RefundRequest{Reason: "order cancelled", unattended: own})
	})
}

func (s *Service) cancelOrder(tx *postgres.Tx, o *order.Order, back RefundRequest) error {
	if o.Status == order.Cancelled {
		return nil
	}
	if o.Status == order.WrittenOff {
		return fault.New(fault.Conflict, "This order is already %s", o.Status)
	}
	if o.Status != order.Open {
		return fault.New(fault.Conflict, "An order that was paid is refunded, not cancelled")
	}
	rest, err := uncovered(tx, o)
	if err != nil {
		return err
	}
	if rest != o.Due() {
		return errUnderWay
	}
	if o.PaidAt != nil { // it was charged back
		if err := revokeBought(tx, o); err != nil {
			return fmt.Errorf("revoke what was bought: %w", err)
		}
	}
	o.Status = order.Cancelled
	if err := order.Save(tx, o, "cancelled"); err != nil {
		return fmt.Errorf("save the order: %w", err)
	}
	back.Amount = max(0, o.Paid-o.Refunded)
	return s.refundOrder(tx, o, back)
}
