package wallet

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/billing"
	"github.com/kith-crm/kith/internal/date"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/org"
	"github.com/kith-crm/kith/internal/pass"
	"github.com/kith-crm/kith/internal/postgres"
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
	o, orgErr := org.Current(tx)
	settings, settingsErr := billing.Current(tx)
	balance, err := Balance(tx, customerID)
	passes, passErr := pass.Usable(tx, []uuid.UUID{customerID}, "")
	if err := fault.First(orgErr, settingsErr, passErr, err); err != nil {
		return Summary{}, err
	}
	s := Summary{Balance: balance, Available: max(0, balance-settings.Floor()), Currency: o.Currency}
	for _, p := range passes {
		s.Credits, s.CreditsExpiry = s.Credits+p.CreditsLeft, cmp.Or(s.CreditsExpiry, p.ExpiresOn)
	}
	return s, nil
}
