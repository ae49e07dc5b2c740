package wallet

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/billing"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/org"
	"github.com/kith-crm/kith/internal/postgres"
)

// Summary is what a customer has to spend.
type Summary struct {
	Balance   int64  `json:"balance" doc:"In minor units"`
	Available int64  `json:"available" doc:"The balance and what Pay with Account allows beyond it"`
	Currency  string `json:"currency"`
}

// SummaryOf returns a customer's summary.
func SummaryOf(tx *postgres.Tx, customerID uuid.UUID) (Summary, error) {
	o, orgErr := org.Current(tx)
	settings, settingsErr := billing.Current(tx)
	balance, err := Balance(tx, customerID)
	if err := fault.First(orgErr, settingsErr, err); err != nil {
		return Summary{}, err
	}
	return Summary{Balance: balance, Available: max(0, balance-settings.Floor()), Currency: o.Currency}, nil
}
