package checkout

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
)

// Received is money that a bank statement shows.
type Received struct {
	TransferID uuid.UUID
	Amount     int64
	Day        date.Date
}

// Staff enter a payment by hand on its day or some time later. They may also have taken a value date for its day.
const (
	enteredEarly = 3
	enteredLate  = 60
)

// notAfterToday allows for a bank that dates a weekend's bookings on the Monday.
func notAfterToday(tx *postgres.Tx, day date.Date) (date.Date, error) {
	today, err := billing.Today(tx)
	return min(day, today), err
}

func momentOf(tx *postgres.Tx, day date.Date) (*time.Time, error) {
	day, err := notAfterToday(tx, day)
	if err != nil {
		return nil, err
	}
	return payment.Arrival(tx, string(day))
}

// Receive pays an order with a transfer, and returns how much of that was not owed and went to the wallet. If staff
// have entered the payment already, it only notes that the bank has it too.
func (s *Service) Receive(tx *postgres.Tx, orderID uuid.UUID, r Received) (toWallet int64, err error) {
	if r.Day, err = notAfterToday(tx, r.Day); err != nil {
		return 0, err
	}
	err = s.onOrder(tx, orderID, func(o *order.Order) error {
		recognised, err := recogniseTransfer(tx, o, r)
		if err != nil {
			return err
		}
		if recognised {
			return s.reconcile(tx, o)
		}
		t := Tender{
			Method: payment.Bank, Amount: min(r.Amount, cmp.Or(o.Due(), o.WrittenOff)), PaidOn: string(r.Day),
			transferID: &r.TransferID,
		}
		if t.Amount > 0 {
			if err := reopenWrittenOff(tx, o, t); err != nil {
				return err
			}
			if _, err := s.takePayment(tx, o, t); err != nil {
				return err
			}
		}
		if toWallet = r.Amount - t.Amount; toWallet == 0 {
			return nil
		}
		return ReceiveIntoWallet(tx, *o.CustomerID, Received{TransferID: r.TransferID, Amount: toWallet, Day: r.Day})
	})
	return toWallet, err
}

// recogniseTransfer gives a transfer to the payment that staff have entered for it, if there is one. If not, it takes
// the place of those that they still expect.
func recogniseTransfer(tx *postgres.Tx, o *order.Order, r Received) (bool, error) {
	entered, err := postgres.All[payment.Payment](tx.Order("id").Where(
		"order_id = ? AND method = 'bank' AND transfer_id IS NULL AND status IN ('pending', 'processing', 'completed')",
		o.ID))
	if err != nil || len(entered) == 0 {
		return false, err
	}
	arrival, err := momentOf(tx, r.Day)
	if err != nil {
		return false, err
	}
	for i := range entered {
		p := &entered[i]
		if p.Amount != r.Amount {
			continue
		}
		if p.Status.Open() {
			p.TransferID, p.CompletedAt = &r.TransferID, arrival
			return true, payment.Advance(tx, p, payment.Completed)
		}
		if p.CompletedAt.After(arrival.AddDate(0, 0, -enteredEarly-1)) &&
			p.CompletedAt.Before(arrival.AddDate(0, 0, enteredLate)) {
			p.TransferID = &r.TransferID
			return true, payment.Save(tx, p, "updated")
		}
	}
	for i := range entered {
		if !entered[i].Status.Open() {
			continue
		}
		if err := payment.Advance(tx, &entered[i], payment.Cancelled); err != nil {
			return false, fmt.Errorf("cancel an expected payment: %w", err)
		}
	}
	return false, nil
}

// ReceiveIntoWallet puts a transfer into a customer's wallet.
func ReceiveIntoWallet(tx *postgres.Tx, customerID uuid.UUID, r Received) error {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return err
	}
	arrival, err := momentOf(tx, r.Day)
	if err != nil {
		return err
	}
	p := &payment.Payment{
		Method:      payment.Bank,
		Amount:      r.Amount,
		Status:      payment.Completed,
		CompletedAt: arrival,
		TransferID:  &r.TransferID,
	}
	return tx.AsSystem(func() error {
		if err := payment.Add(tx, customerID, p); err != nil {
			return fmt.Errorf("add the payment: %w", err)
		}
		return settleTopUp(tx, p)
	})
}

// TakeBack records that the bank has reversed a payment on a day. Its order is owed again, or its wallet loses it.
func (s *Service) TakeBack(tx *postgres.Tx, paymentID uuid.UUID, day date.Date) error {
	departure, err := momentOf(tx, day)
	if err != nil {
		return err
	}
	return s.onPayment(tx, paymentID, func(p *payment.Payment) error {
		return payment.AddRefund(tx, p, &payment.Refund{
			Amount: p.Amount, Method: p.Method, Chargeback: true, Status: payment.Completed, CompletedAt: departure,
		})
	})
}
