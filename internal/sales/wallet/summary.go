package wallet

import (
	"cmp"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Summary is what a customer has to spend.
type Summary struct {
	Balance       int64     `json:"balance" doc:"In minor units"`
	Available     int64     `json:"available" doc:"The balance and what Pay with Account allows beyond it"`
	Currency      string    `json:"currency"`
	Credits       int       `json:"credits" doc:"The class credits on all passes that are valid today"`
	CreditsExpiry date.Date `json:"credits_expiry" doc:"The last day of those that expire first; empty for none"`
}

// SummaryOf returns a customer's summary.
func SummaryOf(tx *postgres.Tx, customerID uuid.UUID) (Summary, error) {
	summaries, err := SummariesOf(tx, postgres.Array[uuid.UUID]{customerID})
	return summaries[customerID], err
}

// SummariesOf returns the summary of each of the customers.
func SummariesOf(tx *postgres.Tx, customerIDs postgres.Array[uuid.UUID]) (map[uuid.UUID]Summary, error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the billing settings: %w", err)
	}
	balances, err := postgres.All[struct {
		ID      uuid.UUID
		Balance int64
	}](tx.Raw(`
		SELECT owner AS id,
			(SELECT coalesce(sum(amount), 0)::bigint FROM wallet_transactions WHERE customer_id = owner) AS balance
		FROM unnest(?::uuid[]) owner`, customerIDs))
	if err != nil {
		return nil, fmt.Errorf("read the balances: %w", err)
	}
	passes, err := pass.Usable(tx, customerIDs, "")
	if err != nil {
		return nil, fmt.Errorf("list the passes: %w", err)
	}
	summaries := map[uuid.UUID]Summary{}
	for _, b := range balances {
		summaries[b.ID] = Summary{
			Balance:   b.Balance,
			Available: max(0, b.Balance-settings.Floor()),
			Currency:  o.Currency,
		}
	}
	for _, p := range passes {
		s := summaries[*p.CustomerID]
		s.Credits, s.CreditsExpiry = s.Credits+p.CreditsLeft, cmp.Or(s.CreditsExpiry, p.ExpiresOn)
		summaries[*p.CustomerID] = s
	}
	return summaries, nil
}
