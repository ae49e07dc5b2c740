package erasure

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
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
	// Dormant says that the retention rule asks. Nobody waits for it, so it runs among the bulk work.
	Dormant bool

	// repeat marks an erasure that has been carried out before, on a later state of the database.
	repeat bool
	// earlier is that erasure, if more is known of it than its receipt.
	earlier *Trace
}

// BlockedError says whose affairs stand in the way of an erasure: the customer's, or a dependent's.
type BlockedError struct {
	CustomerID uuid.UUID
	Refusal    error
}

func (e *BlockedError) Error() string { return e.Refusal.Error() }
func (e *BlockedError) Unwrap() error { return e.Refusal }

// Reach returns whom an erasure takes: the customer, and then the dependents who have no other guardian.
func Reach(tx *postgres.Tx, customerID uuid.UUID) ([]customer.Customer, error) {
	c, err := customer.Get(tx, customerID)
	if err != nil {
		return nil, err
	}
	people := []customer.Customer{*c}
	err = tx.AsSystem(func() error {
		dependents, err := customer.SoleDependents(tx, customerID)
		people = append(people, dependents...)
		return err
	})
	return people, err
}

// Request checks the blockers, and hides the customer and their sole dependents. The customer's lock
// is held throughout, so no booking or payment can arrive between the check and the deletion.
func (s *Service) Request(tx *postgres.Tx, r Request) (e *Erasure, err error) {
	r.Reason, err = text.Block("reason", 1000)(r.Reason)
	if err != nil {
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
		if err := s.Map.Block(tx, c.ID); fault.Has(err, fault.Blocked) {
			return nil, &BlockedError{CustomerID: c.ID, Refusal: err}
		} else if err != nil {
			return nil, err
		}
	}
	e := &Erasure{
		ID: postgres.NewID(), CustomerID: c.ID, ParentID: parentID, Status: Scheduled, RequestedBy: tx.Actor.Kind,
		Pseudonym: new(uuid.New()), Counts: Counts{}, DueAt: tx.Now.Add(s.Grace), Dormant: r.Dormant,
	}
	if r.Immediate {
		e.Status, e.DueAt = Running, tx.Now
	}
	if t := r.earlier; t != nil {
		e.ID, e.RequestedBy, e.DueAt, e.Confirmation = t.ID, t.RequestedBy, t.DueAt, t.Confirmation
	}
	if err := s.Map.Hide(tx, c.ID); err != nil {
		return nil, err
	}
	kept, err := seal(tx, e, c)
	if err != nil {
		return nil, err
	}
	const mergedIn = "SELECT source_id FROM merges WHERE customer_id = ? AND status = 'completed'"
	e.MergedIDs, err = postgres.Values[uuid.UUID](tx.Raw(mergedIn, c.ID))
	if err != nil {
		return nil, fmt.Errorf("find the merged records: %w", err)
	}
	if r.repeat {
		e.Confirmation = cmp.Or(e.Confirmation, "dropped") // the person was told the first time
	} else if err := s.confirm(tx, e, kept); err != nil {
		return nil, fmt.Errorf("prepare the confirmation: %w", err)
	}
	if err := start(tx, e, kept, r.Reason); err != nil {
		return nil, err
	}
	if r.repeat {
		return e, nil // dependents who were erased with the customer have receipts of their own
	}
	dependents, err := customer.SoleDependents(tx, c.ID)
	if err != nil {
		return nil, fmt.Errorf("find the dependents: %w", err)
	}
	for i := range dependents {
		if _, err := s.hide(tx, &dependents[i], r, &e.ID); err != nil {
			return nil, fmt.Errorf("hide a dependent: %w", err)
		}
	}
	return e, nil
}

// start stores a new erasure, audits it and starts its workflow.
func start(tx *postgres.Tx, e *Erasure, kept originals, reason string) error {
	if err := tx.Create(e).Error; err != nil {
		return fmt.Errorf("store the erasure: %w", err)
	}
	if err := suppress(tx, e, kept); err != nil {
		return fmt.Errorf("suppress the addresses: %w", err)
	}
	details := struct {
		Reason string    `json:"reason,omitempty"`
		DueAt  time.Time `json:"due_at"`
	}{Reason: reason, DueAt: e.DueAt}
	if err := e.audit(tx, "erasure_requested", details); err != nil {
		return err
	}
	run := Workflow
	if e.Dormant {
		run.Queue = outbox.Bulk
	}
	return run.Start(tx, e.ID, e.CustomerID, outbox.RefTo(tx, e.ID))
}

