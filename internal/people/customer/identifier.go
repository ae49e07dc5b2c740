package customer

import (
	"cmp"
	"crypto/rand"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// IdentifierData declares the table of identifiers.
var IdentifierData = datamap.Map{Tables: []datamap.Table{
	datamap.Personal("identifiers", datamap.Export{Section: "identifiers"}, datamap.Move),
}}

// Identifier is a code by which a customer is looked up: a QR code, a barcode or a member number.
type Identifier struct {
	ID         uuid.UUID `json:"-"`
	CustomerID uuid.UUID `json:"-"`
	Code       string    `json:"code"`
	Type       string    `json:"type"`
	CreatedAt  time.Time `json:"created_at"`
}

var identifiers = audit.Rows[Identifier]{
	Entity: "identifier", Missing: fault.New(fault.NotFound, "Identifier not found"),
	IDs:      func(i *Identifier) (uuid.UUID, uuid.UUID) { return i.ID, i.CustomerID },
	Refusals: postgres.Refusals{"identifiers_code": fault.Field("code", "code already exists")},
}

// IdentifierDraft describes a new identifier.
type IdentifierDraft struct {
	Code string `json:"code,omitempty" doc:"Random by default"`
	Type string `json:"type,omitempty" doc:"Such as qr or barcode; custom by default"`
}

// AddIdentifier gives a customer a code.
func AddIdentifier(tx *postgres.Tx, customerID uuid.UUID, draft IdentifierDraft) (*Identifier, error) {
	code, err := text.RequiredLine("code", 500)(cmp.Or(draft.Code, rand.Text()[:16]))
	if err != nil {
		return nil, err
	}
	typ, err := text.RequiredLine("type", 50)(cmp.Or(draft.Type, "custom"))
	if err != nil {
		return nil, err
	}
	i := &Identifier{ID: postgres.NewID(), CustomerID: customerID, Code: code, Type: typ}
	return i, identifiers.Create(tx, i)
}

// DeleteIdentifier withdraws a code.
func DeleteIdentifier(tx *postgres.Tx, id uuid.UUID) error { return identifiers.Delete(tx, id) }

// ResolveCode returns the customer whom a code names. A pass may also carry the customer's own ID, that
// of their account, or that of a record which was merged into theirs.
func ResolveCode(tx *postgres.Tx, code string) (uuid.UUID, error) {
	code = strings.TrimSpace(code)
	id, _ := uuid.Parse(code)
	query := tx.Raw(`
		SELECT customer_id FROM identifiers WHERE code = ?
		UNION ALL SELECT id FROM customers WHERE id = ? OR account_id = ?
		UNION ALL SELECT customer_id FROM merges WHERE source_id = ? AND status = 'completed'
		LIMIT 1`, code, id, id, id)
	found, err := postgres.One[Identifier](query, fault.New(fault.NotFound, "code not found").On("?code"))
	if err != nil {
		return uuid.Nil, err
	}
	return found.CustomerID, nil
}
