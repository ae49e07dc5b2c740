package erasure

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

var errNotRunning = errors.New("the erasure is not running")

// State is what the workflow needs to know of an erasure.
type State struct {
	Status    Status        `json:"status"`
	Remaining time.Duration `json:"remaining"`
}

// Review starts an erasure whose grace period is over, and returns its state. From then on the row's
// status refuses a restore.
func Review(tx *postgres.Tx, id uuid.UUID) (State, error) {
	e, err := lock(tx, id)
	if err != nil {
		return State{}, err
	}
	if e.Status == Scheduled && !tx.Now.Before(e.DueAt) {
		e.Status = Running
		if err := tx.Rewrite(e); err != nil {
			return State{}, fmt.Errorf("start the erasure: %w", err)
		}
	}
	return State{Status: e.Status, Remaining: max(0, e.DueAt.Sub(tx.Now))}, nil
}

func (s *Service) get(ctx context.Context, id uuid.UUID) (*Erasure, error) {
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*Erasure, error) {
		return postgres.One[Erasure](tx.Where("id = ?", id), ErrNotFound)
	})
}

// update runs work on the locked erasure and stores it.
func (s *Service) update(ctx context.Context, id uuid.UUID, work func(*postgres.Tx, *Erasure) error) error {
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		e, err := lock(tx, id)
		if err != nil || e.Status == Completed {
			return err
		}
		if err := work(tx, e); err != nil {
			return err
		}
		return tx.Rewrite(e)
	})
}

func (e *Erasure) count(step datamap.Step, name string, changed int64) {
	if e.Counts[step] == nil {
		e.Counts[step] = map[string]int64{}
	}
	e.Counts[step][name] += changed
}

// RemoveObjects deletes the customer's objects: during the grace period only those declared AtOnce.
func (s *Service) RemoveObjects(ctx context.Context, id uuid.UUID) error {
	e, err := s.get(ctx, id)
	if err != nil || e.Status == Restored {
		return err
	}
	for _, prefix := range s.Map.Prefixes {
		if e.Status == Scheduled && !prefix.AtOnce {
			continue
		}
		if err := s.removePrefix(ctx, e, prefix); err != nil {
			return fmt.Errorf("remove the objects under %s: %w", prefix.Name, err)
		}
	}
	return nil
}

func (s *Service) removePrefix(ctx context.Context, e *Erasure, prefix datamap.Prefix) error {
	keys, err := s.objects(ctx, e, prefix)
	if err != nil || len(keys) == 0 {
		return err
	}
	for _, key := range keys {
		if err := s.Blobs.Remove(ctx, key); err != nil {
			return err
		}
	}
	return s.update(ctx, e.ID, func(_ *postgres.Tx, e *Erasure) error {
		e.count(datamap.DeleteCustomerRecord, prefix.Name+"/", int64(len(keys)))
		return nil
	})
}

// objects lists the keys under a prefix that may hold something of the customer.
func (s *Service) objects(ctx context.Context, e *Erasure, prefix datamap.Prefix) ([]string, error) {
	orgID := actor.From(ctx).OrgID
	if prefix.Shared {
		return s.sharedObjects(ctx, e, prefix)
	}
	owners, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]predecessor, error) {
		return predecessors(tx, e.CustomerID)
	})
	if err != nil {
		return nil, err
	}
	var all []string
	for _, owner := range append(owners, predecessor{SourceID: e.CustomerID}) {
		keys, err := s.Blobs.List(ctx, prefix.Folder(orgID, owner.SourceID))
		if err != nil {
			return nil, err
		}
		all = append(all, keys...)
	}
	return all, nil
}

func (s *Service) sharedObjects(ctx context.Context, e *Erasure, prefix datamap.Prefix) ([]string, error) {
	orgID := actor.From(ctx).OrgID
	keys, err := s.Blobs.List(ctx, prefix.SharedFolder(orgID))
	if err != nil {
		return nil, err
	}
	// IDs sort by time, so this keeps the files from before the request.
	keys = slices.DeleteFunc(keys, func(key string) bool { return key > prefix.SharedKey(orgID, e.ID) })
	if prefix.Spared == nil || len(keys) == 0 {
		return keys, nil
	}
	spared, err := postgres.Get(ctx, s.DB, prefix.Spared)
	if err != nil {
		return nil, fmt.Errorf("list the files that stay: %w", err)
	}
	return slices.DeleteFunc(keys, func(key string) bool {
		return slices.ContainsFunc(spared, func(id uuid.UUID) bool { return key == prefix.SharedKey(orgID, id) })
	}), nil
}

// SendConfirmation tries to send the last message, and drops it if that fails, since its key is about to be destroyed.
func (s *Service) SendConfirmation(ctx context.Context, id uuid.UUID) (outcome string, err error) {
	e, err := s.get(ctx, id)
	if err != nil {
		return "", err
	}
	if e.Confirmation != "" {
		return e.Confirmation, nil
	}
	outcome = "no_address"
	if e.ConfirmationID != nil {
		// If the provider is down, most of the time that the request waits must remain for the steps.
		status, err := s.Gate.DeliverOrDrop(ctx, *e.ConfirmationID, s.DB.AwaitTimeout*3/10)
		if err != nil {
			return "", err
		}
		outcome = string(status)
	}
	return outcome, s.update(ctx, id, func(_ *postgres.Tx, e *Erasure) error {
		e.Confirmation = outcome
		return nil
	})
}