// seal blanks the record, unlinks its login, and keeps both in the erasure under the customer's key.
func seal(tx *postgres.Tx, e *Erasure, c *customer.Customer) (kept originals, err error) {
	kept.Customer = *c
	if c.AccountID != nil {
		login, err := customer.LoginOf(tx, c)
		if err != nil {
			return kept, err
		}
		kept.Notify = new(login.AlertAddress())
	}
	if err := customer.Anonymise(tx, c); err != nil {
		return kept, err
	}
	if c.AccountID != nil {
		kept.Login, err = account.Release(tx, *c.AccountID)
		if err != nil {
			return kept, err
		}
	}
	e.Originals, err = vault.Seal(tx, c.ID, kept)
	return kept, err
}

// confirm prepares the last message.
func (s *Service) confirm(tx *postgres.Tx, e *Erasure, kept originals) error {
	address := kept.Customer.Best()
	if kept.Notify != nil {
		address = *kept.Notify
	}
	if address.Value == "" {
		return nil
	}
	inLanguage := "?lang=" + string(kept.Customer.Language)
	draft := message.Draft{
		To: message.To(&kept.Customer, address), Template: "erasure_immediate",
		Secrets: message.Values{"receipt": s.ReceiptLink(tx, e) + inLanguage},
	}
	store := message.Stage
	if e.Status == Scheduled {
		o, err := org.Current(tx)
		if err != nil {
			return err
		}
		token := tx.Keys.Issue(restorePurpose, keyring.Ticket{OrgID: o.ID, ID: e.ID})
		draft.Template, store = "erasure_scheduled", message.Queue
		draft.Values = message.Values{"date": string(o.Day(e.DueAt))}
		draft.Secrets["link"] = s.BaseURL + RestorePath + token + inLanguage
	}
	id, err := store(tx, draft)
	if err != nil {
		return err
	}
	e.ConfirmationID = &id
	return nil
}

func suppress(tx *postgres.Tx, e *Erasure, kept originals) error {
	values := append(kept.addresses(), kept.Customer.ExternalID)
	var hashes postgres.Array[string] // in hexadecimal
	for _, value := range values {
		if value != "" {
			hashes = append(hashes, hex.EncodeToString(SuppressionHash(tx, value)))
		}
	}
	merged, err := predecessors(tx, e.CustomerID)
	if err != nil {
		return err
	}
	for _, p := range merged {
		for _, hash := range p.hashes() {
			hashes = append(hashes, hex.EncodeToString(hash))
		}
	}
	return addSuppressions(tx, e.ID, hashes)
}

func addSuppressions(tx *postgres.Tx, erasureID uuid.UUID, hexHashes postgres.Array[string]) error {
	return tx.Exec(`
		INSERT INTO erased_contacts (hash, erasure_id)
		SELECT DISTINCT decode(hash, 'hex'), ?::uuid FROM unnest(?::text[]) hash
		ON CONFLICT DO NOTHING`, erasureID, hexHashes).Error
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
		if err := tx.Rewrite(e); err != nil {
			return fmt.Errorf("store the erasure: %w", err)
		}
		if err := Workflow.SignalThat(tx, e.ID, "grace_cut_short"); err != nil {
			return fmt.Errorf("wake the workflow: %w", err)
		}
		return e.audit(tx, "erasure_hastened", nil)
	})
}

// Awaiting returns the erasure whose grace period hides the customer with an external ID, or with Kith's own.
func Awaiting(tx *postgres.Tx, reference string) (found *Erasure, err error) {
	id, _ := uuid.Parse(reference)
	err = tx.AsSystem(func() error {
		candidates, err := postgres.All[Erasure](tx.
			Where("status = ?", Scheduled).
			Where("customer_id = ? OR id IN (SELECT erasure_id FROM erased_contacts WHERE hash = ?)",
				id, SuppressionHash(tx, reference)).
			Order("id"))
		if err != nil {
			return fmt.Errorf("find the scheduled erasures: %w", err)
		}
		for _, e := range candidates {
			// The hash could also be that of an address, so the external ID itself is compared.
			kept, err := vault.Open[originals](tx, e.Originals)
			if err != nil {
				return fmt.Errorf("open the originals: %w", err)
			}
			if e.CustomerID == id || kept.Customer.ExternalID == reference {
				found = &e
				return nil
			}
		}
		return ErrNotFound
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
		if err != nil {
			return fmt.Errorf("find the dependents' erasures: %w", err)
		}
		for _, child := range children {
			if err := withFamily(tx, child.ID, work); err != nil {
				return err
			}
		}
		return nil
	})
}

// Await waits a while for an erasure and those it took along, and reports whether they are known to be
// complete. The request has been accepted either way, so a failure to find out is no error.
func (s *Service) Await(ctx context.Context, id uuid.UUID) bool {
	complete, err := s.DB.Await(actor.AsSystem(ctx, actor.From(ctx).OrgID), func(tx *postgres.Tx) (bool, error) {
		const noneRunning = "SELECT NOT EXISTS (SELECT FROM erasures WHERE (id = ? OR parent_id = ?) AND status = ?)"
		return postgres.Value[bool](tx.Raw(noneRunning, id, id, Running))
	})
	return complete && err == nil
}
