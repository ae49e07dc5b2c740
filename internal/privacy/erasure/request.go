package erasure

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Request asks for a customer's erasure.
type Request struct {
	CustomerID uuid.UUID
	// Immediate skips the grace period.
	Immediate bool
	Reason    string

	// repeat marks an erasure that has been carried out before, on a later state of the database.
	repeat bool
}

// Request checks the blockers, and hides the customer and their sole dependents. The customer's lock
// is held throughout, so no booking or payment can arrive between the check and the deletion.
func (s *Service) Request(tx *postgres.Tx, r Request) (e *Erasure, err error) {
	if r.Reason, err = text.Block("reason", 1000)(r.Reason); err != nil {
		return nil, err
	}
	c, err := customer.LockForErasure(tx, r.CustomerID)
	if err != nil {
		return nil, err
	}
	if c.DeletedAt != nil {
		return nil, customer.ErrNotFound
	}
	err = tx.AsSystem(func() (err error) {
		e, err = s.hide(tx, c, r, nil)
		return err
	})
	return e, err
}

func (s *Service) hide(tx *postgres.Tx, c *customer.Customer, r Request, parentID *uuid.UUID) (*Erasure, error) {
	if !r.repeat {
		if err := s.Map.Block(tx, c.ID); err != nil {
			return nil, err
		}
	}
	e := &Erasure{
		ID: postgres.NewID(), CustomerID: c.ID, ParentID: parentID, Status: Scheduled, RequestedBy: tx.Actor.Kind,
		Pseudonym: new(uuid.New()), Counts: Counts{}, DueAt: tx.Now.Add(s.Grace),
	}
	if r.Immediate {
		e.Status, e.DueAt = Running, tx.Now
	}
	if err := s.Map.Hide(tx, c.ID); err != nil {
		return nil, err
	}
	kept, err := seal(tx, e, c)
	if err != nil {
		return nil, err
	}
	e.MergedIDs, err = postgres.Value[postgres.Array[uuid.UUID]](tx.Raw("SELECT array(SELECT source_id FROM merges WHERE customer_id = ? AND status = 'completed')", c.ID))
	if err != nil {
		return nil, err
	}
	if r.repeat {
		e.Confirmation = "dropped" // the person was told the first time
	} else if err := s.confirm(tx, e, kept); err != nil {
		return nil, err
	}
	err = fault.First(
		tx.Create(e).Error,
		suppress(tx, e, kept),
		audit.Record(tx, audit.Change{
			Entity: "customer", Verb: "erasure_requested", ID: c.ID, CustomerID: c.ID,
			Details: struct {
				Reason string    `json:"reason,omitempty"`
				DueAt  time.Time `json:"due_at"`
			}{r.Reason, e.DueAt},
		}),
		Workflow.Start(tx, e.ID, c.ID, outbox.RefTo(tx, e.ID)),
	)
	if err != nil || r.repeat { // dependents who went along have receipts of their own
		return e, err
	}

	dependents, err := customer.SoleDependents(tx, c.ID)
	for i := 0; i < len(dependents) && err == nil; i++ {
		_, err = s.hide(tx, &dependents[i], r, &e.ID)
	}
	return e, err
}

// seal blanks the record, lets go of its login, and keeps both in the erasure under the customer's key.
func seal(tx *postgres.Tx, e *Erasure, c *customer.Customer) (kept originals, err error) {
	kept.Customer = *c
	if err := customer.Anonymise(tx, c); err != nil {
		return kept, err
	}
	if c.AccountID != nil {
		if kept.Login, err = account.Release(tx, *c.AccountID); err != nil {
			return kept, err
		}
	}
	e.Originals, err = vault.Seal(tx, c.ID, kept)
	return kept, err
}

// confirm prepares the last message. It goes to the login's address, which staff cannot have changed.
func (s *Service) confirm(tx *postgres.Tx, e *Erasure, kept originals) error {
	address := kept.Customer.Best()
	if kept.Login != nil {
		address = kept.Login.Account.Best()
	}
	if address.Value == "" {
		return nil
	}
	draft := message.Draft{To: message.To(&kept.Customer, address), Template: "erasure_immediate"}
	store := message.Stage
	if e.Status == Scheduled {
		o, err := org.Current(tx)
		if err != nil {
			return err
		}
		token := tx.Keys.Issue(restorePurpose, keyring.Ticket{OrgID: o.ID, ID: e.ID})
		draft.Template, store = "erasure_scheduled", message.Queue
		draft.Values = message.Values{"date": string(o.Day(e.DueAt))}
		draft.Secrets = message.Values{"link": s.BaseURL + RestorePath + token + "?lang=" + string(kept.Customer.Language)}
	}
	id, err := store(tx, draft)
	e.ConfirmationID = &id
	return err
}

