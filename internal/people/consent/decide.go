package consent

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Evidence is what backs a decision beyond the request that brings it.
type Evidence struct {
	// DecidedAt is when a decision that is entered afterwards was made.
	DecidedAt time.Time
	Signature string // the signer's name, as they typed it
	// DocumentID and DocumentSHA256 name a signed file.
	DocumentID     *uuid.UUID
	DocumentSHA256 string
	Note           string
	Metadata       map[string]json.RawMessage

	text *Text
}

var parsePurpose = text.OneOf("purpose",
	Terms, Waiver, Marketing, Newsletter, DataProcessing, Analytics, Email, SMS, Push, WhatsApp)

// Decide records one decision with its evidence, such as one that staff enter from a paper form.
func Decide(
	tx *postgres.Tx,
	customerID uuid.UUID,
	source string,
	purpose Purpose,
	granted bool,
	e Evidence,
) (*Consent, error) {
	if _, err := parsePurpose(purpose); err != nil {
		return nil, err
	}
	var err error
	e.Signature, err = text.Line("signature", 200)(e.Signature)
	if err != nil {
		return nil, err
	}
	e.Note, err = text.Block("note", 2000)(e.Note)
	if err != nil {
		return nil, err
	}
	switch {
	case e.DecidedAt.After(tx.Now):
		return nil, fault.Field("decided_at", "decided_at must not be in the future")
	case purpose == Waiver && granted && e.Signature == "" && e.DocumentID == nil:
		return nil, fault.Field("signature", "A waiver needs a signature or a signed document")
	}
	entries, err := record(tx, customerID, source, Choices{purpose: granted}, e)
	if err != nil {
		return nil, err
	}
	return &entries[len(entries)-1], nil
}

func (e Evidence) proof(tx *postgres.Tx, customerID uuid.UUID, locale text.Language, t Text) Proof {
	p := Proof{
		Origin: actor.OriginFrom(tx.Context()), Locale: locale, Signature: e.Signature, TextSHA256: t.SHA256,
		DocumentID: e.DocumentID, DocumentSHA256: e.DocumentSHA256, Note: e.Note, Metadata: e.Metadata,
	}
	if tx.Actor.ID != customerID {
		p.RecordedBy = postgres.NullID(tx.Actor.ID)
	}
	return p
}

// AllowsMarketingSQL returns State.AllowsMarketing as an SQL expression about the customer in a column.
func AllowsMarketingSQL(column string) string {
	return grantedSQL(Marketing, column) + " AND " + grantedSQL(MarketingConfirmed, column)
}

func grantedSQL(purpose Purpose, column string) string {
	return fmt.Sprintf(`coalesce((SELECT d.granted FROM consents d WHERE d.customer_id = %s AND d.purpose = '%s'
		ORDER BY d.decided_at DESC, d.id DESC LIMIT 1), %t)`, column, purpose, purpose.GrantedByDefault())
}
