package checkout

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// TopUp asks to put money into a wallet through Stripe.
type TopUp struct {
	Amount          int64      `json:"amount" doc:"In minor units"`
	PaymentMethodID *uuid.UUID `json:"payment_method_id,omitempty" doc:"A saved method. Without one the customer completes the payment with Stripe's library."`
}

// TopUpWallet starts the payment. The wallet gets the money when Stripe has it. There is no order and no invoice,
// because nothing is sold until the money is spent.
func (s *Service) TopUpWallet(tx *postgres.Tx, customerID uuid.UUID, t TopUp) (*payment.Payment, error) {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, err
	}
	p := &payment.Payment{Method: payment.Provider, Amount: t.Amount}
	return p, tx.AsSystem(func() error {
		if err := prepareCharge(tx, customerID, p, Tender{PaymentMethodID: t.PaymentMethodID}); err != nil {
			return err
		}
		if err := payment.Add(tx, customerID, p); err != nil {
			return err
		}
		return PaymentWorkflow.Start(tx, p.ID, customerID, outbox.RefTo(tx, p.ID))
	})
}

// settleTopUp makes a wallet hold as much of a top-up as has arrived and not gone back.
func settleTopUp(tx *postgres.Tx, p *payment.Payment) error {
	if !p.IsTopUp() {
		return nil
	}
	kept, err := payment.Refundable(tx, p)
	if err != nil {
		return fmt.Errorf("sum the refunds: %w", err)
	}
	return wallet.SetTopUp(tx, *p.CustomerID, p.ID, kept)
}

// checkTopUpUnspent refuses to give back more of a top-up than the wallet still holds.
func checkTopUpUnspent(tx *postgres.Tx, p *payment.Payment, amount int64) error {
	if !p.IsTopUp() {
		return nil
	}
	covered, err := wallet.Covers(tx, *p.CustomerID, amount)
	if err != nil {
		return fmt.Errorf("check the wallet: %w", err)
	}
	if !covered {
		return wallet.ErrInsufficient
	}
	return nil
}
