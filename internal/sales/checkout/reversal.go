package checkout

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
)

// syncReversals sends the refunds that Stripe lacks, and records those and the disputes that Kith lacks.
func (s *Service) syncReversals(ctx context.Context, client stripe.Client, p *payment.Payment) (Progress, error) {
	refunds, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]payment.Refund, error) {
		return payment.RefundsOf(tx, p.ID)
	})
	if err != nil {
		return Progress{}, fmt.Errorf("list the refunds: %w", err)
	}
	reversals, err := client.Reversals(ctx, p.ProviderID)
	if err != nil && !stripe.Missing(err) { // Stripe then refuses the refunds too, and they go to the wallet
		return Progress{}, fmt.Errorf("list the reversals at Stripe: %w", err)
	}
	for _, r := range refunds {
		sent := slices.ContainsFunc(reversals, func(known stripe.Reversal) bool { return known.RefundID == r.ID })
		if r.Status != payment.Pending || sent {
			continue
		}
		reversal, err := client.Refund(ctx, p.ProviderID, r.ID, r.Amount, p.Currency)
		if stripe.Refused(err) != nil {
			reversal.Stage = stripe.Cancelled
		} else if err != nil {
			return Progress{}, fmt.Errorf("send a refund: %w", err)
		}
		reversal.RefundID = r.ID
		reversals = append(reversals, reversal)
	}
	progress := Progress{Done: true, Wait: pollInterval}
	for _, reversal := range reversals {
		progress.Done = progress.Done && reversal.Stage != stripe.Processing
		err := s.DB.Tx(ctx, func(tx *postgres.Tx) error {
			return s.onPayment(tx, p.ID, func(p *payment.Payment) error { return recordReversal(tx, p, reversal) })
		})
		if err != nil {
			return Progress{}, fmt.Errorf("record a reversal: %w", err)
		}
	}
	return progress, nil
}

var reversalStatuses = map[stripe.Stage]payment.Status{
	stripe.Processing: payment.Pending, stripe.Succeeded: payment.Completed, stripe.Cancelled: payment.Failed,
}

// recordReversal only moves a refund forward, so an outdated answer from Stripe does no harm.
func recordReversal(tx *postgres.Tx, p *payment.Payment, reversal stripe.Reversal) error {
	refunds, err := payment.RefundsOf(tx, p.ID)
	if err != nil {
		return fmt.Errorf("list the refunds: %w", err)
	}
	status := reversalStatuses[reversal.Stage]
	i := slices.IndexFunc(refunds, func(r payment.Refund) bool {
		return r.ID == reversal.RefundID || reversal.ID != "" && r.ProviderID == reversal.ID
	})
	if i < 0 {
		return addReversal(tx, p, reversal, status)
	}
	r := &refunds[i]
	outdated := r.Status == payment.Failed || r.Status == payment.Completed && status != payment.Failed
	unchanged := r.Status == status && r.ProviderID != ""
	if outdated || unchanged {
		return nil
	}
	if err := payment.AdvanceRefund(tx, r, cmp.Or(reversal.ID, r.ProviderID), status); err != nil {
		return fmt.Errorf("save the refund: %w", err)
	}
	if status != payment.Failed || r.Chargeback {
		return nil
	}
	// The refund failed, but the customer was promised this money. It goes to their wallet, unless a dispute has
	// returned it to them since.
	left, err := payment.Refundable(tx, p)
	if err != nil {
		return fmt.Errorf("sum the refunds: %w", err)
	}
	if left == 0 {
		return nil
	}
	return refundPayment(tx, p, RefundRequest{Amount: min(left, r.Amount), ToWallet: true, Reason: r.Reason})
}

// addReversal records a dispute, or a refund that was made outside Kith.
func addReversal(tx *postgres.Tx, p *payment.Payment, reversal stripe.Reversal, status payment.Status) error {
	if status == payment.Failed {
		return nil
	}
	if reversal.Dispute {
		if err := payment.Decline(tx, p.PaymentMethodID); err != nil {
			return fmt.Errorf("retire the method: %w", err)
		}
	}
	return payment.AddRefund(tx, p, &payment.Refund{
		Amount: reversal.Amount, Method: payment.Provider, Chargeback: reversal.Dispute,
		Status: status, ProviderID: reversal.ID,
	})
}
