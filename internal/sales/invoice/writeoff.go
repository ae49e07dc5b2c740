package invoice

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/order"
)

var writeOffData = datamap.Table{
	Name:   "write_offs",
	Export: datamap.Export{Section: "write_offs", Omit: []string{"pseudonym"}, Sealed: []string{"reason"}},
	Erase:  []datamap.Erase{datamap.Pseudonymise(datamap.AnonymisePayments)},
	Merge:  datamap.Move,
}

// WriteOff books the unpaid part of an invoice as a loss. Unlike a credit note, it leaves the invoice as it is, and is
// not sent to the customer. It never changes: one with a negative amount takes it back.
type WriteOff struct {
	ID           uuid.UUID  `json:"-"`
	CustomerID   *uuid.UUID `json:"-"`
	Pseudonym    *uuid.UUID `json:"pseudonym"`
	CustomerCode int64      `json:"customer_code"`
	OrderID      uuid.UUID  `json:"-"`
	Amount       int64      `json:"amount" doc:"In minor units, with VAT. Negative if a write-off is taken back"`
	VAT          int64      `json:"vat"`
	Reason       []byte     `json:"-"` // a sealed string
	CreatedAt    time.Time  `json:"created_at"`
}

var writeOffs = audit.Rows[WriteOff]{
	Entity: "write_off", Missing: fault.New(fault.NotFound, "Write-off not found"),
	IDs: func(w *WriteOff) (uuid.UUID, uuid.UUID) { return w.ID, postgres.IDOf(w.CustomerID) },
}

// Why opens the reason. It is empty after an erasure.
func (w *WriteOff) Why(tx *postgres.Tx) (string, error) { return vault.Peek[string](tx, w.Reason) }

// WriteOffUpTo brings what is written off of a locked order up or down to a total. The caller saves the order.
func WriteOffUpTo(tx *postgres.Tx, o *order.Order, total int64, reason string) (err error) {
	if total == o.WrittenOff {
		return nil
	}
	w := &WriteOff{
		ID: postgres.NewID(), CustomerID: o.CustomerID, CustomerCode: o.CustomerCode, OrderID: o.ID,
		Amount: total - o.WrittenOff,
		// Rounding the running total makes the VAT add up to nothing once all is taken back.
		VAT: o.VATRate.Within(total) - o.VATRate.Within(o.WrittenOff),
	}
	if reason != "" {
		if w.Reason, err = vault.Seal(tx, *o.CustomerID, reason); err != nil {
			return fmt.Errorf("seal the reason: %w", err)
		}
	}
	o.WrittenOff = total
	return writeOffs.Create(tx, w)
}
