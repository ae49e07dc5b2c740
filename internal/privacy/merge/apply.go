package merge

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/group"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// Outcome is what a merge did.
type Outcome struct {
	// Counts are the source's rows in each table, which went to the target or were dropped by that table's rule.
	Counts    map[string]int64
	Conflicts []Conflict
	Warnings  []Warning
	// LoginHeld means that the login has proved none of the survivor's addresses, and needs a code to get back in.
	LoginHeld bool

	hashes []byte
}

// A Warning names what a merge does beyond the two records, or what the survivor has twice. A merge drops neither of
// two such things, because each may have been paid for.
type Warning string

// The warnings.
const (
	SamePlan  Warning = "same_plan"  // two running memberships, both of which are billed
	SameClass Warning = "same_class" // two bookings of one coming class
	// HouseholdMoves means that the source heads a household, whose members go over to the target's.
	HouseholdMoves Warning = "household_moves"
)

func warningsAbout(tx *postgres.Tx, survivor uuid.UUID) ([]Warning, error) {
	return postgres.Values[Warning](tx.Raw(`
		SELECT ?::text FROM memberships WHERE customer_id = ? AND status <> 'cancelled'
		GROUP BY product_id HAVING count(*) > 1
		UNION
		SELECT ?::text FROM bookings
		WHERE customer_id = ? AND status = 'booked' AND class_id IS NOT NULL AND starts_at > ?
		GROUP BY class_id HAVING count(*) > 1
		ORDER BY 1`, SamePlan, survivor, SameClass, survivor, tx.Now))
}

// lock returns both customers under the lock that also holds off new rows. Taking them in the order of
// their IDs makes A into B and B into A wait for each other.
func (p Plan) lock(tx *postgres.Tx) (source, target *customer.Customer, err error) {
	if p.SourceID == p.TargetID {
		return nil, nil, fault.Field("/referenceId", "A customer cannot be merged with itself")
	}
	const lockBoth = "SELECT * FROM customers WHERE id IN (?, ?) AND deleted_at IS NULL ORDER BY id FOR UPDATE"
	both, err := postgres.All[customer.Customer](tx.Raw(lockBoth, p.SourceID, p.TargetID))
	if err != nil {
		return nil, nil, fmt.Errorf("lock the customers: %w", err)
	}
	for i := range both {
		if both[i].ID == p.SourceID {
			source = &both[i]
		} else {
			target = &both[i]
		}
	}
	if source == nil {
		return nil, nil, customer.ErrNotFound
	}
	if target == nil {
		return nil, nil, ErrReference
	}
	return source, target, nil
}

func (s Service) apply(tx *postgres.Tx, id uuid.UUID, plan Plan) (outcome Outcome, err error) {
	source, target, err := plan.lock(tx)
	if err != nil {
		return outcome, err
	}
	merged, conflicts, err := combine(tx, source, target, plan.Choices)
	if err != nil {
		return outcome, err
	}
	outcome = Outcome{Conflicts: conflicts, hashes: erasure.ContactHashes(tx, source)}
	err = tx.AsSystem(func() (err error) {
		moves, err := group.WouldDissolve(tx, source.ID, target.ID)
		if err != nil {
			return fmt.Errorf("look at the households: %w", err)
		}
		outcome.LoginHeld, err = customer.MergeLogin(tx, source, target, merged)
		if err != nil {
			return fmt.Errorf("settle the login: %w", err)
		}
		outcome.Counts, err = s.Map.Merge(tx, source.ID, target.ID)
		if err != nil {
			return err
		}
		delete(outcome.Counts, "merges")
		outcome.Warnings, err = warningsAbout(tx, target.ID)
		if err != nil {
			return fmt.Errorf("look for double memberships and bookings: %w", err)
		}
		if moves {
			outcome.Warnings = append(outcome.Warnings, HouseholdMoves)
		}
		// Only now is the source's record gone, and its addresses and unique values free.
		_, err = customer.Modify(tx, target.ID, "updated", func(c *customer.Customer) error {
			*c = *merged
			return nil
		})
		if err != nil {
			return fmt.Errorf("store the survivor: %w", err)
		}
		if err := releaseLogins(tx, source, target, postgres.IDOf(merged.AccountID)); err != nil {
			return err
		}
		return audit.Record(tx, audit.Change{
			Entity: "customer", Verb: "merged", ID: source.ID, CustomerID: target.ID, Before: source,
			Details: struct {
				MergeID  uuid.UUID        `json:"merge_id"`
				SourceID uuid.UUID        `json:"source_id"`
				TargetID uuid.UUID        `json:"target_id"`
				Choices  Choices          `json:"choices,omitempty"`
				Counts   map[string]int64 `json:"counts"`
			}{MergeID: id, SourceID: source.ID, TargetID: target.ID, Choices: plan.Choices, Counts: outcome.Counts},
		})
	})
	return outcome, err
}

// releaseLogins releases the accounts of both records, except the one that the survivor keeps.
func releaseLogins(tx *postgres.Tx, source, target *customer.Customer, kept uuid.UUID) error {
	if source.AccountID != nil && *source.AccountID != kept {
		if _, err := account.Release(tx, *source.AccountID); err != nil {
			return fmt.Errorf("release the source's login: %w", err)
		}
	}
	if target.AccountID != nil && *target.AccountID != kept {
		if err := session.EndAllOfCustomer(tx, target.ID); err != nil {
			return fmt.Errorf("end the target's sessions: %w", err)
		}
		if _, err := account.Release(tx, *target.AccountID); err != nil {
			return fmt.Errorf("release the target's login: %w", err)
		}
	}
	return nil
}
