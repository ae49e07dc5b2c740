package erasure

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Subject is whom an erasure in its grace period is about. Admins need it to answer someone who asks for their account
// back. Once the grace period is over, nothing tells it any more.
type Subject struct {
	Name, Email, Phone, Reason string
}

// SubjectOf opens a scheduled erasure that the actor has read. For any other it returns nothing.
func SubjectOf(tx *postgres.Tx, e *Erasure) (subject Subject, err error) {
	if e.Status != Scheduled {
		return Subject{}, nil
	}
	err = tx.AsSystem(func() error {
		kept, err := vault.Open[originals](tx, e.Originals)
		if err != nil {
			return fmt.Errorf("open the originals: %w", err)
		}
		subject = Subject{Name: kept.Customer.DisplayName(), Email: kept.Customer.Email, Phone: kept.Customer.Phone}
		snapshot, err := audit.Latest(tx, audit.Change{
			Entity: "customer", Verb: "erasure_requested", ID: e.CustomerID, CustomerID: e.CustomerID,
		})
		if err != nil {
			return err
		}
		var details struct{ Reason string }
		if err := json.Unmarshal(snapshot.Details, &details); err != nil {
			return fmt.Errorf("read the reason: %w", err)
		}
		subject.Reason = details.Reason
		return nil
	})
	return subject, err
}

// Along lists the erasures of the dependents whom an erasure has taken along.
func Along(id uuid.UUID) postgres.List[Erasure] { return List.Where("parent_id = ?", id) }

// WithIDs lists some erasures.
func WithIDs(ids []uuid.UUID) postgres.List[Erasure] {
	return List.Where("id = ANY (?)", postgres.Array[uuid.UUID](ids))
}

// QueueFor lists the requests of whoever has or had an email address or a phone number.
func QueueFor(tx *postgres.Tx, address contact.Address) (postgres.List[PrivacyRequest], error) {
	var ids []uuid.UUID
	err := tx.AsSystem(func() (err error) {
		ids, err = postgres.Values[uuid.UUID](tx.Raw(`
			SELECT e.customer_id FROM erased_contacts h JOIN erasures e ON e.id = h.erasure_id WHERE h.hash = ?`,
			SuppressionHash(tx, address.Value)))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("find the erasures: %w", err)
	}
	if c, err := customer.ByAddress(tx, address); err == nil {
		ids = append(ids, c.ID)
	} else if !errors.Is(err, customer.ErrNotFound) {
		return nil, fmt.Errorf("find the customer: %w", err)
	}
	return Queue.Where("customer_id = ANY (?)", postgres.Array[uuid.UUID](ids)), nil
}
