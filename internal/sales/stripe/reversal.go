package stripe

import (
	"context"
	"slices"

	"github.com/google/uuid"
	sdk "github.com/stripe/stripe-go/v85"
)

// Reversal is a refund or a dispute. A dispute has Succeeded while the money is gone, and is Cancelled once it is won.
type Reversal struct {
	ID       string
	RefundID uuid.UUID // Kith's, unless it was made elsewhere
	Amount   int64
	Dispute  bool
	Stage    Stage // Processing, Succeeded or Cancelled

	// overtaken marks a refund that failed because the customer disputed the payment before it was made.
	overtaken bool
}

func reversalOf(refund *sdk.Refund) Reversal {
	r := Reversal{ID: refund.ID, Amount: refund.Amount / scale(string(refund.Currency)), Stage: Processing}
	r.RefundID, _ = uuid.Parse(refund.Metadata["kith_refund"])
	switch refund.Status {
	case sdk.RefundStatusSucceeded:
		r.Stage = Succeeded
	case sdk.RefundStatusFailed, sdk.RefundStatusCanceled:
		r.Stage, r.overtaken = Cancelled, refund.FailureReason == "charge_for_pending_refund_disputed"
	}
	return r
}

// Refund gives money back. Stripe forgets its key after a day, so look among the Reversals first.
func (c Client) Refund(
	ctx context.Context,
	intentID string,
	refundID uuid.UUID,
	amount int64,
	currency string,
) (Reversal, error) {
	params := &sdk.RefundCreateParams{
		PaymentIntent: &intentID,
		Amount:        new(amount * scale(currency)),
		Metadata:      map[string]string{"kith_refund": refundID.String()},
	}
	params.SetIdempotencyKey("refund-" + refundID.String())
	refund, err := c.api.V1Refunds.Create(ctx, params)
	if err != nil {
		return Reversal{}, translate(err)
	}
	return reversalOf(refund), nil
}

// Reversals lists the disputes and then the refunds of a payment.
func (c Client) Reversals(ctx context.Context, intentID string) ([]Reversal, error) {
	var refunds, disputes []Reversal
	for refund, err := range c.api.V1Refunds.List(ctx, &sdk.RefundListParams{PaymentIntent: &intentID}).All(ctx) {
		if err != nil {
			return nil, translate(err)
		}
		refunds = append(refunds, reversalOf(refund))
	}
	for dispute, err := range c.api.V1Disputes.List(ctx, &sdk.DisputeListParams{PaymentIntent: &intentID}).All(ctx) {
		if err != nil {
			return nil, translate(err)
		}
		amount := dispute.Amount / scale(string(dispute.Currency))
		r := Reversal{ID: dispute.ID, Amount: amount, Dispute: true, Stage: Cancelled}
		// Only in these statuses is the money gone. An enquiry takes none.
		switch dispute.Status {
		case sdk.DisputeStatusNeedsResponse, sdk.DisputeStatusUnderReview, sdk.DisputeStatusLost:
			r.Stage = Succeeded
		}
		disputes = append(disputes, r)
	}
	return setAgainst(disputes, refunds), nil
}

// setAgainst lets a dispute stand in for a refund that it has overtaken, so that the customer gets the money once. Only
// the rest of it is a chargeback. If the dispute is won, that refund has failed after all.
func setAgainst(disputes, refunds []Reversal) []Reversal {
	if slices.ContainsFunc(refunds, func(r Reversal) bool { return r.Stage == Processing }) {
		return refunds // what a dispute amounts to is not known before the refund has ended
	}
	for i := range refunds {
		r := &refunds[i]
		if !r.overtaken {
			continue
		}
		j := slices.IndexFunc(disputes, func(d Reversal) bool { return d.Amount >= r.Amount })
		if j >= 0 {
			r.Stage = disputes[j].Stage
			disputes[j].Amount -= r.Amount
		} else if len(disputes) == 0 {
			r.Stage = Processing // its dispute is about to show
		}
	}
	return append(slices.DeleteFunc(disputes, func(d Reversal) bool { return d.Amount == 0 }), refunds...)
}
