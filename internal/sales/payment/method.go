package payment

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

// What Kith deletes at Stripe.
const (
	StripeCustomers erasure.System = "stripe_customer"
	StripeMethods   erasure.System = "stripe_payment_method"
)

// After a merge a customer has several of these. Stripe cannot join them, and each saved method knows its own.
var stripeCustomerData = datamap.Table{
	Name:   "stripe_customers",
	Export: datamap.Export{Section: "stripe_customers", Omit: []string{"linked_at"}},
	Erase: []datamap.Erase{
		erasure.Outside(datamap.DeletePaymentMethods, StripeCustomers, "provider_id"),
		datamap.Delete(datamap.DeletePaymentMethods),
	},
	Merge: datamap.Move,
}

var savedMethodData = datamap.Table{
	Name:   "payment_methods",
	Export: datamap.Export{Section: "payment_methods"},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeletePaymentMethods)},
	Merge:  datamap.Move,
}

// MethodStatus is where a saved method stands.
type MethodStatus string

// The statuses.
const (
	BeingSetUp MethodStatus = "pending"
	Usable     MethodStatus = "active"
	Declined   MethodStatus = "declined" // for good, so it is never tried again
)

// SavedMethod is a card, a SEPA mandate or a TWINT account that Stripe keeps for a customer.
type SavedMethod struct {
	ID               uuid.UUID    `json:"-"`
	CustomerID       uuid.UUID    `json:"-"`
	Status           MethodStatus `json:"status" enum:"pending,active,declined"`
	Type             string       `json:"method_type" doc:"card, sepa_debit or twint"`
	Brand            string       `json:"brand"`
	Last4            string       `json:"last4"`
	Expires          string       `json:"expires" doc:"YYYY-MM, for a card"`
	SetupID          string       `json:"-"`
	ProviderID       string       `json:"-"`
	ProviderCustomer string       `json:"-"`
	ChosenAt         *time.Time   `json:"chosen_at" doc:"The active method that was chosen last is the default"`
	CreatedAt        time.Time    `json:"created_at"`
	UpdatedAt        time.Time    `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (SavedMethod) TableName() string { return "payment_methods" }

// ErrNoMethod means that there is no such saved method, or that the actor may not see it.
var ErrNoMethod = fault.New(fault.NotFound, "Payment method not found")

// Methods stores saved methods.
var Methods = audit.Rows[SavedMethod]{
	Entity: "payment_method", Missing: ErrNoMethod,
	IDs: func(m *SavedMethod) (uuid.UUID, uuid.UUID) { return m.ID, m.CustomerID },
}

// DefaultMethod returns the method that renewals are charged to.
func DefaultMethod(tx *postgres.Tx, customerID uuid.UUID) (*SavedMethod, error) {
	usable := tx.Where("customer_id = ? AND status = ?", customerID, Usable)
	return postgres.One[SavedMethod](usable.Order("chosen_at DESC"), ErrNoMethod)
}

// Decline keeps a method from being tried again. One that is gone needs nothing.
func Decline(tx *postgres.Tx, id *uuid.UUID) error {
	m, err := postgres.One[SavedMethod](tx.Locked().Where("id = ? AND status = ?", id, Usable), ErrNoMethod)
	if errors.Is(err, ErrNoMethod) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the method: %w", err)
	}
	m.Status = Declined
	return Methods.Save(tx, m, "declined")
}

// RemoveMethod forgets a method at once, and has Stripe follow.
func RemoveMethod(tx *postgres.Tx, id uuid.UUID) error {
	m, err := customer.LockOwned(tx, Methods, id)
	if err != nil {
		return err
	}
	if err := Methods.Delete(tx, id); err != nil || m.ProviderID == "" {
		return err
	}
	return erasure.DeleteOutside(tx, StripeMethods, m.ProviderID)
}

// PurgeSetUps deletes the methods whose set-up nobody finished within 30 days.
func PurgeSetUps(tx *postgres.Tx) (int64, error) {
	monthAgo := tx.Now.AddDate(0, 0, -30)
	result := tx.Exec("DELETE FROM payment_methods WHERE status = ? AND created_at < ?", BeingSetUp, monthAgo)
	return result.RowsAffected, result.Error
}
