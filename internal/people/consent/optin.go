package consent

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// MarketingConfirmed is withheld from a new marketing consent under double opt-in, until the customer
// follows the link. It holds by default, so that turning the option on silences no earlier consent.
const MarketingConfirmed Purpose = "marketing_confirmed"

// OptInWorkflow asks a customer to confirm. Its row is the ledger's entry that withholds MarketingConfirmed.
var OptInWorkflow = outbox.Workflow[outbox.Ref]{
	Name: "ConfirmOptIn", Queue: outbox.Interactive, Kept: outbox.ByErrand,
}

// AllowsMarketing reports whether the customer agrees to marketing, and has confirmed that if they had to.
func (s State) AllowsMarketing() bool { return s.Granted(Marketing) && s.Granted(MarketingConfirmed) }

// optIn returns the entries that must accompany a marketing consent which is about to be recorded.
func optIn(tx *postgres.Tx, customerID uuid.UUID, source string) ([]Consent, error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	state, err := Current(tx, customerID)
	if err != nil {
		return nil, err
	}
	entry := Consent{
		ID:         postgres.NewID(),
		CustomerID: customerID,
		Purpose:    MarketingConfirmed,
		Source:     source,
		DecidedAt:  tx.Now,
	}
	switch {
	case o.Messaging.DoubleOptIn && !state.AllowsMarketing():
		return []Consent{entry}, OptInWorkflow.Start(tx, entry.ID, customerID, outbox.RefTo(tx, entry.ID))
	case !state.Granted(MarketingConfirmed): // the option has been turned off since
		entry.Granted = true
		return []Consent{entry}, nil
	}
	return nil, nil
}