func suppress(tx *postgres.Tx, e *Erasure, kept originals) error {
	points := []contact.Points{kept.Customer.Points}
	if kept.Login != nil {
		points = append(points, kept.Login.Account.Points)
	}
	values := []string{kept.Customer.ExternalID}
	for _, p := range points {
		values = append(values, p.Email, p.Phone)
	}
	var hashes [][]byte
	for _, value := range values {
		if value != "" {
			hashes = append(hashes, SuppressionHash(tx, value))
		}
	}
	merged, err := predecessors(tx, e.CustomerID)
	if err != nil {
		return err
	}
	for _, p := range merged {
		hashes = append(hashes, p.hashes()...)
	}
	return tx.Direct("INSERT INTO erased_contacts (hash, erasure_id) SELECT DISTINCT unnest($1::bytea[]), $2::uuid", hashes, e.ID)
}

// Hasten ends the grace period of an erasure, and of those that it took along.
func Hasten(tx *postgres.Tx, id uuid.UUID) error {
	return withFamily(tx, id, func(e *Erasure) error {
		if e.Status == Restored {
			return fault.New(fault.Conflict, "This erasure was undone")
		}
		if e.Status != Scheduled {
			return nil
		}
		e.Status, e.DueAt = Running, tx.Now
		return fault.First(tx.Rewrite(e), Workflow.Signal(tx, e.ID),
			audit.Record(tx, audit.Change{Entity: "customer", Verb: "erasure_hastened", ID: e.CustomerID, CustomerID: e.CustomerID}))
	})
}

// Awaiting returns the erasure whose grace period hides the customer with an external ID, or with Kith's own.
func Awaiting(tx *postgres.Tx, reference string) (found *Erasure, err error) {
	id, _ := uuid.Parse(reference)
	err = tx.AsSystem(func() error {
		candidates, err := postgres.All[Erasure](tx.Where("status = ? AND (customer_id = ? OR id IN (SELECT erasure_id FROM erased_contacts WHERE hash = ?))",
			Scheduled, id, SuppressionHash(tx, reference)).Order("id"))
		for i := range candidates {
			// The hash could also be that of an address.
			kept, err := vault.Open[originals](tx, candidates[i].Originals)
			if found = &candidates[i]; err != nil || found.CustomerID == id || kept.Customer.ExternalID == reference {
				return err
			}
		}
		return fault.First(err, ErrNotFound)
	})
	return found, err
}

// withFamily runs work as the system on an erasure that the actor may see, then on the scheduled
// erasures of its dependents.
func withFamily(tx *postgres.Tx, id uuid.UUID, work func(*Erasure) error) error {
	if _, err := postgres.One[Erasure](tx.Where("id = ?", id), ErrNotFound); err != nil {
		return err
	}
	return tx.AsSystem(func() error {
		e, err := lock(tx, id)
		if err != nil {
			return err
		}
		if err := work(e); err != nil {
			return err
		}
		children, err := postgres.All[Erasure](tx.Where("parent_id = ? AND status = ?", id, Scheduled))
		for i := 0; i < len(children) && err == nil; i++ {
			err = withFamily(tx, children[i].ID, work)
		}
		return err
	})
}

// Await waits a while for an erasure and those it took along, and reports whether they are known to be
// complete. The request has been accepted either way, so a failure to find out is no error.
func (s *Service) Await(ctx context.Context, id uuid.UUID) bool {
	complete, err := s.DB.Await(actor.AsSystem(ctx, actor.From(ctx).OrgID), func(tx *postgres.Tx) (bool, error) {
		return postgres.Value[bool](tx.Raw("SELECT NOT EXISTS (SELECT FROM erasures WHERE (id = ? OR parent_id = ?) AND status = ?)", id, id, Running))
	})
	return complete && err == nil
}