// Step runs one of the ten steps and returns how much it has changed. Its counts commit with its
// changes, so a repeat counts nothing twice.
func (s *Service) Step(ctx context.Context, id uuid.UUID, step datamap.Step) (changed int64, err error) {
	if step == datamap.DeleteCustomerRecord {
		if err := s.RemoveObjects(ctx, id); err != nil {
			return 0, err
		}
	}
	err = s.update(ctx, id, func(tx *postgres.Tx, e *Erasure) error {
		if err := s.run(tx, e, step); err != nil {
			return err
		}
		changed = sum(e.Counts[step])
		return nil
	})
	return changed, err
}

func (s *Service) run(tx *postgres.Tx, e *Erasure, step datamap.Step) error {
	if e.Status != Running {
		return errNotRunning
	}
	if e.Findings == nil && e.Originals != nil {
		if err := s.survey(tx, e); err != nil {
			return err
		}
	}
	switch step {
	case datamap.DeleteNotifications:
		if err := s.emptyMailbox(tx, e); err != nil {
			return err
		}
	case datamap.DeleteCustomerRecord:
		return s.deleteRecord(tx, e)
	case datamap.RecordDeletion:
		return recordDeletion(tx, e)
	}
	return s.apply(tx, e, step)
}

// emptyMailbox leaves only the confirmation in the mailbox of "kith up". That lies outside the transaction, but nothing
// can undo a running erasure, and a repeat does no harm.
func (s *Service) emptyMailbox(tx *postgres.Tx, e *Erasure) error {
	if s.Gate.Mailbox == nil {
		return nil
	}
	kept, err := vault.Open[originals](tx, e.Originals)
	if err != nil {
		return fmt.Errorf("open the originals: %w", err)
	}
	ids := append([]uuid.UUID{e.CustomerID}, e.MergedIDs...)
	s.Gate.Mailbox.Forget(tx.Actor.OrgID, ids, kept.addresses(), postgres.IDOf(e.ConfirmationID))
	return nil
}

func (s *Service) apply(tx *postgres.Tx, e *Erasure, step datamap.Step) error {
	counts, err := s.Map.Erase(tx, step, datamap.Subject{CustomerID: e.CustomerID, Pseudonym: *e.Pseudonym})
	if err != nil {
		return err
	}
	if e.Counts[step] == nil {
		e.Counts[step] = map[string]int64{} // the step has run, even if no table has a rule for it
	}
	for table, changed := range counts {
		e.count(step, table, changed)
	}
	return nil
}

// deleteRecord repeats the earlier steps under the customer's lock, for rows that arrived since, and
// then deletes the record and its keys.
func (s *Service) deleteRecord(tx *postgres.Tx, e *Erasure) error {
	if _, err := customer.LockForErasure(tx, e.CustomerID); err != nil && !errors.Is(err, customer.ErrNotFound) {
		return err
	}
	for _, step := range datamap.Steps[:slices.Index(datamap.Steps, datamap.DeleteCustomerRecord)+1] {
		if err := s.apply(tx, e, step); err != nil {
			return err
		}
	}
	e.Originals = nil
	return nil
}

func recordDeletion(tx *postgres.Tx, e *Erasure) error {
	if e.Counts[datamap.RecordDeletion] != nil {
		return nil
	}
	e.count(datamap.RecordDeletion, "audit_entries", 1)
	reason := "Staff requested account deletion (GDPR Right to be Forgotten)"
	if e.RequestedBy == actor.KindCustomer {
		reason = "Customer requested account deletion (GDPR Right to be Forgotten)"
	}
	if e.Dormant {
		reason = "The retention period has ended (GDPR storage limitation)"
	}
	return audit.Record(tx, audit.Change{
		Entity: "customer", Verb: "account_deleted", ID: e.CustomerID, CustomerID: e.CustomerID, Impersonal: true,
		Details: struct {
			Timestamp time.Time `json:"deletion_timestamp"`
			GDPR      bool      `json:"gdpr_deletion"`
			Reason    string    `json:"reason"`
			ErasureID uuid.UUID `json:"erasure_id"`
		}{Timestamp: tx.Now, GDPR: true, Reason: reason, ErasureID: e.ID},
	})
}

// Verify fails if any table or object prefix of the data map still holds something of the customer.
func (s *Service) Verify(ctx context.Context, id uuid.UUID) error {
	// An upload that was under way during the ninth step may have landed since.
	if err := s.RemoveObjects(ctx, id); err != nil {
		return err
	}
	e, err := s.get(ctx, id)
	if err != nil {
		return err
	}
	remains, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]string, error) {
		return s.Map.Remains(tx, e.CustomerID)
	})
	if err != nil {
		return fmt.Errorf("look for remaining rows: %w", err)
	}
	for _, prefix := range s.Map.Prefixes {
		keys, err := s.objects(ctx, e, prefix)
		if err != nil {
			return fmt.Errorf("look for remaining objects: %w", err)
		}
		if len(keys) > 0 {
			remains = append(remains, prefix.Name+"/")
		}
	}
	if len(remains) > 0 {
		return fmt.Errorf("data of the erased customer remains in %s", strings.Join(remains, ", "))
	}
	return nil
}

func sum(counts map[string]int64) (total int64) {
	for _, count := range counts {
		total += count
	}
	return total
}
