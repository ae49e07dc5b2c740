package checkout

import (
	"cmp"
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
)

// invoiceMessage returns the message that goes with a document as its order stands now.
func (s *Service) invoiceMessage(tx *postgres.Tx, o *order.Order, i *invoice.Invoice) message.Draft {
	draft := message.Draft{
		Template: "receipt",
		Values:   orderValues(o, i.Total, ""),
		Secrets:  message.Values{"link": i.Link(tx, s.BaseURL)},
	}
	if i.Kind == invoice.CreditNote {
		draft.Template = "credit_note"
	} else if o.Status == order.Open {
		draft.Template, draft.Values = "invoice", orderValues(o, o.Due(), cmp.Or(i.DueOn, i.IssuedOn))
	}
	if draft.Template != "receipt" {
		draft.Attachments = []message.Attachment{{Kind: invoice.Attachment, ID: i.ID}}
	}
	draft.Values["number"] = i.Number
	return draft
}

func orderValues(o *order.Order, amount int64, day date.Date) message.Values {
	return message.Values{"item": o.Item, "amount": money.Format(amount, o.Currency), "date": string(day)}
}

// reminder returns a message whose link leads to the page on which the customer can pay.
func (s *Service) reminder(tx *postgres.Tx, template string, values message.Values) message.Draft {
	values["link"] = s.BaseURL + PortalPath + "?o=" + tx.Actor.OrgID.String()
	return message.Draft{Template: template, Values: values}
}

func send(tx *postgres.Tx, customerID uuid.UUID, draft message.Draft) error {
	_, err := message.Notify(tx, customerID, draft)
	return err
}

// notify is send for a message that nobody asked for, and that is left out if there is no address.
func notify(tx *postgres.Tx, customerID uuid.UUID, draft message.Draft) error {
	if err := send(tx, customerID, draft); !errors.Is(err, message.ErrNoAddress) {
		return err
	}
	return nil
}
